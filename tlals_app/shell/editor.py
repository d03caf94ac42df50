"""The diagram editor with its presets and its file."""

import math
from typing import Any

import streamlit as st

from tlals_app.shell import components
from tlals_app.shell.drawing import Drawing, Sheet, Subject
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import notice, upload
from tlals_core import Diagram, DiagramError
from tlals_core.diagram import PRESETS
from tlals_core.diagram.graph import from_record, to_record
from tlals_core.network.usage import Usage, Use

WIDENING = 1.4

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
    drawing: Drawing,
    sheet: Sheet,
    subject: Subject,
    usage: Usage | str | None = None,
    reveal: int = 0,
) -> None:
    """`usage` is a fit's, or why it has none. The page scrolls here for each new `reveal`."""
    refusal = field(f"refused-edit-{drawing.id}")

    def edited(record: Any) -> None:
        refusal.assign(None)
        try:
            drawing.set(record if isinstance(record, str) else from_record(record), subject)
        except DiagramError as error:
            refusal.assign((drawing.revision, str(error)))

    data = picture_data(sheet.diagram, subject, usage) | {
        "noSpectra": usage if isinstance(usage, str) else None,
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


def picture_data(diagram: Diagram, subject: Subject, usage: Usage | str | None) -> dict[str, Any]:
    modes = zip(subject.roles, subject.shape, strict=True)
    return {
        "diagram": to_record(diagram),
        "modes": [{"role": role, "size": size} for role, size in modes],
        "usage": _usage_data(diagram, subject, usage) if isinstance(usage, Usage) else None,
    }


def _usage_data(diagram: Diagram, subject: Subject, usage: Usage) -> dict[str, Any]:
    def record(use: Use, meaning: str) -> dict[str, Any]:
        weights = [float(f"{weight:.3g}") for weight in use.weights]
        return {"weights": weights, "floor": use.floor, "used": use.used, "meaning": meaning}

    def meaning(index: int) -> str:
        first, *others = diagram.bonds[index].nodes
        is_on_a_loop = others[0] in diagram.reach(first, without_bond=index)
        return "shared" if len(others) > 1 else "loop" if is_on_a_loop else "cut"

    trimmed = diagram.with_bond_sizes([use.used for use in usage.bonds])
    trimmed = trimmed.with_ranks([use.used for use in usage.legs])
    return {
        "bonds": [record(use, meaning(index)) for index, use in enumerate(usage.bonds)],
        "legs": [record(use, "leg") for use in usage.legs],
        "trimmed": trimmed != diagram and trimmed.parameter_count(subject.shape),
        "starved": _most_starved(diagram, usage),
    }


def _most_starved(diagram: Diagram, usage: Usage) -> dict[str, Any] | None:
    uses, count = [*usage.bonds, *usage.legs], len(usage.bonds)
    at = max(range(len(uses)), key=lambda at: uses[at].hunger)
    if not uses[at].hunger:
        return None
    wider = min(math.ceil(WIDENING * uses[at].used), uses[at].most)
    if at < count:
        return {
            "kind": "bond",
            "index": at,
            "name": f"Bond {diagram.bond_label(at)}",
            "wider": wider,
        }
    name = f"Leg A{at - count + 1}"
    return {"kind": "leg", "index": at - count, "name": name, "wider": wider}
