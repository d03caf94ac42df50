"""The Compare page."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import streamlit as st

from tlals_app.shell import components, editor, pictures
from tlals_app.shell.curves import residual_curves
from tlals_app.shell.drawing import Drawing, Sheet
from tlals_app.shell.placement import placed
from tlals_app.shell.widgets import (
    activity,
    chart,
    decibels,
    download,
    live,
    notice,
    similarity,
    small_text,
    upload,
)
from tlals_app.study import exports, figures, sidebar, studio
from tlals_app.study.runs import BASELINE, Run, Scored
from tlals_app.study.scene import Scene
from tlals_app.study.settings import MAX_COMPARED, Saved
from tlals_app.study.state import Bench, Study
from tlals_core import Diagram, StopReason
from tlals_core.diagram import PRESETS
from tlals_core.imaging.metrics import psnr
from tlals_core.support.arrays import Array

PER_ROW = 4


@dataclass(frozen=True)
class Column:
    """A diagram's column, or with no bench and sheet the baseline's."""

    scene: Scene
    run: Run | None
    bench: Bench | None = None
    sheet: Sheet | None = None

    @property
    def title(self) -> str:
        return self.sheet.title if self.sheet else BASELINE

    @property
    def diagram(self) -> Diagram | None:
        return self.sheet.diagram if self.sheet else None

    @property
    def current(self) -> Run | None:
        return self.run if self.run and self.run.matches(self.scene, self.diagram) else None

    @property
    def scored(self) -> Scored | None:
        return self.current.job.result if self.current else None

    @property
    def image(self) -> Array | None:
        """An earlier diagram's result stays on show, but not that of another image or mask."""
        is_same_scene = self.run and self.run.scene.key == self.scene.key
        return self.run.image if self.run and is_same_scene else None

    @property
    def needs_run(self) -> bool:
        if self.sheet and self.sheet.problem:
            return False
        fit = self.scored.fit if self.scored else None
        return not self.scored or bool(fit and fit.stop_reason is StopReason.STOPPED)


def show(study: Study, scene: Scene) -> None:
    for bench in study.compared:
        studio.collect_suggestion(bench, scene)
    bar = st.container(horizontal=True, vertical_alignment="center", key="bar")
    buttons = bar.container(horizontal=True, width="content")
    with bar:
        budget = _budget(scene)
        view = st.segmented_control(
            "Show",
            ("Results", "Error maps", "Original"),
            default="Results",
            required=True,
            key="compare-view",
            persist_state="session",
            label_visibility="collapsed",
        )
    columns = []
    for bench in study.compared:
        kind = bench.drawing.preset
        sheet = bench.drawing.sheet(scene, scene.preset(kind, budget) if kind else None)
        columns.append(Column(scene, bench.run, bench, sheet))
    columns.append(Column(scene, study.baseline))
    with buttons:
        _run_or_stop(study, scene, columns)
        _add_menu(study)
    with st.container():
        _warnings(study, scene)
        for column in columns:
            if column.bench and column.sheet and column.bench is study.editing:
                with st.container(border=True):
                    st.button("Close the editor", on_click=_edit, args=(study, None))
                    studio.show(study, column.bench, column.sheet, scene)
    jobs = [column.run.job for column in columns if column.run]
    live(jobs, lambda: _results(study, columns, view))
    _files(study, scene, columns)


def _edit(study: Study, bench: Bench | None) -> None:
    if study.editing and study.editing is not bench:
        study.editing.cancel_search()
    study.editing = bench


def _budget(scene: Scene) -> int | None:
    if not st.toggle(
        "Equal parameter budget",
        key="equal-budget",
        persist_state="session",
        help="Sizes each preset to the same number of parameters. Drawn diagrams stay as drawn.",
    ):
        return None
    st.markdown("of", width="content")
    usual = min(scene.preset(kind).parameter_count(scene.shape) for kind in ("tucker", "tt", "tr"))
    return st.number_input(
        "Parameters",
        sum(scene.shape) + 10,
        10**7,
        max(usual, sum(scene.shape) + 10),
        500,
        key=f"budget-{scene.shape}",
        persist_state="session",
        label_visibility="collapsed",
        width=150,
    )


def _run_or_stop(study: Study, scene: Scene, columns: Sequence[Column]) -> None:
    if active := [column.run.job for column in columns if column.run and column.run.job.active]:
        if st.button("Stop", icon=":material/stop:", width=130):
            # Those that wait go first, or each would start as the one before it stopped.
            for job in reversed(active):
                job.stop()
        return
    due = [column for column in columns if column.needs_run]
    label = "Run" if len(due) in (0, len(columns)) else f"Run {len(due)} more"
    disabled = not due or bool(scene.obstacle)
    if st.button(
        label, "run", icon=":material/play_arrow:", type="primary", disabled=disabled, width=130
    ):
        for column in due:
            run = Run(scene, column.diagram).start(study.owner, "compare")
            if column.bench:
                column.bench.run = run
            else:
                study.baseline = run
        st.rerun()


def _add_menu(study: Study) -> None:
    explored = study.explored.drawing
    choices = {title: Drawing(kind) for kind, title in PRESETS.items()}
    choices["The one on Explore"] = Drawing(explored.content, explored.roles)
    is_full = len(study.compared) >= MAX_COMPARED
    if chosen := st.menu_button("Add a diagram", list(choices), disabled=is_full):
        study.compared.append(Bench(choices[chosen]))
        st.rerun()


def _warnings(study: Study, scene: Scene) -> None:
    if scene.obstacle:
        notice("warning", scene.obstacle)
    if study.expected_image:
        name, digest = study.expected_image
        if digest == scene.source.digest:
            study.expected_image = None
        else:
            notice("warning", f"The settings were saved for another image: upload {name}.")


