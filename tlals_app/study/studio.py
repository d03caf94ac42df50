"""The diagram editor with its presets, its file and its search."""

import streamlit as st

from tlals_app.shell import editor, search
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import button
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
    seconds, same_size = field("search-seconds", 30), field("search-same-size", False)

    def start() -> None:
        limit = None
        if same_size.read() and not sheet.problem:
            limit = sheet.diagram.parameter_count(scene.shape)
        options = {"seconds": seconds.read(), "max_parameters": limit, **scene.layout_options()}
        drawn.search = search.Search(
            study.owner,
            scene.key,
            scene.shape,
            lambda watch: suggest_diagram(scene.observed, scene.missing, callback=watch, **options),
        )

    if drawn.search and drawn.search.job.active:
        button("Stop the search", "stop-search", drawn.search.job.stop)
    else:
        button("Suggest a diagram", "search", start, disabled=bool(scene.obstacle))
    with st.popover("", icon=":material/tune:", help="Search settings"):
        seconds.show(st.slider, "Seconds to search", min_value=5, max_value=300, step=5)
        same_size.show(
            st.toggle,
            "No more parameters than the drawn diagram",
            help="Otherwise it may be larger than the presets.",
        )
