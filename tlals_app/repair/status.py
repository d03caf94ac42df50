"""The line under the Repair page's buttons."""

import streamlit as st

from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.marks import Marks
from tlals_app.repair.mending import Mending
from tlals_app.repair.work import Work
from tlals_app.shell.widgets import activity, notice, small_text


def status(mending: Mending) -> None:
    job, marks, version = mending.job, mending.marks, mending.version
    kind = "clip" if isinstance(mending, ClipMending) else "photo"
    if job and job.active:
        doing = "Looking for damage…" if mending.is_searching else _time_left(job, kind)
        st.progress(min(job.fraction or 0.0, 1.0), activity(job, doing))
    elif job and job.error:
        notice("error", job.error)
    elif isinstance(mending, ClipMending) and not mending.is_short:
        small_text(_in_long_clip(mending))
    elif marks.share == 1:
        notice("error", f"The whole {kind} is marked, so there is nothing to repair it from.")
    elif marks.share or marks.search:
        small_text(" ".join(filter(None, [_marked(marks), _found(marks)])))
    elif version.has_gaps:
        small_text(f"The {kind} has NaN values, which Repair will fill.")
    else:
        advice = "Press Find damage, or paint over the damage. Then press Repair."
        small_text(" ".join(version.notes) if mending.earlier else advice)


def _in_long_clip(mending: ClipMending) -> str:
    marks, parts = mending.marks, [*mending.outcome]
    if mending.is_trial:
        parts.append("Press Repair for the whole clip, or Step back to change the marks.")
    elif marks.share or marks.search:
        parts += [f"{sum(marks.counts):,} pixels are marked on this frame.", _found(marks)]
    if not (mending.is_trial or mending.edited.is_empty or mending.place in mending.span):
        parts.append("The marks that you are editing do not apply to this frame.")
    return " ".join(parts) or "Go to the damage and mark it. Then press Try here, or Repair."


def _marked(marks: Marks) -> str:
    if not marks.share:
        return ""
    marked = f"{sum(marks.counts):,} pixels are marked"
    if marks.version.clip:
        return f"{marked}, on {sum(map(bool, marks.counts))} of {len(marks.counts)} frames."
    return f"{marked}, {marks.share:.2%} of the photo."


def _found(marks: Marks) -> str:
    if not marks.search:
        return ""
    if any(found.any() for found in marks.found):
        return "Check what was found, erase any mark that belongs in the picture, and press Repair."
    return "No damage was found. A higher sensitivity finds more."


def _time_left(job: Work, kind: str) -> str:
    if not job.live or not job.fraction:
        return "Making a smooth start…" if kind == "photo" else "Reading the first frames…"
    if job.fraction >= 1:
        return f"Writing the {kind}…"
    seconds, fraction = job.live
    if job.fraction - fraction < 0.02 and job.seconds - seconds < 20:  # too little to judge by
        return "Repairing…"
    left = (job.seconds - seconds) / max(job.fraction - fraction, 1e-6) * (1 - job.fraction)
    return (
        f"Repairing: about {f'{left / 60:.0f} min' if left > 100 else f'{left + 0.5:.0f} s'} left"
    )
