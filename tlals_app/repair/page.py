"""The Repair page."""

from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import streamlit as st

from tlals_app.repair import sidebar
from tlals_app.repair.mending import Mending, RepairDesk
from tlals_app.shell import components
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.jobs import Job
from tlals_app.shell.strokes import Stroke
from tlals_app.shell.widgets import activity, download, live, notice, small_text
from tlals_core import InputError
from tlals_core.imaging.files import OUTPUT_FORMATS
from tlals_core.imaging.patches.recipe import EFFORTS
from tlals_core.imaging.repair import has_gaps


def show(desk: RepairDesk) -> None:
    mending = desk.mending = desk.mending or sidebar.sample()
    if mending.collect():
        sidebar.show_marks_in_widgets(mending)
    with st.sidebar:
        sidebar.choose_photo(desk, mending)
        sidebar.choose_marks(mending)
    with st.container(horizontal=True, vertical_alignment="center"):
        _controls(desk, mending)
        notes = _downloads(mending)
    with st.container():
        for note in notes:
            notice("warning", note)
        live([mending.job], lambda: _status(mending))
    _canvas(mending)


def _controls(desk: RepairDesk, mending: Mending) -> None:
    def step_back() -> None:
        mending.step_back()
        sidebar.show_marks_in_widgets(mending)

    mask = mending.marks.mask
    can_run = (mask.any() or has_gaps(mending.version.picture)) and not mask.all()
    if mending.job and mending.job.active:
        st.button("Stop", icon=":material/stop:", on_click=mending.job.stop, width=110)
    elif st.button(
        "Repair", icon=":material/healing:", type="primary", disabled=not can_run, width=110
    ):
        mending.start(desk.owner, st.session_state["repair-effort"])
        st.rerun()
    st.segmented_control(
        "Effort",
        EFFORTS,
        default="balanced",
        required=True,
        format_func=str.capitalize,
        key="repair-effort",
        persist_state="session",
        label_visibility="collapsed",
    )
    st.button(
        "Step back",
        icon=":material/undo:",
        on_click=step_back,
        disabled=not mending.earlier or mending.is_busy,
    )
    st.space("stretch")


def _downloads(mending: Mending) -> tuple[str, ...]:
    """Returns what there is to say about the chosen format."""
    version, stem = mending.version, file_stem(PurePath(mending.name).stem)
    chosen = st.sidebar.selectbox(
        "Format of the download",
        OUTPUT_FORMATS,
        OUTPUT_FORMATS.index(version.picture.lossless_format),
        key=f"format-{mending.id}",
        persist_state="session",
    )
    file, notes = None, tuple[str, ...]()
    if mending.earlier:
        try:
            file = version.encoded(chosen)
            notes = file.notes
        except InputError as error:
            notes = (str(error),)
    if file:
        name = f"{stem}-repaired{file.suffix}"
        download("Download image", file.data, name, file.mime)
    else:
        download("Download image", b"", "", "")
    with st.sidebar:
        download(
            "Download mask",
            mending.marks.mask_png,
            f"{stem}-mask.png",
            "image/png",
            help="What is marked now or, with nothing marked, what the last repair filled.",
        )
    return notes


def _status(mending: Mending) -> None:
    job, mask = mending.job, mending.marks.mask
    if job and job.active:
        st.progress(min(job.fraction or 0.0, 1.0), activity(job, _time_left(job)))
    elif job and job.error:
        notice("error", job.error)
    elif mask.all():
        notice("error", "The whole photo is marked, so there is nothing to repair it from.")
    elif count := np.count_nonzero(mask):
        small_text(f"{count:,} pixels are marked, {count / mask.size:.2%} of the photo.")
    elif has_gaps(mending.version.picture):
        small_text("The photo has NaN values, which Repair will fill.")
    else:
        small_text(" ".join(mending.version.notes) or "Paint over the damage, then press Repair.")


def _time_left(job: Job[Any]) -> str:
    if not job.live or not job.fraction:
        return "Making a smooth start…"
    if job.fraction >= 1:
        return "Writing the image…"
    seconds, fraction = job.live
    if job.fraction - fraction < 0.02:  # too little to judge the pace by
        return "Repairing…"
    left = (job.seconds - seconds) / (job.fraction - fraction) * (1 - job.fraction)
    return (
        f"Repairing: about {f'{left / 60:.0f} min' if left > 100 else f'{left + 0.5:.0f} s'} left"
    )


def _canvas(mending: Mending) -> None:
    def keep(strokes: tuple[Stroke, ...]) -> None:
        mending.marks = mending.marks.with_strokes(strokes)

    marks, url = mending.marks, components.image_url
    height, width = marks.mask.shape
    data = {
        "url": url(mending.version.on_screen, "photo"),
        "before": url(mending.opened.on_screen, "before") if mending.earlier else None,
        "marks": url(marks.overlay, "marks") if marks.overlay else None,
        "width": width,
        "height": height,
        "grow": marks.grow,
        "step": mending.version.id,
        "canPick": marks.colour is not None,
        "locked": mending.is_busy,
        "canvasHeight": "max(calc(100vh - 325px), 320px)",
    }
    pick = partial(sidebar.pick_colour, mending)
    components.brush(f"photo-{mending.id}", data, marks.strokes, keep, pick)
