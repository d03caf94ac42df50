"""What the Repair page adds for a clip: the frame in view, and the frames that marks apply to."""

from functools import partial

import streamlit as st

from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.sidebar import show_marks_in_widgets
from tlals_app.shell.fields import Field, field
from tlals_app.shell.widgets import button, small_text


def choose_frame(mending: ClipMending) -> None:
    """For a long clip. A short one has its slider on the canvas."""
    count, seconds = mending.clip.count, mending.clip.seconds
    slider, number = (_field(mending, name, 1) for name in ("frame-slider", "frame-number"))
    locked = mending.is_busy and mending.is_searching

    def go(source: Field, other: Field) -> None:
        other.assign(source.read())
        mending.look_at(source.read() - 1)

    limits = {"min_value": 1, "max_value": count, "label_visibility": "collapsed"}
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        slider.show(
            st.slider, "Place in the clip", partial(go, slider, number), disabled=locked, **limits
        )
        number.show(
            st.number_input,
            "Frame number",
            partial(go, number, slider),
            disabled=locked,
            width=150,
            **limits,
        )
        minutes, rest = divmod(round(seconds[mending.place] - seconds[0], 2), 60)
        st.text(f"of {count:,}, at {minutes:.0f}:{rest:05.2f}")
        if not mending.is_trial:
            pins(mending).show(st.toggle, "Paint on this frame only")


def pins(mending: ClipMending) -> Field:
    return _field(mending, "pins", False)


def choose_span(mending: ClipMending) -> None:
    count, locked = mending.clip.count, mending.is_busy
    span = _field(mending, "span", (1, count))
    if span.read() != (ends := (mending.span.start + 1, mending.span.stop)):
        span.assign(ends)

    def limit(first: int, last: int) -> None:
        mending.limit_to(range(min(first, last) - 1, max(first, last)))

    def act(action: partial[None]) -> None:
        action()
        show_marks_in_widgets(mending)

    if count > 1:
        span.show(
            st.slider,
            "These marks apply to frames",
            lambda: limit(*span.read()),
            min_value=1,
            max_value=count,
            disabled=locked,
        )
    if not mending.is_short:
        here = mending.place + 1
        with st.container(horizontal=True):
            starts = partial(limit, here, max(here, ends[1]))
            stops = partial(limit, min(here, ends[0]), here)
            button("From here", "span-from", starts, disabled=locked, width="stretch")
            button("To here", "span-to", stops, disabled=locked, width="stretch")
    button(
        "Keep them, and mark others",
        "keep-marks",
        partial(act, partial(mending.keep_marks)),
        help="Put these marks by with their frames, and begin new ones for other frames.",
        disabled=locked or mending.edited.is_empty,
        width="stretch",
    )
    for number, kept in enumerate(mending.kept):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            small_text(f"Marks on {kept.span.start + 1:,}–{kept.span.stop:,}")
            for label, action in (("Edit", mending.edit), ("Remove", mending.remove)):
                press = partial(act, partial(action, kept))
                button(label, f"{label}-set-{number}", press, type="tertiary", disabled=locked)


def _field(mending: ClipMending, name: str, default: object) -> Field:
    return field(f"{name}-{mending.clip_id}", default)
