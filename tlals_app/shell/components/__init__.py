"""The widgets that Streamlit lacks. Their scripts, in static/, need no build step."""

import base64
import zlib
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import streamlit as st

from tlals_app.shell import pictures, streamlit_internals
from tlals_app.shell.fields import field
from tlals_app.shell.sessions import current_workspace
from tlals_app.shell.strokes import Stroke, parse_strokes
from tlals_core.support.arrays import Array

LARGEST_INLINE_IMAGE = 400_000


def _component(widget: str, *scripts: str) -> Callable[..., Any]:
    def read(*names: str) -> str:
        return "\n".join((Path(__file__).parent / "static" / n).read_text("utf-8") for n in names)

    code = read("common.js", *(f"{script}.js" for script in scripts))
    return st.components.v2.component(
        f"tlals_{widget.lower()}",
        css=read("common.css", "diagram.css"),
        js=f"{code}\nexport default (component) => mount(component, {widget});",
    )


_PICTURE = ("diagram_geometry", "diagram_picture")
_editor = _component("Editor", *_PICTURE, "diagram_edits", "diagram_table", "editor")
_thumbnail = _component("Thumbnail", *_PICTURE)
_viewer = _component("Viewer", "viewport", "viewer")
_brush = _component("Brush", "viewport", "brush")
_slices = _component("Slices", "slices")
_tab = _component("Tab", "tab")


def tab(page: str, is_known: bool) -> dict[str, Any] | None:
    """The tab's key and its latest presses, once the browser has told them."""
    result = _tab(
        key="tab-line",
        data={"id": "tab", "page": page, "isKnown": is_known},
        on_report_change=lambda: None,  # a state needs a callback to be passed on
    )
    report: dict[str, Any] | None = result.report
    return report


def editor(key: str, data: dict[str, Any], on_edit: Callable[[Any], None]) -> None:
    _editable(_editor, key, data, on_edit)


def thumbnail(key: str, data: dict[str, Any]) -> None:
    _thumbnail(key=key, data=data | {"id": key})


def viewer(
    key: str, pixels: Array | None, like: Array, label: str, group: str, is_changing: bool = False
) -> None:
    """An image, or an empty frame the size of `like`. Those of a `group` zoom together."""
    url = None if pixels is None else image_url(pictures.png(pixels), key, is_changing)
    height, width = like.shape[:2]
    data = {"url": url, "width": width, "height": height, "label": label}
    _viewer(key=key, data=data | {"id": f"{group}-{width}x{height}"})


def brush(
    key: str,
    data: dict[str, Any],
    strokes: tuple[Stroke, ...],
    on_strokes: Callable[[tuple[Stroke, ...]], None],
    on_pick: Callable[[float, float], None] = lambda x, y: None,
) -> None:
    _editable(
        _brush,
        key,
        {"grow": 0, **data, "strokes": [asdict(stroke) for stroke in strokes]},
        lambda records: on_strokes(parse_strokes(records)),
        on_picked_change=lambda: on_pick(*st.session_state[key]["picked"][:2]),
    )


def slices(key: str, data: dict[str, Any], on_pick: Callable[[Any], None]) -> None:
    """A slice before and after. `on_pick` gets the row and the column that were clicked."""
    _editable(_slices, key, data, on_pick)


def image_url(content: bytes, place: str, is_changing: bool = False) -> str:
    """An image is served once, instead of travelling with every rerun.

    A small one that is changing does travel: the next poll could replace it before it is fetched.
    """
    mime = "image/png" if content.startswith(b"\x89PNG") else "image/jpeg"
    travels = is_changing and len(content) <= LARGEST_INLINE_IMAGE
    url = (
        None if travels else streamlit_internals.serve(content, distinct_type(mime, content), place)
    )
    return url or f"data:{mime};base64,{base64.b64encode(content).decode()}"


def distinct_type(mime: str, content: bytes) -> str:
    """Streamlit knows a large file by its type, length and three samples, which miss a touch-up."""
    return f"{mime}; crc={zlib.crc32(content)}"


def _editable(
    component: Callable[..., Any],
    key: str,
    data: dict[str, Any],
    on_edit: Callable[[Any], None],
    **callbacks: Callable[[], None],
) -> None:
    """The other half of `Outbox` in common.js."""

    ticket = field(f"{key}-ticket")

    def receive() -> None:
        edit = st.session_state.get(key, {}).get("edit")
        if edit and edit["ticket"] != ticket.read():
            ticket.assign(edit["ticket"])
            on_edit(edit["value"])

    data = data | {"id": key, "acknowledged": ticket.read()}
    on_edit_change = current_workspace().inbox.callback(key, receive)
    edit = component(key=key, data=data, on_edit_change=on_edit_change, **callbacks).get("edit")
    # A new session hears of what was drawn in a gap only once the component has been drawn.
    if edit and edit["ticket"] != data["acknowledged"]:
        on_edit_change()
        st.rerun()
