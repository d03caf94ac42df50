"""The Data page."""

import html
from pathlib import PurePath

import streamlit as st

from tlals_app.data import browsing, charts, filled_table, sidebar, studio
from tlals_app.data.filling import Errors, Filling, Run
from tlals_app.data.source import Source
from tlals_app.data.state import DataState
from tlals_app.data.task import Task
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.fields import field
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.widgets import activity, button, chart, download, live, notice, small_text
from tlals_core import InputError
from tlals_core.data.columns.remarks import kinds_line
from tlals_core.data.files.base import counted
from tlals_core.data.survey import Survey

_MOST_GAP_CHARTS = 3
_METHODS = {"ours": "This fill", "linear": "Linear interpolation", "mean": "The mean"}
_TABLE_STYLE = """<style>
.errors { width: 100%; border-collapse: collapse; font-size: 0.875rem; }
.errors caption { caption-side: top; padding: 0 0 2px; font-weight: 600; color: inherit;
  text-align: left; overflow-wrap: anywhere; }
.errors td, .errors th { padding: 3px 0 3px 8px; text-align: right; font-weight: 400; }
.errors th:first-child { padding-left: 0; text-align: left; }
.errors tbody tr { border-top: 1px solid #8884; }
.errors tbody tr:first-child * { font-weight: 700; }
</style>"""


def show(state: DataState) -> None:
    source = state.source = state.source or Source.sample(sidebar.FIRST_SAMPLE)
    with st.sidebar:
        sidebar.choose_file(state, source)
        task = state.settle_on(sidebar.choose_task(source, state.is_busy))
    if task is None:
        notice("error", f"{source.name}: {source.problem} {sidebar.remedy(source)}")
        return
    is_drawn = field("data-is-drawn", False)
    sheet = studio.current_sheet(state, task, bool(is_drawn.read()))
    run = state.run
    is_current = run and (run.job.active or run.is_for(task, sheet.diagram if sheet else None))
    run = run if is_current else None
    filling = run.job.result if run else None
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="bar"):
        _controls(state, source, task, sheet, filling)
    if isinstance(task.survey, Survey) and task.survey.fields:
        small_text(kinds_line(task.survey.by_name))
    pictures, figures = st.columns([5, 3], gap="medium")
    with pictures, st.container(gap="xsmall"):
        browsing.show(task, filling)
    with figures:
        if filling:
            _errors(task, filling)
        live([run.job if run else None], lambda: _progress(task, run))
        for note in task.array.file.notes_on(task.array.name):
            notice("info", note)
    if filling and filling.table:
        filled_table.show(filling.table, task.array.id)
    is_drawn.show(
        st.toggle,
        "Draw the tensor network yourself",
        help="Or search for one. Without this, the method and its sizes are chosen by validation.",
        disabled=state.is_busy,
    )
    if sheet:
        studio.show(state, task, sheet, filling)


def _controls(
    state: DataState, source: Source, task: Task, sheet: Sheet | None, filling: Filling | None
) -> None:
    def start() -> None:
        state.run = Run(state.owner, task, sheet.diagram if sheet else None)

    if state.run and state.is_busy:
        button("Stop", "data-stop", state.run.job.stop, icon=":material/stop:", width=150)
    else:
        is_blocked = bool(task.obstacle or (sheet and sheet.problem))
        icon = ":material/play_arrow:"
        button(
            "Fill the gaps",
            "data-fill",
            start,
            icon=icon,
            type="primary",
            disabled=is_blocked,
            width=150,
        )
    is_trial = bool(task.counts[1])
    stem = file_stem(PurePath(source.name).stem)
    content = filling.content if filling else b""
    if filling and task.array.file.holds_flags and sidebar.flags(source).read():
        try:
            content = filling.flagged()[0]
        except InputError as error:
            content = b""
            notice("error", str(error))
    download(
        "Download",
        content,
        f"{stem}-{'trial' if is_trial else 'filled'}{task.array.file.suffix}",
        "application/octet-stream",
        help="The hidden values are replaced by their fills in it too." if is_trial else None,
    )
    small_text(_summary(source, task))


def _summary(source: Source, task: Task) -> str:
    array, (gaps, hidden), size = task.array, task.counts, task.gaps.size
    name = f"{source.name}, {array.name}" if len(array.file.measurements) > 1 else source.name
    shape = " × ".join(f"{axis.name} ({len(axis):,})" for axis in array.axes)
    found = f"{counted(gaps, 'gap')} ({_share(gaps / size)})" if gaps else "No gaps"
    trial = f" Hidden to try the method: {counted(hidden, 'value')}." * bool(hidden)
    return f"{name[:80]}: {shape}\n{found}.{trial}"


def _share(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}"


def _errors(task: Task, filling: Filling) -> None:
    array = task.array
    column = browsing.current_view(array).point[-1]
    key = column if column in filling.expected or column in filling.measured else None
    of = array.axes[-1].label(column) if key is not None else array.units
    of = "all columns together" if key is None and array.has_own_units else of
    found = {"Expected": filling.expected.get(key, Errors())}
    if key in filling.measured:
        found["On hidden values"] = filling.measured[key]

    def row(method: str) -> str:
        numbers = (getattr(errors, method) for errors in found.values())
        cells = "".join(f"<td>{_number(number)}</td>" for number in numbers)
        return f"<tr><th>{_METHODS[method]}</th>{cells}</tr>"

    kinds = task.survey.kinds if isinstance(task.survey, Survey) else []
    kind = kinds[0] if len(kinds) == 1 else kinds[key] if kinds and key is not None else None
    title = "Share of fills that are wrong" if kind == "category" else "Typical error (RMSE)"
    caption = html.escape(f"{title}: {of}" if of else title)
    heads = "".join(f"<th>{head}</th>" for head in found)
    st.html(
        f'{_TABLE_STYLE}<table class="errors"><caption>{caption}</caption><thead><tr><th></th>'
        f"{heads}</tr></thead><tbody>{''.join(map(row, _METHODS))}</tbody></table>"
    )


def _number(value: float | None) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def _progress(task: Task, run: Run | None) -> None:
    if run is None or (not run.job.active and not run.job.result):
        if problem := task.obstacle or (run and run.job.error):
            notice("info" if task.obstacle else "error", problem)
        else:
            for warning in task.warnings:
                notice("warning", warning)
            _where_the_gaps_are(task)
        return
    job = run.job
    if job.active:
        doing = "Writing the file…" if job.fraction == 1 else "Filling, and checking the fills…"
        st.progress(min(job.fraction or 0.0, 1.0), activity(job, doing))
    for note in job.result.notes if job.result else ():
        notice("warning", note)
    chart(charts.held_back_errors(run.errors[:]), "data-curve")
    if job.result:
        small_text(f"{job.result.message} ({job.seconds:.1f} s)")


def _where_the_gaps_are(task: Task) -> None:
    st.html(
        '<div style="font-size: 0.875rem; font-weight: 600">Share missing along each axis</div>'
    )
    longest = sorted(task.array.long_modes, key=lambda mode: -len(task.array.axes[mode]))
    for mode in sorted(longest[:_MOST_GAP_CHARTS]):
        chart(charts.gap_shares(task, mode), f"data-gaps-{mode}")
