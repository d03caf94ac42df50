"""The widgets that Streamlit lacks. Their scripts, in static/, need no build step."""

import base64
import zlib
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import streamlit as st

from tlals_app.shell import streamlit_internals
from tlals_app.shell.fields import field
from tlals_app.shell.sessions import current_workspace
from tlals_app.shell.strokes import Stroke, parse_strokes

LARGEST_INLINE_IMAGE = 400_000


def _component(widget: str, *scripts: str) -> Callable[..., Any]:
    def read(*names: str) -> str:
        return "\n".join((Path(__file__).parent / "static" / n).read_text("utf-8") for n in names)

    code = read("common.js", *(f"{script}.js" for script in scripts))
    return st.components.v2.component(
        f"tlals_{widget.lower()}",
        css=read("common.css", "diagram.css", "results.css"),
        js=f"{code}\nexport default (component) => mount(component, {widget});",
    )


_PICTURE = ("diagram_geometry", "diagram_picture")
_editor = _component(
    "Editor", *_PICTURE, "diagram_edits", "diagram_table", "diagram_usage", "editor"
)
_thumbnail = _component("Thumbnail", *_PICTURE)
_replay = _component("Replay", "viewport", "viewer", "plot", "replay")
_loupe = _component("Loupe", "viewport", "loupe")
_plot = _component("Plot", "plot")
_save = _component("Save", "save")
_brush = _component("Brush", "viewport", "brush")
_slices = _component("Slices", "slices")
_clip_brush = _component("ClipBrush", "viewport", "brush", "reel")
_tab = _component("Tab", "tab")


def tab(page: str, is_known: bool) -> dict[str, Any] | None:
    """The tab's key and its latest presses, once the browser has told them."""
    result = _tab(
        key="tab-line",
        data={
            "id": "tab",
            "page": page,
            "isKnown": is_known,
            "connection": streamlit_internals.CONNECTION,
        },
        on_report_change=lambda: None,  # a state needs a callback to be passed on
    )
    report: dict[str, Any] | None = result.report
    return report


def editor(key: str, data: dict[str, Any], on_edit: Callable[[Any], None]) -> None:
    _editable(_editor, key, data, on_edit)


def thumbnail(key: str, data: dict[str, Any]) -> None:
    _thumbnail(key=key, data=data | {"id": key})


def replay(key: str, data: dict[str, Any]) -> None:
    _replay(key=key, data=data | {"id": f"{key}-{data['width']}x{data['height']}"})


def loupe(key: str, data: dict[str, Any]) -> None:
    """Those with the same "id" magnify the same place."""
    _loupe(key=key, data=data)


def plot(key: str, data: dict[str, Any]) -> None:
    _plot(key=key, data=data | {"id": key})


def save(key: str, ticket: str, content: bytes, name: str, mime: str, done: str) -> None:
    """Has the browser save a file once for each `ticket`, and then press `done`."""
    url = _url(content, mime, key, travels=False)
    _save(key=key, data={"id": ticket, "url": url, "name": name, "done": done})


def brush(
    key: str,
    data: dict[str, Any],
    strokes: tuple[Stroke, ...],
    on_strokes: Callable[[tuple[Stroke, ...]], None],
    on_pick: Callable[[float, float, int], None] = lambda x, y, frame: None,
) -> None:
    """For a clip, `data` has the `starts` of its frames."""
    _editable(
        _clip_brush if "starts" in data else _brush,
        key,
        {"grow": 0, **data, "strokes": [asdict(stroke) for stroke in strokes]},
        lambda records: on_strokes(parse_strokes(records)),
        on_picked_change=lambda: on_pick(*st.session_state[key]["picked"][:3]),
    )


def slices(key: str, data: dict[str, Any], on_pick: Callable[[Any], None]) -> None:
    """A slice before and after. `on_pick` gets the row and the column that were clicked."""
    _editable(_slices, key, data, on_pick)


def image_url(content: bytes, place: str, is_changing: bool = False) -> str:
    """An image is served once, instead of travelling with every rerun.

    A small one that is changing does travel: the next poll could replace it before it is fetched.
    """
    mime = "image/png" if content.startswith(b"\x89PNG") else "image/jpeg"
    return _url(content, mime, place, is_changing and len(content) <= LARGEST_INLINE_IMAGE)


def _url(content: bytes, mime: str, place: str, travels: bool) -> str:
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
