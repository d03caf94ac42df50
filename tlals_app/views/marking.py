"""The Repair page's sidebar: the photo, and the ways to mark damage other than the brush."""

from dataclasses import replace
from typing import Any

import streamlit as st
from PIL import ImageColor

from tlals_app.mending import Mending
from tlals_app.paths import DAMAGED_SAMPLE, DAMAGED_SAMPLE_MASK, sample_path
from tlals_app.views.widgets import IMAGE_HELP, forget_refusal, notice, small_text, upload
from tlals_app.workspace import Workspace
from tlals_core.imaging.files import read_image

state = st.session_state


def sample() -> Mending:
    mending = Mending("Scratched sample", read_image(sample_path(DAMAGED_SAMPLE)))
    _take_mask(mending, "The sample's mask", sample_path(DAMAGED_SAMPLE_MASK).read_bytes())
    return mending


def show_marks_in_widgets(mending: Mending) -> None:
    marks = mending.marks
    state["mark-transparent"], state["mark-grow"] = marks.transparent, marks.grow
    state["mark-by-colour"] = marks.colour is not None
    state["mask-invert"] = bool(marks.file and marks.file.invert)
    state["mask-scale"] = bool(marks.file and marks.file.scale)
    if marks.colour:
        state["mark-colour"] = "#{:02x}{:02x}{:02x}".format(*marks.colour[0])
        state["mark-tolerance"] = marks.colour[1]


def pick_colour(mending: Mending, x: float, y: float) -> None:
    preview = mending.version.preview
    if 0 <= x < 1 and 0 <= y < 1:
        colour = preview[int(y * preview.shape[0]), int(x * preview.shape[1])]
        state["mark-colour"] = "#{:02x}{:02x}{:02x}".format(*colour)


def choose_photo(workspace: Workspace, mending: Mending) -> None:
    def take(name: str, content: bytes) -> None:
        picture = read_image(content)
        mending.close()
        workspace.mending = opened = Mending(name, picture)
        opened.marks = replace(opened.marks, transparent=opened.version.has_transparency)
        show_marks_in_widgets(opened)
        forget_refusal("mask-upload")

    upload("Your photo", "photo-upload", take, help=IMAGE_HELP)
    height, width = mending.marks.mask.shape
    small_text(" ".join([f"{mending.name}: {width}×{height}.", *mending.opened.notes]))


def choose_marks(mending: Mending) -> None:
    locked = mending.is_busy
    options: dict[str, Any] = {"persist_state": "session", "disabled": locked}
    st.markdown("**Other ways to mark damage**")
    _mask_file(mending, locked)
    transparent = st.toggle(
        "Transparent pixels",
        key="mark-transparent",
        persist_state="session",
        disabled=locked or not mending.version.has_transparency,
    )
    colour = None
    state.setdefault("mark-colour", "#ffffff")
    state.setdefault("mark-tolerance", 20)
    if st.toggle("A colour", key="mark-by-colour", **options):
        red, green, blue = ImageColor.getrgb(
            st.color_picker("Colour", key="mark-colour", **options)
        )[:3]
        colour = (red, green, blue), st.slider("Tolerance", 0, 128, key="mark-tolerance", **options)
    grow = st.slider(
        "Grow the marks",
        0,
        20,
        format="%d px",
        key="mark-grow",
        help="A pixel or two takes in the faint fringe of a scratch.",
        **options,
    )
    marks = mending.marks
    if (marks.transparent, marks.colour, marks.grow) != (transparent, colour, grow):
        mending.marks = replace(marks, transparent=transparent, colour=colour, grow=grow)


def _mask_file(mending: Mending, locked: bool) -> None:
    def remove() -> None:
        mending.marks = replace(mending.marks, file=None, from_file=None)

    upload(
        "A mask file",
        "mask-upload",
        lambda name, content: _take_mask(mending, name, content),
        help="White is repaired. Strokes on a transparent layer work too.",
        disabled=locked,
    )
    if file := mending.marks.file:
        small_text(file.name)
        for note in file.notes:
            notice("warning", note)
        with st.container(horizontal=True):
            options: dict[str, Any] = {
                "persist_state": "session",
                "disabled": locked,
                "args": (mending,),
            }
            st.checkbox("Invert", key="mask-invert", on_change=_reread_mask, **options)
            if not file.fits:
                st.checkbox("Scale to fit", key="mask-scale", on_change=_reread_mask, **options)
        st.button("Remove the mask", on_click=remove, disabled=locked)


def _take_mask(mending: Mending, name: str, content: bytes) -> None:
    mending.read_mask(name, content)
    # A saved mask has been grown already.
    mending.marks = replace(mending.marks, grow=0)
    show_marks_in_widgets(mending)


def _reread_mask(mending: Mending) -> None:
    if file := mending.marks.file:
        invert, scale = state["mask-invert"], state.get("mask-scale", False)
        mending.read_mask(file.name, file.content, invert=invert, scale=scale)
