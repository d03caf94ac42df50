"""The Repair page's sidebar: the photo, and the ways to mark damage other than the brush."""

from collections.abc import Iterable
from dataclasses import replace

import streamlit as st
from PIL import ImageColor

from tlals_app.paths import DAMAGED_SAMPLE, DAMAGED_SAMPLE_MASK, sample_path
from tlals_app.repair.mending import Mending, RepairDesk
from tlals_app.shell.fields import Field, field
from tlals_app.shell.widgets import IMAGE_HELP, forget_refusal, notice, small_text, upload
from tlals_core.imaging.files import read_image

_DEFAULTS = {"colour": "#ffffff", "tolerance": 20, "grow": 0}


def sample() -> Mending:
    mending = Mending("Scratched sample", read_image(sample_path(DAMAGED_SAMPLE)))
    _take_mask(mending, "The sample's mask", sample_path(DAMAGED_SAMPLE_MASK).read_bytes())
    return mending


def show_marks_in_widgets(mending: Mending) -> None:
    marks = mending.marks
    _field("transparent").assign(marks.transparent)
    _field("grow").assign(marks.grow)
    _field("by-colour").assign(marks.colour is not None)
    _field("invert").assign(bool(marks.file and marks.file.invert))
    _field("scale").assign(bool(marks.file and marks.file.scale))
    if marks.colour:
        _show_colour(marks.colour[0])
        _field("tolerance").assign(marks.colour[1])


def pick_colour(mending: Mending, x: float, y: float) -> None:
    preview = mending.version.preview
    if 0 <= x < 1 and 0 <= y < 1:
        _show_colour(preview[int(y * preview.shape[0]), int(x * preview.shape[1])])


def choose_photo(desk: RepairDesk, mending: Mending) -> None:
    def take(name: str, content: bytes) -> None:
        picture = read_image(content)
        mending.close()
        desk.mending = opened = Mending(name, picture)
        opened.marks = replace(opened.marks, transparent=opened.version.has_transparency)
        show_marks_in_widgets(opened)
        forget_refusal("mask-upload")

    upload("Your photo", "photo-upload", take, help=IMAGE_HELP)
    height, width = mending.marks.mask.shape
    small_text(" ".join([f"{mending.name}: {width}×{height}.", *mending.opened.notes]))


def choose_marks(mending: Mending) -> None:
    locked = mending.is_busy
    st.markdown("**Other ways to mark damage**")
    _mask_file(mending, locked)
    transparent = _field("transparent").show(
        st.toggle, "Transparent pixels", disabled=locked or not mending.version.has_transparency
    )
    colour = None
    if _field("by-colour").show(st.toggle, "A colour", disabled=locked):
        picked = _field("colour").show(st.color_picker, "Colour", disabled=locked)
        red, green, blue = ImageColor.getrgb(picked)[:3]
        tolerance = _field("tolerance").show(
            st.slider, "Tolerance", min_value=0, max_value=128, disabled=locked
        )
        colour = (red, green, blue), tolerance
    grow = _field("grow").show(
        st.slider,
        "Grow the marks",
        min_value=0,
        max_value=20,
        format="%d px",
        help="A pixel or two takes in the faint fringe of a scratch.",
        disabled=locked,
    )
    marks = mending.marks
    if (marks.transparent, marks.colour, marks.grow) != (transparent, colour, grow):
        mending.marks = replace(marks, transparent=transparent, colour=colour, grow=grow)


def _field(name: str) -> Field:
    return field(f"mark-{name}", _DEFAULTS.get(name, False))


def _show_colour(colour: Iterable[int]) -> None:
    _field("colour").assign("#{:02x}{:02x}{:02x}".format(*colour))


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
    _reread_mask(mending)
    if file := mending.marks.file:
        small_text(file.name)
        for note in file.notes:
            notice("warning", note)
        with st.container(horizontal=True):
            _field("invert").show(st.checkbox, "Invert", disabled=locked)
            if not file.fits:
                _field("scale").show(st.checkbox, "Scale to fit", disabled=locked)
        st.button("Remove the mask", on_click=remove, disabled=locked)


def _take_mask(mending: Mending, name: str, content: bytes) -> None:
    mending.read_mask(name, content)
    # A saved mask has been grown already.
    mending.marks = replace(mending.marks, grow=0)
    show_marks_in_widgets(mending)


def _reread_mask(mending: Mending) -> None:
    file, invert, scale = mending.marks.file, _field("invert").read(), _field("scale").read()
    if file and (file.invert, file.scale) != (invert, scale):
        mending.read_mask(file.name, file.content, invert=invert, scale=scale)
