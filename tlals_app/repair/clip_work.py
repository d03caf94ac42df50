"""The Repair page's jobs for a clip: opening it, trying its marks, and repairing all of it."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tlals_app.repair.mark_sets import MarkSet, marked
from tlals_app.repair.versions import Version
from tlals_app.repair.work import report
from tlals_app.shell.jobs import Job
from tlals_core import InputError
from tlals_core.imaging.clip_files.background import frames_of
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import CLIP_FORMATS, MOVIES
from tlals_core.imaging.clip_files.reader import is_movie, open_clip
from tlals_core.imaging.clip_files.repair import repair_frames
from tlals_core.imaging.clip_files.writer import write_clip
from tlals_core.imaging.files import Picture, read_image

SHORT_FRAMES, SHORT_PIXELS = 300, 30 * 10**6  # a clip within both is held whole
_READING_BACK = 0.07  # of a repair's time, roughly, goes to opening its result


class Upload:
    """A clip's file, in a folder that also takes its results. The folder goes when this does."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self._folder = TemporaryDirectory(prefix="tlals-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name, "upload")
        try:
            self.path.write_bytes(content)
        except OSError as error:
            self.close()
            raise InputError(f"It cannot be kept on the server: {error.strerror}.") from error

    def close(self) -> None:
        self._folder.cleanup()


@dataclass(frozen=True, eq=False)
class Result:
    """The first `sets` sets of marks have been repaired in `clip`, which is the file at `path`."""

    path: Path
    clip: Clip
    lossless: bool
    sets: int
    count: int  # of the frames that were repaired
    summary: str
    notes: tuple[str, ...]


class _StoppedError(BaseException):
    """Not an Exception, which a reader would take for damage in its file."""


def is_short(clip: Clip) -> bool:
    return clip.count <= SHORT_FRAMES and clip.count * clip.size[0] * clip.size[1] <= SHORT_PIXELS


def check(upload: Upload, job: Job[Any]) -> Picture | Clip | None:
    """An animation or a stack that cannot be a clip still has a first frame."""

    def watch(share: float) -> None:
        job.fraction = share
        if job.stop_requested:
            raise _StoppedError

    try:
        return open_clip(upload.path, watch=watch)
    except _StoppedError:
        return None
    except InputError as error:
        if is_movie(upload.path):
            raise
        picture = read_image(upload.path)
        return replace(picture, notes=(str(error), *picture.notes))


def try_out(
    clip: Clip, sets: Sequence[MarkSet], places: range, options: dict[str, Any], job: Job[Any]
) -> tuple[Version, Version] | None:
    """Those frames as they were, and as repaired."""
    frames = tuple(islice(clip.frames(places.start), len(places)))
    done = tuple(_repaired(clip, sets, iter(frames), places, options, job, 1))
    if len(done) < len(frames):
        return None
    note = f"This is a trial on frames {places.start + 1:,} to {places.stop:,}."
    before = Version(frames, clip, clip.gain, clip.notes, first=places.start)
    after = replace(before, frames=done, notes=(note,))
    before.on_screen, after.on_screen  # noqa: B018  (made here, so that the page need not wait)
    return None if job.stop_requested else (before, after)


def mend(
    clip: Clip,
    sets: Sequence[MarkSet],
    folder: Path,
    format: str,
    lossless: bool,
    options: dict[str, Any],
    job: Job[Any],
) -> Result | None:
    """After a stop, a short clip goes on as it was, and a long movie ends there."""
    path, count = folder / f"{uuid.uuid4().hex}{CLIP_FORMATS[format][0]}", 0

    def frames() -> Iterator[Frame]:
        nonlocal count
        with closing(frames_of(clip)) as reading:
            places, share = range(clip.count), 1 - _READING_BACK
            for frame in _repaired(clip, sets, reading, places, options, job, share):
                count += 1
                yield frame
        if count < clip.count and not (count and (is_short(clip) or format in MOVIES)):
            raise _StoppedError
        if count < clip.count and is_short(clip):
            yield from clip.frames(count)

    try:
        notes = write_clip(clip, frames(), path, lossless=lossless)
    except _StoppedError:
        return None
    written = open_clip(path, watch=lambda read: report(job, 1 - _READING_BACK * (1 - read)))
    summary = f"Repaired in {job.seconds:.1f} s."
    if count < clip.count:
        summary = f"Stopped early, with {count:,} of the {clip.count:,} frames repaired."
        summary += "" if is_short(clip) else " The download ends there."
    return Result(path, written, lossless, len(sets), count, summary, notes)


def _repaired(
    clip: Clip,
    sets: Sequence[MarkSet],
    frames: Iterator[Frame],
    places: range,
    options: dict[str, Any],
    job: Job[Any],
    share: float,
) -> Iterator[Frame]:
    """They are the first `share` of the job."""

    def watch(done: float) -> bool:
        report(job, share * done / len(places))
        return job.stop_requested

    def until_stopped() -> Iterator[Frame]:
        """A search of a window's frames can take a minute."""
        for frame in frames:
            yield frame
            if job.stop_requested:
                return

    return repair_frames(
        marked(sets, until_stopped(), places.start, np.zeros(clip.size, bool), clip.gain),
        watch=watch,
        is_interlaced=clip.is_interlaced,
        fill_transparent=any(mark_set.transparent for mark_set in sets),
        **options,
    )
