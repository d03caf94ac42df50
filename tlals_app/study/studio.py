"""The diagram editor with its presets, its file and its search."""

import streamlit as st

from tlals_app.shell import editor
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import activity, button, live, notice
from tlals_app.study.bench import Bench
from tlals_app.study.runs import start_search
from tlals_app.study.scene import Scene
from tlals_app.study.state import Study
from tlals_core.support.arrays import Shape


def collect_suggestion(bench: Bench, scene: Scene) -> None:
    """Put a finished search's winner in the editor, unless it was for other settings."""
    search = bench.search
    if search and bench.search_key != scene.key:
        bench.cancel_search()
        st.toast("The search was cancelled, because the settings changed.")
    elif search and not search.active and search.result:
        bench.drawing.set(search.result.diagram, scene)
        bench.found, bench.search = search.result, None
    if bench.search_key != scene.key or (
        bench.found and bench.drawing.content != bench.found.diagram
    ):
        bench.found = None


def survived(bench: Bench, sheet: Sheet, scene: Scene) -> Shape | None:
    result = bench.run.job.result if bench.run and bench.run.matches(scene, sheet.diagram) else None
    return result.fit.ranks if result and result.fit else None


def show(study: Study, bench: Bench, sheet: Sheet, scene: Scene, reveal: int = 0) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        editor.presets(bench.drawing, scene)
        _search_controls(study, bench, sheet, scene)
    editor.canvas(bench.drawing, sheet, scene, survived(bench, sheet, scene), reveal)
    if bench.search or bench.found:
        live([bench.search], lambda: _search_status(bench))


def _search_controls(study: Study, bench: Bench, sheet: Sheet, scene: Scene) -> None:
    seconds, same_size = field("search-seconds", 30), field("search-same-size", False)

    def start() -> None:
        limit = None
        if same_size.read() and not sheet.problem:
            limit = sheet.diagram.parameter_count(scene.shape)
        bench.search = start_search(study.owner, scene, seconds.read(), limit)
        bench.search_key, bench.found = scene.key, None

    if bench.search and bench.search.active:
        button("Stop the search", "stop-search", bench.search.stop)
    else:
        button("Suggest a diagram", "search", start, disabled=bool(scene.obstacle))
    with st.popover("", icon=":material/tune:", help="Search settings"):
        seconds.show(st.slider, "Seconds to search", min_value=5, max_value=300, step=5)
        same_size.show(
            st.toggle,
            "No more parameters than the drawn diagram",
            help="Otherwise it may be larger than the presets.",
        )


def _search_status(bench: Bench) -> None:
    search, found = bench.search, bench.found
    if search and search.error:
        notice("error", search.error)
    elif search and search.active:
        text = "Trying the presets…"
        if best := search.live:
            text = f"{best.tried} tried. Best: {best.diagram.kind}, with error {best.error:.4f}."
        st.progress(search.fraction or 0.0, activity(search, text))
    elif found:
        notice(
            "info",
            f"The best of {found.tried} diagrams is now in the editor. Its error on held-back "
            f"values is {found.error:.4f}, against {found.preset_error:.4f} for the best preset.",
        )
