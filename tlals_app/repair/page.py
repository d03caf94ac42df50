"""The Repair page."""

from functools import partial

import streamlit as st

from tlals_app.repair import clip_controls, sidebar
from tlals_app.repair.canvas import canvas
from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.downloads import clip_format, downloads
from tlals_app.repair.mending import Mending
from tlals_app.repair.sample import sample
from tlals_app.repair.state import RepairState
from tlals_app.repair.status import status
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import button, live, notice
from tlals_core.imaging.patches.recipe import EFFORTS


def show(state: RepairState) -> None:
    if state.mending is None:
        state.mending = sample()
        sidebar.show_marks_in_widgets(state.mending)
    is_new = state.collect()
    mending = state.mending
    if is_new:
        sidebar.show_new(mending)
    if mending.collect():
        sidebar.show_marks_in_widgets(mending)
    if isinstance(mending, ClipMending):
        mending.pin_new_strokes(clip_controls.pins(mending).read())
    with st.sidebar:
        sidebar.choose_photo(state, mending)
        if isinstance(mending, ClipMending):
            clip_controls.choose_span(mending)
        sidebar.choose_marks(state, mending)
    with st.container(horizontal=True, vertical_alignment="center"):
        _controls(state, mending)
        notes = downloads(mending)
    with st.container():
        for note in notes:
            notice("warning", note)
        live([mending.job], lambda: status(mending))
        if isinstance(mending, ClipMending) and not mending.is_short:
            clip_controls.choose_frame(mending)
    canvas(mending)


def _controls(state: RepairState, mending: Mending) -> None:
    effort, texture = field("repair-effort", "balanced"), field("repair-texture", True)

    def step_back() -> None:
        mending.step_back()
        sidebar.show_marks_in_widgets(mending)

    how = state.owner, effort.read(), texture.read()
    start = partial(mending.start, *how)
    if isinstance(mending, ClipMending):
        start = partial(mending.start_whole, *how, *clip_format(mending))
    if mending.job and mending.job.active:
        button("Stop", "repair-stop", mending.job.stop, icon=":material/stop:", width=110)
    else:
        button(
            "Repair",
            "repair",
            start,
            icon=":material/healing:",
            type="primary",
            disabled=not mending.can_repair,
            width=110,
        )
    if isinstance(mending, ClipMending) and not mending.is_short:
        button(
            "Try here",
            "repair-try",
            partial(mending.try_out, *how),
            icon=":material/preview:",
            help="Repair a second or two around this frame, to see how the marks do.",
            disabled=mending.is_busy or not mending.can_repair,
        )
    effort.show(
        st.segmented_control,
        "Effort",
        options=EFFORTS,
        required=True,
        format_func=str.capitalize,
        label_visibility="collapsed",
    )
    texture.show(
        st.toggle,
        "Texture",
        help="Wide holes get texture from the rest of the picture. Without it they come out soft, "
        "which is closer to the truth on average and invents no detail.",
    )
    if not isinstance(mending, ClipMending):
        button(
            "Try another",
            "repair-another",
            partial(mending.try_another, state.owner, effort.read()),
            icon=":material/casino:",
            help="After a repair of a wide hole, fill it with other texture.",
            disabled=mending.is_busy or not mending.can_try_another,
        )
    can_step = mending.can_step_back
    button("Step back", "repair-back", step_back, icon=":material/undo:", disabled=not can_step)
    st.space("stretch")
