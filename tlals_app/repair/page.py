"""The Repair page."""

from functools import partial

import streamlit as st

from tlals_app.repair import sidebar
from tlals_app.repair.canvas import canvas
from tlals_app.repair.downloads import downloads
from tlals_app.repair.mending import Mending, RepairDesk
from tlals_app.repair.sample import sample
from tlals_app.repair.status import status
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import button, live, notice
from tlals_core.imaging.patches.recipe import EFFORTS


def show(desk: RepairDesk) -> None:
    if desk.mending is None:
        desk.mending = sample()
        sidebar.show_marks_in_widgets(desk.mending)
    mending = desk.mending
    if mending.collect():
        sidebar.show_marks_in_widgets(mending)
    with st.sidebar:
        sidebar.choose_photo(desk, mending)
        sidebar.choose_marks(desk, mending)
    with st.container(horizontal=True, vertical_alignment="center"):
        _controls(desk, mending)
        notes = downloads(mending)
    with st.container():
        for note in notes:
            notice("warning", note)
        live([mending.job], lambda: status(mending))
    canvas(mending)


def _controls(desk: RepairDesk, mending: Mending) -> None:
    effort, texture = field("repair-effort", "balanced"), field("repair-texture", True)

    def step_back() -> None:
        mending.step_back()
        sidebar.show_marks_in_widgets(mending)

    if mending.job and mending.job.active:
        button("Stop", "repair-stop", mending.job.stop, icon=":material/stop:", width=110)
    else:
        button(
            "Repair",
            "repair",
            partial(mending.start, desk.owner, effort.read(), texture.read()),
            icon=":material/healing:",
            type="primary",
            disabled=not mending.can_repair,
            width=110,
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
    if not mending.version.clip:
        button(
            "Try another",
            "repair-another",
            partial(mending.try_another, desk.owner, effort.read()),
            icon=":material/casino:",
            help="After a repair of a wide hole, fill it with other texture.",
            disabled=mending.is_busy or not mending.can_try_another,
        )
    can_step = mending.earlier and not mending.is_busy
    button("Step back", "repair-back", step_back, icon=":material/undo:", disabled=not can_step)
    st.space("stretch")
