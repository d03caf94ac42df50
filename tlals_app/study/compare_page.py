"""The Compare page: its controls and its files."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from tlals_app.shell import editor, search
from tlals_app.shell.drawing import Drawing
from tlals_app.shell.fields import field
from tlals_app.shell.jobs import Job
from tlals_app.shell.placement import placed
from tlals_app.shell.widgets import button, download, download_on_request, live, notice, upload
from tlals_app.study import compare_columns, compare_plots, exports, script, sidebar, studio
from tlals_app.study.comparison import Column, columns_of
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene
from tlals_app.study.settings import MAX_COMPARED, Saved
from tlals_app.study.state import Study
from tlals_app.study.sweep import Sweep
from tlals_core.diagram import PRESETS

MOST_BUDGET = 10**7
POLL_SECONDS = 0.7  # drawing so many columns takes time from the runs


def show(study: Study, scene: Scene) -> None:
    for drawn in study.compared:
        studio.collect_suggestion(drawn, scene)
    if study.sweep and study.sweep.scene.key != scene.key:
        _stop(study.sweep.jobs)
    bar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="bar")
    buttons = bar.container(horizontal=True, width="content", gap="xsmall")
    with bar:
        budget = _budget(study, scene)
        view = field("compare-view", compare_columns.VIEWS[0]).show(
            st.segmented_control,
            "Show",
            options=compare_columns.VIEWS,
            required=True,
            label_visibility="collapsed",
        )
    fitted = columns_of(study.compared, scene, budget)
    baseline = Column(scene, study.baseline)
    columns = [*fitted, baseline]
    with buttons:
        _run_or_stop(study, scene, columns)
        _sweep_or_stop(study, scene, fitted)
        _add_menu(study)
    with st.container():
        _warnings(study, scene)
        for column in fitted:
            if column.drawn and column.sheet and column.drawn is study.editing:
                with st.container(border=True):
                    with st.container(horizontal=True, vertical_alignment="center"):
                        compare_columns.title(f"Editing {column.title}", column.colour)
                        button("Close the editor", "close-editor", partial(study.edit, None))
                    left, right = st.columns([53, 47], gap="medium")
                    with left:
                        studio.show(study, column.drawn, column.sheet, scene, study.edits_begun)
                    if column.drawn.search:
                        with right:
                            search.show(column.drawn.search, column.sheet.diagram)
                    editor.loader(column.drawn.drawing, scene)
    jobs = [column.run.job for column in columns if column.run]
    live(jobs, lambda: compare_columns.show(study, fitted, baseline, budget, view), POLL_SECONDS)
    jobs += study.sweep.jobs if study.sweep else []
    live(jobs, lambda: compare_plots.show(study, fitted, baseline), POLL_SECONDS)
    _files(study, scene, columns)


def _budget(study: Study, scene: Scene) -> int | None:
    def resize_all() -> None:
        for drawn in study.compared:
            drawn.follow_budget()

    if not field("equal-budget", True).show(
        st.toggle,
        "Equal budget",
        resize_all,
        help="Gives every diagram this number of parameters, to within 1%.",
    ):
        return None
    usual = scene.usual_budget
    budget: int = field(f"budget-{scene.shape}-{usual}", usual).show(
        st.number_input,
        "Parameters",
        resize_all,
        min_value=1,
        max_value=MOST_BUDGET,
        step=500,
        label_visibility="collapsed",
        width=130,
    )
    return budget


def _stop(jobs: Iterable[Job[Any]]) -> None:
    # Those that wait go first, or each would start as the one before it stopped.
    for job in reversed(list(jobs)):
        job.stop()


def _run_or_stop(study: Study, scene: Scene, columns: Sequence[Column]) -> None:
    def start() -> None:
        for column in due:
            run = Run(scene, column.diagram).start(study.owner, "compare")
            if column.drawn:
                column.drawn.run = run
            else:
                study.baseline = run

    if active := [column.run.job for column in columns if column.run and column.run.job.active]:
        button("Stop", "compare-stop", partial(_stop, active), icon=":material/stop:", width=130)
        return
    due = [column for column in columns if column.needs_run]
    button(
        "Run" if len(due) in (0, len(columns)) else f"Run {len(due)} more",
        "compare-run",
        start,
        icon=":material/play_arrow:",
        type="primary",
        disabled=not due or bool(scene.obstacle),
        width=130,
    )


def _sweep_or_stop(study: Study, scene: Scene, columns: Sequence[Column]) -> None:
    def start() -> None:
        study.sweep = Sweep.start(study.owner, scene, columns)

    if study.sweep and any(job.active for job in study.sweep.jobs):
        button("Stop the sweep", "sweep-stop", partial(_stop, study.sweep.jobs), width=130)
    else:
        help_text = "Fits each diagram at several sizes, and plots PSNR against parameters."
        options = {"help": help_text, "disabled": bool(scene.obstacle), "width": 130}
        button("Sweep sizes", "sweep", start, icon=":material/show_chart:", **options)


def _add_menu(study: Study) -> None:
    explored = study.explored.drawing
    choices = {title: Drawing(kind) for kind, title in PRESETS.items()}
    choices["The one on Explore"] = Drawing(explored.content, explored.roles)
    count = len(study.compared)
    # A new key for each count closes the menu once it has been used.
    with (
        st.container(width="content", key=f"add-{count}"),
        st.popover("Add a diagram", disabled=count >= MAX_COMPARED, key=f"add-menu-{count}"),
    ):
        for title, drawing in choices.items():
            add = partial(study.compared.append, DrawnDiagram(drawing))
            button(title, f"add-{title}", add, type="tertiary", disabled=count >= MAX_COMPARED)


def _warnings(study: Study, scene: Scene) -> None:
    if scene.obstacle:
        notice("warning", scene.obstacle)
    if study.expected_image:
        name, digest = study.expected_image
        if digest == scene.source.digest:
            study.expected_image = None
        else:
            notice("warning", f"The settings were saved for another image: upload {name}.")


def _files(study: Study, scene: Scene, columns: Sequence[Column]) -> None:
    equal_budget = field("equal-budget", True)

    def load(_: str, content: bytes) -> None:
        loaded = Saved.from_json(content)
        sidebar.apply_settings(study, loaded.settings)
        for drawn in study.compared:
            drawn.stop()
        study.compared = [DrawnDiagram(Drawing(placed(diagram))) for diagram in loaded.diagrams]
        study.expected_image = loaded.image_name, loaded.image_digest
        equal_budget.assign(False)  # the file's diagrams have their sizes already

    rows = [(column.title, column.scored) for column in columns if column.scored]
    points = study.sweep.finished if study.sweep and study.sweep.scene.key == scene.key else []
    swept = [(point.title, result) for point in points if (result := point.run.job.result)]
    diagrams = [column.diagram for column in columns if column.diagram]
    saved = Saved(scene.settings, diagrams, scene.source.name, scene.source.digest)
    with st.container(horizontal=True):
        for label, name, shown in (("Table", "comparison", rows), ("Sweep", "sweep", swept)):
            table = exports.table(scene, shown) if shown else b""
            download(f"{label} (CSV)", table, f"{name}.csv", "text/csv")
        archive = partial(exports.images, scene, rows) if rows else None
        download_on_request("Images (ZIP)", archive, "comparison.zip", "application/zip")
        download("Settings (JSON)", saved.to_json().encode(), "settings.json", "application/json")
        runs = [column.current for column in columns if column.current and column.diagram]
        download(
            "Script (Python)", script.repeating(runs), "repeat.py", "text/x-python", script.HELP
        )
    with st.expander("Load saved settings"):
        upload("A settings file from this page", "settings-upload", load, max_upload_size=20)
