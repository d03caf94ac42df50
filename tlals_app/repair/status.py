"""The line under the Repair page's buttons."""

import streamlit as st

from tlals_app.repair.marks import Marks
from tlals_app.repair.mending import Mending
from tlals_app.repair.work import Work
from tlals_app.shell.widgets import activity, notice, small_text


def status(mending: Mending) -> None:
    job, marks, version = mending.job, mending.marks, mending.version
    kind = "clip" if version.clip else "photo"
    if job and job.active:
        doing = "Looking for damage…" if mending.is_searching else _time_left(job, kind)
        st.progress(min(job.fraction or 0.0, 1.0), activity(job, doing))
    elif job and job.error:
        notice("error", job.error)
    elif marks.share == 1:
        notice("error", f"The whole {kind} is marked, so there is nothing to repair it from.")
    elif marks.share or marks.search:
        small_text(" ".join(filter(None, [_marked(marks), _found(marks)])))
    elif version.has_gaps:
        small_text(f"The {kind} has NaN values, which Repair will fill.")
    else:
        advice = "Press Find damage, or paint over the damage. Then press Repair."
        small_text(" ".join(version.notes) if mending.earlier else advice)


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
        return "Making a smooth start…"
    if job.fraction >= 1:
        return f"Writing the {kind}…"
    seconds, fraction = job.live
    if job.fraction - fraction < 0.02:  # too little to judge the pace by
        return "Repairing…"
    left = (job.seconds - seconds) / (job.fraction - fraction) * (1 - job.fraction)
    return (
        f"Repairing: about {f'{left / 60:.0f} min' if left > 100 else f'{left + 0.5:.0f} s'} left"
    )
