"""The Repair page's two jobs. Each takes the marks as they were, and gives those to show next."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from tlals_app.repair.marks import Marks, Search
from tlals_app.repair.versions import Version
from tlals_app.shell.jobs import Job
from tlals_core import InputError, Progress, StopReason
from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.clip_files.repair import repair_frames
from tlals_core.imaging.damage.finding import Evidence
from tlals_core.imaging.repair import repair

Work = Job[Marks | None]


def find(marks: Marks, in_strokes: bool, job: Work) -> Marks | None:
    """With `in_strokes` the strokes say where to look, and are marks no longer."""
    version = marks.version
    evidence = list(marks.search.evidence) if marks.search else []
    for frame in version.frames[len(evidence) :]:
        if job.stop_requested:
            return None
        evidence.append(Evidence.in_picture(frame.picture, version.gain))
        job.fraction = len(evidence) / len(version.frames)
    search = Search(tuple(evidence), marks.strokes_alone() if in_strokes else None)
    found = replace(marks, search=search, strokes=() if in_strokes else marks.strokes)
    found.overlay  # noqa: B018  (made here, so that the page need not wait for it)
    return None if job.stop_requested else found


def mend(marks: Marks, options: dict[str, Any], job: Work) -> Marks | None:
    old = marks.version
    options = options | {"fill_transparent": marks.transparent}
    frames, note, has_texture = (_mend_clip if old.clip else _mend_photo)(marks, options, job)
    job.fraction = 1.0
    promise = "" if old.clip else " Only the marked pixels have changed."
    note = note or f"Repaired in {job.seconds:.1f} s.{promise}"
    seed = options["seed"] if has_texture else None
    version = Version(frames, old.clip, old.gain, (note,), marks.masks, seed)
    with suppress(InputError):  # It is shown beside the download, and another format may do.
        version.encoded(version.usual_format)
    version.on_screen  # noqa: B018
    return Marks(version, sensitivity=marks.sensitivity)


def _mend_photo(
    marks: Marks, options: dict[str, Any], job: Work
) -> tuple[tuple[Frame, ...], str | None, bool]:
    def watch(progress: Progress) -> bool:
        _report(job, progress.fraction)
        return job.stop_requested

    (frame,) = marks.version.frames
    picture, result = repair(frame.picture, marks.masks[0], callback=watch, **options)
    note = None
    if result.stop_reason is StopReason.STOPPED:
        note = "Stopped early, so the fill is only rough. Step back to run it again."
    return (replace(frame, content=picture),), note, result.textured


def _mend_clip(
    marks: Marks, options: dict[str, Any], job: Work
) -> tuple[tuple[Frame, ...], str | None, bool]:
    def watch(frames: float) -> bool:
        _report(job, frames / len(old))
        return job.stop_requested

    old, note = marks.version.frames, None
    options = options | {
        "is_interlaced": bool(marks.version.clip and marks.version.clip.is_interlaced)
    }
    done = list(repair_frames(zip(old, marks.masks, strict=True), watch=watch, **options))
    if len(done) < len(old):
        note = f"Stopped early, with {len(done)} of the {len(old)} frames repaired."
    return (*done, *old[len(done) :]), note, False


def _report(job: Work, fraction: float | None) -> None:
    # Time left is judged from the first report on: the smooth start comes before it.
    job.live = job.live or (job.seconds, fraction)
    job.fraction = fraction
