"""The diagram editor with its presets, its file and its search."""

import streamlit as st

from tlals_app.shell import editor, search
from tlals_app.shell.drawing import Sheet
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.scene import Scene
from tlals_app.study.state import Study
from tlals_core import suggest_diagram
from tlals_core.network.usage import Usage

NO_SPECTRA = "Each group of patches has its own model. Run on the whole image to see a spectrum."


def collect_suggestion(drawn: DrawnDiagram, scene: Scene) -> None:
    drawn.search = search.collected(drawn.search, scene.key, drawn.drawing, scene)


def usage(drawn: DrawnDiagram, sheet: Sheet, scene: Scene) -> Usage | str | None:
    result = drawn.run.job.result if drawn.run and drawn.run.matches(scene, sheet.diagram) else None
    return (result.usage or NO_SPECTRA) if result else None


def show(study: Study, drawn: DrawnDiagram, sheet: Sheet, scene: Scene, reveal: int = 0) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        editor.presets(drawn.drawing, scene)
        _search_controls(study, drawn, sheet, scene)
    editor.canvas(drawn.drawing, sheet, scene, usage(drawn, sheet, scene), reveal)


def _search_controls(study: Study, drawn: DrawnDiagram, sheet: Sheet, scene: Scene) -> None:
    def start(limits: search.Limits) -> None:
        options = {**limits, **scene.layout_options()}
        drawn.search = search.Search(
            study.owner,
            scene.key,
            scene.shape,
            lambda watch: suggest_diagram(scene.observed, scene.missing, callback=watch, **options),
        )

    search.controls(drawn.search, sheet, scene.shape, start, is_blocked=bool(scene.obstacle))
