"""Small pieces that the pages share."""

import html
import math
import re
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st
from streamlit.typing import UploadedFile

from tlals_app.shell.components import distinct_type, save
from tlals_app.shell.fields import field
from tlals_app.shell.jobs import Job
from tlals_app.shell.sessions import current_workspace
from tlals_app.shell.streamlit_internals import drop_upload
from tlals_core import InputError

POLL_SECONDS = 0.2
IMAGE_HELP = "PNG, JPEG, TIFF, WebP, BMP, GIF, AVIF or HEIC, up to 150 megapixels."


def notice(kind: str, text: str) -> None:
    """Like st.info, st.warning and st.error, but users' text is never read as Markdown."""
    role = "alert" if kind == "error" else "status"
    st.html(f'<div class="notice {kind}" role="{role}">{html.escape(text)}</div>')


def small_text(text: str) -> None:
    style = "font-size: 0.875rem; opacity: 0.7; white-space: pre-line; overflow-wrap: anywhere"
    st.html(f'<div style="{style}">{html.escape(text)}</div>')


def button(
    label: str, key: str, on_click: Callable[[], object] | None = None, **options: Any
) -> bool:
    """Like st.button, but a press is never lost to a redraw (see components/static/tab.js).

    The press is acted on here, after every edit and upload that came before it. With `on_click`
    the page is then drawn again. A rerun can end at any Streamlit call, so act before making one.
    """
    clicked = st.button(label, f"press-{_press_name(key)}", **options)
    pressed = (was_pressed(key) or clicked) and not options.get("disabled")
    if pressed and on_click:
        on_click()
        st.rerun()
    return pressed


def was_pressed(key: str) -> bool:
    """True once for each press, of a button or by a component's `press(name)`."""
    return current_workspace().presses.take(_press_name(key))


def _press_name(key: str) -> str:
    """It travels as a CSS class."""
    return re.sub(r"[^a-zA-Z0-9_-]", "-", key)


def chart(figure: Any, key: str) -> None:
    st.plotly_chart(figure, key=key, config={"displaylogo": False, "showSendToCloud": False})


def decibels(value: float) -> str:
    return "exact" if math.isinf(value) else f"{value:.2f} dB"


def similarity(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.3f}"


def download(label: str, content: bytes, name: str, mime: str, help: str | None = None) -> None:
    """Disabled while `content` is empty.

    It takes no callable: Streamlit deletes a file made on the click after two reruns in any tab.
    """
    st.download_button(
        label,
        content,
        name,
        distinct_type(mime, content),
        help=help,
        icon=":material/download:",
        on_click="ignore",
        disabled=not content,
    )


def download_on_request(label: str, make: Callable[[], bytes] | None, name: str, mime: str) -> None:
    """For a file that is slow to make. It is held only until the browser has it."""
    key = _press_name(f"download-{label}")
    made = field(key)
    if was_pressed(f"{key}-saved"):
        made.assign(None)
    if button(label, key, icon=":material/download:", disabled=make is None) and make:
        made.assign((uuid.uuid4().hex, make()))
    if file := made.read():
        ticket, content = file
        save(f"unseen-{key}", ticket, content, name, mime, done=f"{key}-saved")


def upload(label: str, key: str, take: Callable[[str, bytes], None], **options: Any) -> None:
    """Hand each file to `take` once, and be ready for the next. A refusal is shown below."""
    uploader, refusal = field(key), field(f"{key}-refusal")
    widget = uploader.key

    def receive() -> None:
        file = st.session_state.get(widget)
        if widget != uploader.key or not isinstance(file, UploadedFile):
            return
        uploader.assign(None)
        refusal.assign(None)
        try:
            take(file.name, file.getvalue())
        except InputError as error:
            refusal.assign(f"{file.name}: {error}")
        drop_upload(file)

    on_change = current_workspace().inbox.callback(key, receive)
    st.file_uploader(label, key=widget, on_change=on_change, **options)
    if message := refusal.read():
        notice("error", message)


def forget_refusal(key: str) -> None:
    field(f"{key}-refusal").assign(None)


def live(
    jobs: Iterable[Job[Any] | None], show: Callable[[], None], every: float = POLL_SECONDS
) -> None:
    """Redraw `show` while any of the jobs is active, and the whole page once they have ended."""
    # One that ended during this rerun counts: what is drawn above may still show it as running.
    began = current_workspace().rerun_began
    watched = [job for job in jobs if job and (job.ended is None or job.ended > began)]

    @st.fragment(run_every=every if watched else None)
    def poll() -> None:
        if watched and not any(job.active for job in watched):
            st.rerun()
        show()

    # A poll that follows a full rerun closely can be drawn over the next element in its container.
    with st.container():
        poll()


def activity(job: Job[Any], doing: str) -> str:
    if job.stop_requested:
        return "Stopping…"
    return "Waiting for another run to finish…" if job.began is None else doing
