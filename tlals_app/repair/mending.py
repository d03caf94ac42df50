"""The Repair page's state: a photo or a clip, the marks on it, and the repairs made so far."""

import uuid
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from tlals_app.repair import work
from tlals_app.repair.marks import Marks, MaskUpload
from tlals_app.repair.versions import Version
from tlals_app.shell import pictures
from tlals_app.shell.jobs import Job
from tlals_app.shell.workspace import Desk
from tlals_core import InputError
from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits
from tlals_core.imaging.clip_files.masks import frame_masks
from tlals_core.imaging.clip_files.reader import has_several_frames, is_movie, open_clip
from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.masks import MaskSizeError, read_mask

MAX_STEPS = 10
MAX_CLIP_STEPS = 3
CLIP_LIMITS = Limits(frames=300, all_pixels=150e6)  # since the page holds every frame


def read_upload(content: bytes) -> Picture | Clip:
    """An animation or a stack that cannot be a clip still has a first frame."""
    if not has_several_frames(content):
        return read_image(content)
    try:
        return open_clip(content, CLIP_LIMITS)
    except InputError as error:
        hint = " The command tlals inpaint takes longer clips." * (" frames." in str(error))
        if is_movie(content):
            raise InputError(f"{error}{hint}") from None
        picture = read_image(content)
        return replace(picture, notes=(f"{error}{hint}", *picture.notes))


class Mending:
    def __init__(self, name: str, source: Picture | Clip) -> None:
        self.name, self.id = name, uuid.uuid4().hex
        self.opened = _first_version(source)
        self.marks = Marks(self.opened)
        self.earlier: list[Marks] = []
        self.job: work.Work | None = None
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
    def can_try_another(self) -> bool:
        """Not once there are new marks, which would be lost."""
        return self.version.seed is not None and not self.marks.share

    def read_mask(
        self, name: str, content: bytes, invert: bool = False, scale: bool = False
    ) -> None:
        """A mask of another size is kept, unused, until it may be scaled."""
        version = self.version
        try:
            if version.clip:
                files = list(frame_masks(content, version.clip, invert=invert, scale=scale)(0))
            else:
                turn = version.picture.orientation
                files = [
                    read_mask(content, version.size, invert=invert, scale=scale, orientation=turn)
                ]
        except MaskSizeError as error:
            upload = MaskUpload(name, content, invert, scale, (str(error),), fits=False)
            self.marks = replace(self.marks, file=upload, from_file=None)
        else:
            upload = MaskUpload(name, content, invert, scale, files[0].notes, fits=not scale)
            self.marks = replace(self.marks, file=upload, from_file=tuple(f.missing for f in files))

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
            if len(self.earlier) > (MAX_CLIP_STEPS if self.version.clip else MAX_STEPS):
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
        if self.earlier and not self.is_busy:
            self.marks, self.job = self.earlier.pop(), None


def _first_version(source: Picture | Clip) -> Version:
    if isinstance(source, Clip):
        frames, clip, gain = tuple(source.frames(0)), source, source.gain
    else:
        frames, clip, gain = (Frame(source, Fraction(0), Fraction(0)),), None, source.brightening()
    return Version(frames, clip, gain, source.notes + pictures.brightening_notes(gain))


@dataclass(eq=False)
class RepairDesk(Desk):
    mending: Mending | None = None

    def close(self) -> None:
        if self.mending:
            self.mending.close()
        super().close()
