"""The Repair page's sidebar: the photo, and the ways to mark damage other than the brush."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from PIL import ImageColor

from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.mending import Mending
from tlals_app.repair.state import RepairState
from tlals_app.shell.fields import Field, field
from tlals_app.shell.jobs import Job
from tlals_app.shell.widgets import (
    IMAGE_HELP,
    activity,
    button,
    forget_refusal,
    live,
    notice,
    small_text,
    upload,
)
from tlals_core.imaging.damage.finding import USUAL_SENSITIVITY

_DEFAULTS = {"colour": "#ffffff", "tolerance": 20, "grow": 0, "sensitivity": USUAL_SENSITIVITY}
_CLIP_HELP = (
    "Clips: MP4, MOV, MKV, WebM, AVI, MTS, DV, an animated GIF, PNG or WebP, or a TIFF of pages."
)


def show_marks_in_widgets(mending: Mending) -> None:
    marks = mending.marks
    _field("transparent").assign(marks.transparent)
    _field("grow").assign(marks.grow)
    _field("sensitivity").assign(marks.sensitivity)
    _field("by-colour").assign(marks.colour is not None)
    _field("invert").assign(bool(marks.file and marks.file.invert))
    _field("scale").assign(bool(marks.file and marks.file.scale))
    if marks.colour:
        _show_colour(marks.colour[0])
        _field("tolerance").assign(marks.colour[1])


def pick_colour(mending: Mending, x: float, y: float, frame: int) -> None:
    if 0 <= x < 1 and 0 <= y < 1 and 0 <= frame < len(mending.version.frames):
        preview = mending.version.preview_of(frame)
        _show_colour(preview[int(y * preview.shape[0]), int(x * preview.shape[1])])


def show_new(mending: Mending) -> None:
    show_marks_in_widgets(mending)
    forget_refusal("mask-upload")


def choose_photo(state: RepairState, mending: Mending) -> None:
    def take(name: str, content: bytes) -> None:
        state.take(name, content)
        if state.mending and not state.opening:
            show_new(state.mending)

    upload("Your photo or clip", "photo-upload", take, help=f"{IMAGE_HELP} {_CLIP_HELP}")
    if state.refusal:
        notice("error", state.refusal)
    if job := state.opening:
        live([job], lambda: _show_opening(job))
        button("Cancel", "cancel-opening", job.stop)
    height, width = mending.opened.size
    frames = f", {mending.clip.count:,} frames" if isinstance(mending, ClipMending) else ""
    small_text(" ".join([f"{mending.name}: {width}×{height}{frames}.", *mending.opened.notes]))


def _show_opening(job: Job[Any]) -> None:
    st.progress(job.fraction or 0.0, activity(job, "Checking the clip…"))


def choose_marks(state: RepairState, mending: Mending) -> None:
    locked = mending.is_busy
    _search(state, mending, locked)
    st.markdown("**Other ways to mark damage**")
    _mask_file(mending, locked)
    has_any = mending.version.has_transparency or mending.marks.transparent
    transparent = _field("transparent").show(
        st.toggle, "Transparent pixels", disabled=locked or not has_any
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


def _search(state: RepairState, mending: Mending, locked: bool) -> None:
    def remove() -> None:
        mending.marks = replace(mending.marks, search=None)

    sensitivity = _field("sensitivity").read()
    if sensitivity != mending.marks.sensitivity:
        mending.marks = replace(mending.marks, sensitivity=sensitivity)
    button(
        "Find damage",
        "find",
        partial(mending.find, state.owner),
        icon=":material/search:",
        help="Mark dust, hairs, scratches and cracks, for you to check before the repair.",
        disabled=locked,
        width="stretch",
    )
    button(
        "Find only where I painted",
        "find-in-strokes",
        partial(mending.find, state.owner, in_strokes=True),
        help="Paint roughly over a region first. The paint gives way to the damage found under it.",
        disabled=locked or not mending.marks.is_painted,
        width="stretch",
    )
    if mending.marks.search:
        _field("sensitivity").show(
            st.slider,
            "Sensitivity",
            min_value=0.0,
            max_value=1.0,
            step=0.05,
            help="Higher finds fainter damage, and marks more that belongs in the picture.",
            disabled=locked,
        )
        button("Remove what was found", "remove-found", remove, disabled=locked, width="stretch")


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
        button("Remove the mask", "remove-mask", remove, disabled=locked)


def _take_mask(mending: Mending, name: str, content: bytes) -> None:
    mending.read_mask(name, content)
    # A saved mask has been grown already.
    mending.marks = replace(mending.marks, grow=0)
    show_marks_in_widgets(mending)


def _reread_mask(mending: Mending) -> None:
    file, invert, scale = mending.marks.file, _field("invert").read(), _field("scale").read()
    if file and (file.invert, file.scale) != (invert, scale):
        mending.read_mask(file.name, file.content, invert=invert, scale=scale)
