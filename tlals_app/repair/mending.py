"""The Repair page's state: a photo, the marks on it, and the repairs made so far."""

import uuid
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from tlals_app.repair import work
from tlals_app.repair.marks import Marks, MaskUpload
from tlals_app.repair.versions import Version
from tlals_app.shell import pictures
from tlals_app.shell.jobs import Job
from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.clip_files.masks import FrameMasks
from tlals_core.imaging.files import Picture
from tlals_core.imaging.masks import MaskSizeError, read_mask

MAX_STEPS = 10


class Mending:
    def __init__(self, name: str, source: Picture) -> None:
        self.name, self.id = name, uuid.uuid4().hex
        self.opened = _first_version(source)
        self.marks = Marks(self.opened)
        self.earlier: list[Marks] = []
        self.job: Job[Any] | None = None
        self.is_searching = False  # what `job` is for
        self._repaired: Marks | None = None

    @property
    def version(self) -> Version:
        return self.marks.version

    @property
    def is_busy(self) -> bool:
        return bool(self.job and self.job.active)

    @property
    def can_repair(self) -> bool:
        return self.marks.share < 1 and (self.marks.share > 0 or self.version.has_gaps)

    @property
    def can_step_back(self) -> bool:
        return bool(self.earlier) and not self.is_busy

    @property
    def can_try_another(self) -> bool:
        """Not once there are new marks, which would be lost."""
        return self.version.seed is not None and not self.marks.share

    def read_mask(
        self, name: str, content: bytes, invert: bool = False, scale: bool = False
    ) -> None:
        """A mask of another size is kept, unused, until it may be scaled."""
        places = self.version.places
        try:
            masks = self._masks_in(content, invert, scale)
            files = list(islice(masks(places.start), len(places)))
        except MaskSizeError as error:
            upload = MaskUpload(name, content, invert, scale, (str(error),), fits=False)
            self.marks = replace(self.marks, file=upload, from_file=None)
        else:
            upload = MaskUpload(name, content, invert, scale, files[0].notes, not scale, masks)
            self.marks = replace(self.marks, file=upload, from_file=tuple(f.missing for f in files))

    def _masks_in(self, content: bytes, invert: bool, scale: bool) -> FrameMasks:
        size, turn = self.version.size, self.version.picture.orientation
        file = read_mask(content, size, invert=invert, scale=scale, orientation=turn)
        return lambda _: iter([file])

    def find(self, owner: str, in_strokes: bool = False) -> None:
        if not (self.is_busy or self.collect()):
            self.is_searching = True
            self.job = Job(owner, "repair", partial(work.find, self.marks, in_strokes))

    def start(self, owner: str, effort: str, texture: bool = True) -> None:
        if not (self.is_busy or self.collect()) and self.can_repair:
            self._mend(owner, self.marks, effort=effort, texture=texture, seed=0)

    def try_another(self, owner: str, effort: str) -> None:
        """The last repair again, with the next seed."""
        if not (self.is_busy or self.collect()) and self.can_try_another:
            seed = (self.version.seed or 0) + 1
            self._mend(owner, self.earlier[-1], effort=effort, texture=True, seed=seed)

    def _mend(self, owner: str, marks: Marks, **options: object) -> None:
        self.is_searching, self._repaired = False, marks
        self.job = Job(owner, "repair", partial(work.mend, marks, options))

    def collect(self) -> bool:
        """Take in what a job has finished."""
        job = self.job
        if not (job and not job.active and job.result):
            return False
        repaired, self._repaired = self._repaired, None
        if repaired and not self.is_searching and repaired.version is self.version:
            self.earlier.append(replace(repaired))
            if len(self.earlier) > MAX_STEPS:
                del self.earlier[1]
                self.earlier[1].version.seed = None  # The marks that made it are gone.
        self.marks, self.job = job.result, None
        return True

    def close(self) -> None:
        """Let go of the photos: Streamlit keeps old widgets' callbacks, and they refer to this."""
        if self.job:
            self.job.stop()
            self.job.result = None
        self.opened = _first_version(Picture(np.zeros((1, 1), np.uint8)))
        self.marks, self.earlier, self.job, self._repaired = Marks(self.opened), [], None, None

    def step_back(self) -> None:
        if self.can_step_back:
            self.marks, self.job = self.earlier.pop(), None


def _first_version(picture: Picture) -> Version:
    frame, gain = Frame(picture, Fraction(0), Fraction(0)), picture.brightening()
    return Version((frame,), None, gain, picture.notes + pictures.brightening_notes(gain))