def _results(study: Study, columns: Sequence[Column], view: str) -> None:
    scene = columns[0].scene
    images = [column.image for column in columns]
    if view == "Error maps":
        images = _error_maps(scene, images)
    elif view == "Original":
        images = [scene.original] * len(columns)
    for first in range(0, len(columns), PER_ROW):
        for place, column, image in zip(
            st.columns(PER_ROW), columns[first:], images[first:], strict=False
        ):
            with place:
                _column(study, column, image)
    left, right = st.columns(2, gap="medium")
    *fitted, baseline = columns
    with left:
        curves = [(c.title, c.current.curve if c.current else []) for c in fitted]
        chart(residual_curves(curves), "curves")
    with right:
        points = [
            (c.title, s.fit.parameter_count, s.psnr) if (s := c.scored) and s.fit else None
            for c in fitted
        ]
        levels = {BASELINE: baseline.scored.psnr} if baseline.scored else {}
        if fit := next((c.scored.fit for c in fitted if c.scored), None):
            levels["Smooth start"] = psnr(scene.original, fit.start)
        chart(figures.quality_against_size(points, levels), "quality")
    small_text(
        "The smooth start is our own interpolation. Unlike biharmonic, it links the colours."
    )


def _error_maps(scene: Scene, images: Sequence[Array | None]) -> list[Array | None]:
    errors = [None if image is None else pictures.errors(scene.original, image) for image in images]
    top = max([1.0, *(np.ceil(np.percentile(e, 99.5)) for e in errors if e is not None)])
    ramp = (
        f"display: inline-block; width: 160px; height: 10px; background: {pictures.heat_gradient()}"
    )
    st.html(f'Mean absolute error, on one scale: 0 <span style="{ramp}"></span> {top:.0f} of 255')
    return [None if error is None else pictures.heat_map(error, top) for error in errors]


def _column(study: Study, column: Column, image: Array | None) -> None:
    bench, run = column.bench, column.run
    key = bench.drawing.id if bench else "baseline"
    with st.container(horizontal=True, vertical_alignment="center", gap=None, wrap=False):
        style = "font-weight: 600; line-height: 2.5rem; white-space: nowrap; overflow: hidden"
        st.html(f'<div style="{style}; text-overflow: ellipsis">{html.escape(column.title)}</div>')
        if bench:
            _column_buttons(study, bench)
    if bench and column.sheet:
        ranks = studio.survived(bench, column.sheet, column.scene)
        data = editor.picture_data(column.sheet.diagram, column.scene, ranks)
        components.thumbnail(f"diagram-{key}", data)
    else:
        st.html(
            '<div style="height: 190px; display: grid; place-content: center; opacity: 0.7; '
            "text-align: center\">No tensor model: scikit-image's interpolation</div>"
        )
    shown = column.scene.observed if image is None else image
    is_changing = bool(image is not None and run and run.job.active)
    components.viewer(f"image-{key}", shown, shown, column.title, "compare", is_changing)
    if column.sheet and column.sheet.problem:
        notice("warning", column.sheet.problem)
    elif run and run.job.error:
        notice("error", run.job.error)
    elif run and run.job.active:
        small_text("Waiting…" if run.job.began is None else activity(run.job, "Running…"))
    elif run and run.job.result:
        _scores(run.scene, run.job.result, is_current=bool(column.current))
    else:
        size = column.diagram and column.diagram.parameter_count(column.scene.shape)
        small_text("Not run yet" + (f" · {size:,} parameters" if size else ""))


def _column_buttons(study: Study, bench: Bench) -> None:
    key, is_last = bench.drawing.id, len(study.compared) == 1
    if st.button("Edit", f"edit-{key}", type="tertiary", width=45):
        _edit(study, bench)
        st.rerun()
    if st.button("Remove", f"remove-{key}", type="tertiary", disabled=is_last, width=65):
        bench.stop()
        study.compared.remove(bench)
        st.rerun()


def _scores(scene: Scene, scored: Scored, is_current: bool) -> None:
    badge = "" if is_current else " :orange-badge[out of date]"
    st.markdown(f"**{decibels(scored.psnr)}** · SSIM {similarity(scored.ssim)}{badge}")
    details = [f"{scored.seconds:.1f} s"]
    if fit := scored.fit:
        start = decibels(psnr(scene.original, fit.start))
        details.insert(0, f"{fit.parameter_count:,} parameters")
        details += ["stopped early"] * (fit.stop_reason is StopReason.STOPPED)
    small_text(" · ".join(details) + (f"\nSmooth start: {start}" if fit else ""))


def _files(study: Study, scene: Scene, columns: Sequence[Column]) -> None:
    def load(_: str, content: bytes) -> None:
        loaded = Saved.from_json(content)
        sidebar.apply_settings(study, loaded.settings)
        for bench in study.compared:
            bench.stop()
        study.compared = [Bench(Drawing(placed(diagram))) for diagram in loaded.diagrams]
        study.expected_image = loaded.image_name, loaded.image_digest

    rows = [(column.title, column.scored) for column in columns if column.scored]
    diagrams = [column.diagram for column in columns if column.diagram]
    saved = Saved(scene.settings, diagrams, scene.source.name, scene.source.digest)
    with st.container(horizontal=True):
        table = exports.table(scene, rows) if rows else b""
        download("Table (CSV)", table, "comparison.csv", "text/csv")
        archive = exports.images(scene, rows) if rows else b""
        download("Images (ZIP)", archive, "comparison.zip", "application/zip")
        download("Settings (JSON)", saved.to_json().encode(), "settings.json", "application/json")
    with st.expander("Load saved settings"):
        upload("A settings file from this page", "settings-upload", load, max_upload_size=20)
