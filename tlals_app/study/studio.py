"""The diagram editor with its presets, its file and its search."""

from typing import Any

import streamlit as st

from tlals_app.shell import components
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import activity, live, notice, upload
from tlals_app.study.drawing import Sheet
from tlals_app.study.runs import start_search
from tlals_app.study.scene import Scene
from tlals_app.study.state import Bench, Study
from tlals_core import Diagram, DiagramError
from tlals_core.diagram import PRESETS
from tlals_core.diagram.graph import from_record, to_record

_PRESET_HELP = (
    "Tucker is a single node, and the place to start from scratch. TT (tensor train) is a chain, "
    "TR (tensor ring) a cycle, CP one bond shared by all nodes, HT (hierarchical Tucker) a tree."
)


def collect_suggestion(bench: Bench, scene: Scene) -> None:
    """Put a finished search's winner in the editor, unless it was for other settings."""
    search = bench.search
    if search and bench.search_key != scene.key:
        bench.cancel_search()
        st.toast("The search was cancelled, because the settings changed.")
    elif search and not search.active and search.result:
        bench.drawing.set(search.result.diagram, scene)
        bench.found, bench.search = search.result, None
    if bench.search_key != scene.key:
        bench.found = None


def picture_data(bench: Bench, sheet: Sheet, scene: Scene) -> dict[str, Any]:
    result = bench.run.job.result if bench.run and bench.run.matches(scene, sheet.diagram) else None
    return {
        "diagram": to_record(sheet.diagram),
        "modes": [{"role": r, "size": n} for r, n in zip(scene.roles, scene.shape, strict=True)],
        "survived": result.fit.ranks if result and result.fit else None,
        "kind": sheet.diagram.kind,
        "summary": sheet.summary,
        "problem": sheet.problem,
        "note": sheet.note,
        "preset": bench.drawing.preset,
        "revision": bench.drawing.revision,
    }


def show(study: Study, bench: Bench, sheet: Sheet, scene: Scene) -> None:
    drawing = bench.drawing
    preset = field(f"preset-{drawing.id}", drawing.preset)

    def redraw(content: str | Diagram | None) -> None:
        if content:
            drawing.set(content, scene)
            bench.found = None

    def edited(record: Any) -> None:
        try:
            redraw(record if isinstance(record, str) else from_record(record))
        except DiagramError as error:
            st.session_state["refused-edit"] = str(error)

    def load(_: str, content: bytes) -> None:
        loaded = Diagram.from_json(content)
        # An unfinished drawing may be opened, but not one too large to run.
        if len(loaded.legs) == len(scene.shape) and len(loaded.reach(0)) == len(loaded.nodes):
            scene.cost(loaded)
        redraw(loaded)
        drawing.roles = ()

    if preset.read() != drawing.preset:
        preset.assign(drawing.preset)
    with st.container(horizontal=True, vertical_alignment="center"):
        preset.show(
            st.segmented_control,
            "Start from",
            options=PRESETS,
            format_func=lambda kind: "Tucker (one node)" if kind == "tucker" else PRESETS[kind],
            on_change=lambda: redraw(preset.read()),
            label_visibility="collapsed",
        )
        st.markdown("", help=_PRESET_HELP, width="content")
        _search_controls(study, bench, sheet, scene)
    live([bench.search], lambda: _search_status(bench))
    components.editor(f"editor-{drawing.id}", picture_data(bench, sheet, scene), edited)
    if error := st.session_state.pop("refused-edit", None):
        notice("error", error)
    with st.expander("Load a saved diagram"):
        upload(
            "A diagram's JSON file",
            "diagram-upload",
            load,
            max_upload_size=5,
        )


def _search_controls(study: Study, bench: Bench, sheet: Sheet, scene: Scene) -> None:
    def start() -> None:
        limit = None
        if st.session_state["search-same-size"] and not sheet.problem:
            limit = sheet.diagram.parameter_count(scene.shape)
        bench.search = start_search(study.owner, scene, st.session_state["search-seconds"], limit)
        bench.search_key, bench.found = scene.key, None

    if bench.search and bench.search.active:
        st.button("Stop the search", icon=":material/stop:", on_click=bench.search.stop)
    else:
        st.button(
            "Suggest a diagram",
            icon=":material/auto_awesome:",
            on_click=start,
            disabled=bool(scene.obstacle),
        )
    with st.popover("", icon=":material/tune:", help="Search settings"):
        st.slider("Seconds to search", 5, 300, 30, 5, key="search-seconds", persist_state="session")
        st.toggle(
            "No more parameters than the drawn diagram",
            key="search-same-size",
            persist_state="session",
            help="Otherwise the limit is one parameter for each observed value.",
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
