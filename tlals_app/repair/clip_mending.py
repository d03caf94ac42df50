"""The Repair page's state for a clip, which stays on disk. Each repair starts from the upload."""

import uuid
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tlals_app.repair import clip_work
from tlals_app.repair.clip_work import Result, Upload, is_short
from tlals_app.repair.frame_cursor import FrameCursor
from tlals_app.repair.mark_sets import MarkSet, marked
from tlals_app.repair.marks import Marks, Masks
from tlals_app.repair.mending import Mending
from tlals_app.repair.versions import Version
from tlals_app.shell import pictures
from tlals_app.shell.jobs import Job
from tlals_app.shell.strokes import FrameStroke
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.masks import FrameMasks, frame_masks

TRIAL_SECONDS, TRIAL_PIXELS, TRIAL_FRAMES = 2, 100 * 10**6, 120
FEWEST_TRIAL_FRAMES = 12


class ClipMending(Mending):
    """`opened` and `version` have the frames in view: all of a short clip, and otherwise the one
    at `place` or those of a trial. `marks` are the set that is being edited, on those frames.
    """

    def __init__(self, upload: Upload, clip: Clip) -> None:
        super().__init__(upload.name, clip.first.picture)
        self.clip, self.folder, self._upload = clip, upload.path.parent, upload
        self._notes = clip.notes + pictures.brightening_notes(clip.gain)
        self.clip_id, self.place, self.is_short = self.id, 0, is_short(clip)
        self.kept: list[MarkSet] = []
        self.result: Result | None = None  # It can be downloaded until there is another.
        self._shows_result = False
        self._edited = MarkSet(range(clip.count))
        self._trial: tuple[Version, Version] | None = None
        self._cursors = FrameCursor(), FrameCursor()
        self._step = uuid.uuid4().hex  # the canvas chooses its tool anew when this changes
        self.opened = self._view((clip.first,), range(1))
        self._show()
        self.marks = replace(self.marks, transparent=self.opened.has_transparency)

    @property
    def span(self) -> range:
        return self._edited.span

    @property
    def edited(self) -> MarkSet:
        return self._edited.updated(self.marks)

    @property
    def is_trial(self) -> bool:
        return self._trial is not None

    @property
    def can_repair(self) -> bool:
        if self.is_short and self.marks.share == 1:
            return False
        may_have_gaps = self.clip.first.picture.pixels.dtype.kind == "f"
        return bool(self.kept) or not self.edited.is_empty or may_have_gaps

    @property
    def can_step_back(self) -> bool:
        return not self.is_busy and (self.is_trial or self._shows_result)

    @property
    def outcome(self) -> tuple[str, ...]:
        """What to say of the trial or the result in view."""
        if self._trial:
            return self.version.notes
        return (self.result.summary,) if self.result and self._shows_result else ()

    def look_at(self, place: int) -> None:
        if not (self.is_searching and self.is_busy):
            self.collect()
            self._edited, self.place = self.edited, place
            if self._trial:
                self._trial, self._step = None, uuid.uuid4().hex
            self._show()

    def limit_to(self, span: range) -> None:
        self._edited, first = replace(self._edited, span=span), self.version.first
        self.marks = replace(self.marks, span=range(span.start - first, span.stop - first))

    def pin_new_strokes(self, pins: bool) -> None:
        """The brush for a single frame knows nothing of frames."""
        known, strokes = self._edited.strokes, self.marks.strokes
        if self.version.clip or self.is_busy:
            return
        if pins:
            pinned = tuple(
                s
                if isinstance(s, FrameStroke) or s in known
                else FrameStroke(s.erase, s.radius, s.points, 0)
                for s in strokes
            )
            self.marks = self.marks if pinned == strokes else self.marks.with_strokes(pinned)
        self._edited = self.edited

    def keep_marks(self) -> None:
        """Put the edited set by, and begin another."""
        self._put_by()
        self._show()

    def edit(self, mark_set: MarkSet) -> None:
        if mark_set in self.kept and not self.is_busy:
            self._put_by()
            self.kept.remove(mark_set)
            self._edited = mark_set
            self._show_original()

    def remove(self, mark_set: MarkSet) -> None:
        if mark_set in self.kept and not self.is_busy:
            self.kept.remove(mark_set)
            self._edited = self.edited
            self._show_original()

    def step_back(self) -> None:
        """From a trial or a result to the marks that made it."""
        if self.can_step_back:
            self._edited, self.job = self.edited, None
            if self._edited.is_empty and self.kept:
                self._edited = self.kept.pop()
            self._show_original()

    def try_out(self, owner: str, effort: str, texture: bool) -> None:
        work = partial(clip_work.try_out, self.clip, self._sets(), self._trial_places())
        self._begin(owner, work, effort, texture)

    def start_whole(
        self, owner: str, effort: str, texture: bool, format: str, lossless: bool
    ) -> None:
        work = partial(clip_work.mend, self.clip, self._sets(), self.folder, format, lossless)
        self._begin(owner, work, effort, texture)

    def collect(self) -> bool:
        job = self.job
        if self.is_searching or not (job and not job.active and job.result):
            return super().collect()
        self.job = None
        self._put_by()
        self._trial, self._step = None, uuid.uuid4().hex
        if not isinstance(job.result, Result):
            self._trial = job.result
        else:
            if self.result:
                self._cursors[1].close()
                with suppress(OSError):
                    self.result.path.unlink()
            self.result, self._shows_result = job.result, True
        self._show()
        return True

    def close(self) -> None:
        super().close()
        self.kept, self.result, self._trial = [], None, None
        self._edited, self._cursors = MarkSet(range(1)), (FrameCursor(), FrameCursor())
        self._upload.close()

    def _masks_in(self, content: bytes, invert: bool, scale: bool) -> FrameMasks:
        return frame_masks(content, self.clip, invert=invert, scale=scale)

    def _begin(self, owner: str, work: Any, effort: str, texture: bool) -> None:
        if not (self.is_busy or self.collect()) and self.can_repair:
            options = {"effort": effort, "texture": texture}
            self.is_searching, self.job = False, Job(owner, "repair", partial(work, options))

    def _sets(self) -> list[MarkSet]:
        edited = self.edited
        return [*self.kept, *[edited] * (not edited.is_empty)]

    def _put_by(self) -> None:
        self.kept, self._edited = self._sets(), MarkSet(range(self.clip.count))

    def _show_original(self) -> None:
        self._shows_result, self._trial, self._step = False, None, uuid.uuid4().hex
        self._show()

    def _trial_places(self) -> range:
        clip, now = self.clip, self.clip.seconds[self.place]
        ends = np.searchsorted(clip.seconds, [now - TRIAL_SECONDS / 2, now + TRIAL_SECONDS / 2])
        most = min(TRIAL_PIXELS // (clip.size[0] * clip.size[1]), TRIAL_FRAMES, clip.count)
        length = min(max(int(ends[1] - ends[0]), FEWEST_TRIAL_FRAMES), most)
        first = min(max(self.place - length // 2, 0), clip.count - length)
        return range(first, first + length)

    def _show(self) -> None:
        """Put the frames in view, as repaired if they have been, with the marks still to be."""
        if self._trial:
            (self.opened, shown), repaired = self._trial, len(self.kept)
        else:
            places = range(self.clip.count) if self.is_short else range(self.place, self.place + 1)
            if self.opened.places != places:
                self.opened = self._view(self._cursors[0].frames(self.clip, places), places)
            shown, repaired = self._of_result(places)
        self.opened.id = shown.id = self._step
        self.id = self._step if self._trial else self.clip_id  # A trial gets a canvas of its own.
        self.earlier = [] if shown is self.opened else [Marks(self.opened)]
        self.marks = self._edited.on(shown, self._masks(self.kept[repaired:]))

    def _of_result(self, places: range) -> tuple[Version, int]:
        result = self.result if self._shows_result else None
        if result is None or (places.start >= result.count and not self.is_short):
            return self.opened, 0
        # A GIF may have fewer frames, so they are found by their times.
        old, new = (clip.seconds - clip.seconds[0] for clip in (self.clip, result.clip))
        found = list(places)
        if result.clip.count not in (self.clip.count, result.count):
            found = (np.searchsorted(new[:-1], old[found] + 0.005, "right") - 1).tolist()
        frames = self._cursors[1].frames(result.clip, range(found[0], found[-1] + 1))
        shown = self._view(
            tuple(
                replace(frames[at - found[0]], start=frame.start, duration=frame.duration)
                for at, frame in zip(found, self.opened.frames, strict=True)
            ),
            places,
        )
        shown.notes, shown.gain = (result.summary,), result.clip.gain
        if self.is_short:
            shown.filled = self._masks(self.kept[: result.sets]) or ()
        return shown, result.sets

    def _view(self, frames: tuple[Frame, ...], places: range) -> Version:
        reel = self.clip if self.is_short else None
        return Version(frames, reel, self.clip.gain, self._notes, first=places.start)

    def _masks(self, sets: list[MarkSet]) -> Masks | None:
        view, blank = self.opened, np.zeros(self.clip.size, bool)
        pairs = marked(sets, view.frames, view.first, blank, view.gain)
        return tuple(mask for _, mask in pairs) if sets else None
