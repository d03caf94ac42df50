"""The diagram editor with its presets and its file."""

from typing import Any

import streamlit as st

from tlals_app.shell import components
from tlals_app.shell.drawing import Drawing, Sheet, Subject
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import notice, upload
from tlals_core import Diagram, DiagramError
from tlals_core.diagram import PRESETS
from tlals_core.diagram.graph import from_record, to_record
from tlals_core.support.arrays import Shape

_PRESET_HELP = (
    "Tucker is a single node, and the place to start from scratch. TT (tensor train) is a chain, "
    "TR (tensor ring) a cycle, CP one bond shared by all nodes, HT (hierarchical Tucker) a tree."
)


def presets(drawing: Drawing, subject: Subject) -> None:
    """For a horizontal container."""
    preset = field(f"preset-{drawing.id}", drawing.preset)

    def chosen() -> None:
        if preset.read():
            drawing.set(preset.read(), subject)

    if preset.read() != drawing.preset:
        preset.assign(drawing.preset)
    preset.show(
        st.segmented_control,
        "Start from",
        options=PRESETS,
        format_func=PRESETS.get,
        on_change=chosen,
        label_visibility="collapsed",
    )
    st.markdown("", help=_PRESET_HELP, width="content")


def canvas(
    drawing: Drawing, sheet: Sheet, subject: Subject, survived: Shape | None = None, reveal: int = 0
) -> None:
    """`survived` holds the ranks that a fit left. The page scrolls here for each new `reveal`."""
    refusal = field(f"refused-edit-{drawing.id}")

    def edited(record: Any) -> None:
        refusal.assign(None)
        try:
            drawing.set(record if isinstance(record, str) else from_record(record), subject)
        except DiagramError as error:
            refusal.assign((drawing.revision, str(error)))

    data = picture_data(sheet.diagram, subject, survived) | {
        "kind": sheet.diagram.kind,
        "summary": sheet.summary,
        "problem": sheet.problem,
        "note": sheet.note,
        "preset": drawing.preset,
        "revision": drawing.revision,
        "reveal": reveal,
    }
    components.editor(f"editor-{drawing.id}", data, edited)
    if (refused := refusal.read()) and refused[0] == drawing.revision:
        notice("error", refused[1])


def loader(drawing: Drawing, subject: Subject) -> None:
    def load(_: str, content: bytes) -> None:
        loaded = Diagram.from_json(content)
        # An unfinished drawing may be opened, but not one too large to run.
        if len(loaded.legs) == len(subject.shape) and len(loaded.reach(0)) == len(loaded.nodes):
            subject.cost(loaded)
        drawing.set(loaded, subject)
        drawing.roles = ()

    with st.expander("Load a saved diagram"):
        upload("A diagram's JSON file", "diagram-upload", load, max_upload_size=5)


def picture_data(diagram: Diagram, subject: Subject, survived: Shape | None) -> dict[str, Any]:
    modes = zip(subject.roles, subject.shape, strict=True)
    return {
        "diagram": to_record(diagram),
        "modes": [{"role": role, "size": size} for role, size in modes],
        "survived": survived,
    }
