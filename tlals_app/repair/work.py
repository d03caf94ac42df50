"""Finding and repairing: each job takes the marks as they were, and gives those to show next."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from tlals_app.repair.marks import Marks, Search, shifted
from tlals_app.repair.versions import Version
from tlals_app.shell.jobs import Job
from tlals_core import InputError, Progress, StopReason
from tlals_core.imaging.damage.finding import Evidence
from tlals_core.imaging.repair import repair

Work = Job[Marks | None]


def find(marks: Marks, in_strokes: bool, job: Work) -> Marks | None:
    """With `in_strokes` the strokes say where to look, and are marks no longer."""
    version = marks.version
    evidence = list(marks.search.evidence) if marks.search else []
    for place in range(len(evidence), len(version.frames)):
        if job.stop_requested:
            return None
        evidence.append(Evidence.in_picture(version.picture_of(place), version.gain))
        job.fraction = len(evidence) / len(version.frames)
    search = Search(tuple(evidence))
    if in_strokes:
        search = Search(
            search.evidence, marks.strokes_alone(), shifted(marks.strokes, version.first)
        )
    found = replace(marks, search=search, strokes=marks.guides if in_strokes else marks.strokes)
    found.overlay  # noqa: B018  (made here, so that the page need not wait for it)
    return None if job.stop_requested else found


def mend(marks: Marks, options: dict[str, Any], job: Work) -> Marks | None:
    """For a photo."""

    def watch(progress: Progress) -> bool:
        report(job, progress.fraction)
        return job.stop_requested

    (frame,), gain = marks.version.frames, marks.version.gain
    guides = [guide.in_pixels(*marks.version.size) for guide in marks.guides]
    options = options | {"fill_transparent": marks.transparent, "guides": guides}
    picture, result = repair(frame.picture, marks.masks[0], callback=watch, **options)
    job.fraction = 1.0
    note = f"Repaired in {job.seconds:.1f} s. Only the marked pixels have changed."
    if result.stop_reason is StopReason.STOPPED:
        note = "Stopped early, so the fill is only rough. Step back to run it again."
    seed = options["seed"] if result.textured else None
    version = Version((replace(frame, content=picture),), None, gain, (note,), marks.masks, seed)
    with suppress(InputError):  # It is shown beside the download, and another format may do.
        version.encoded(version.usual_format)
    version.on_screen  # noqa: B018
    return Marks(version, sensitivity=marks.sensitivity)


def report(job: Job[Any], fraction: float | None) -> None:
    # Time left is judged from the first report on: the smooth start comes before it.
    job.live = job.live or (job.seconds, fraction)
    job.fraction = fraction
