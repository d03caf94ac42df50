"""The Repair page's state: a photo, the marks on it, and the repairs made so far."""

import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tlals_app.shell import pictures
from tlals_app.shell.jobs import Job
from tlals_app.shell.strokes import Stroke, painted
from tlals_app.shell.workspace import Desk
from tlals_core import Progress, StopReason
from tlals_core.imaging.files import Encoded, Picture, encode_image
from tlals_core.imaging.masks import (
    MaskSizeError,
    colour_mask,
    encode_mask,
    grow_mask,
    read_mask,
    transparent_mask,
)
from tlals_core.imaging.repair import has_transparency, repair
from tlals_core.support.arrays import Array, Mask

MAX_STEPS = 10


@dataclass(eq=False)
class Version:
    """The photo as it was opened, or after one repair of the pixels in `filled`."""

    picture: Picture
    filled: Mask | None = None
    notes: tuple[str, ...] = ()
    gain: int = 1  # on screen only, and the same for all versions of a photo
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    _encoded: dict[str, Encoded] = field(default_factory=dict)

    @cached_property
    def preview(self) -> Array:
        return pictures.preview(self.picture, self.gain)

    @cached_property
    def on_screen(self) -> bytes:
        return pictures.for_screen(self.preview, self.picture.alpha)

    @cached_property
    def has_transparency(self) -> bool:
        return has_transparency(self.picture)

    def encoded(self, format: str) -> Encoded:
        if format not in self._encoded:
            self._encoded = {format: encode_image(self.picture, format)}
        return self._encoded[format]


@dataclass(frozen=True)
class MaskUpload:
    name: str
    content: bytes
    invert: bool
    scale: bool
    notes: tuple[str, ...]
    fits: bool


@dataclass(frozen=True, eq=False)
class Marks:
    """The damage on one version: a mask file, transparency and a colour, then the brush."""

    version: Version
    file: MaskUpload | None = None
    from_file: Mask | None = None
    transparent: bool = False
    colour: tuple[tuple[int, int, int], int] | None = None  # with its tolerance
    grow: int = 0
    strokes: tuple[Stroke, ...] = ()

    @cached_property
    def unpainted(self) -> Mask:
        picture = self.version.picture
        marked = np.zeros(picture.pixels.shape[:2], bool)
        if self.from_file is not None:
            marked |= self.from_file
        if self.transparent and self.version.has_transparency:
            marked |= transparent_mask(picture)
        if self.colour:
            marked |= colour_mask(self.version.preview, *self.colour)
        return grow_mask(marked, self.grow)

    @cached_property
    def overlay(self) -> bytes | None:
        return pictures.overlay(self.unpainted) if self.unpainted.any() else None

    @cached_property
    def mask(self) -> Mask:
        return painted(self.unpainted, self.strokes, self.grow)

    @cached_property
    def mask_png(self) -> bytes:
        """What is marked or, failing that, what the last repair filled. Empty if neither."""
        filled = self.version.filled
        mask = self.mask if self.mask.any() or filled is None else filled
        return encode_mask(mask) if mask.any() else b""

    def with_strokes(self, strokes: tuple[Stroke, ...]) -> "Marks":
        marks = replace(self, strokes=strokes)
        # A stroke changes neither of these, and on a large photo they are slow.
        vars(marks).update(unpainted=self.unpainted, overlay=self.overlay)
        return marks


class Mending:
    def __init__(self, name: str, picture: Picture) -> None:
        self.name, self.id = name, uuid.uuid4().hex
        gain = pictures.brightening(picture)
        notes = picture.notes + pictures.brightening_notes(gain)
        self.opened = Version(picture, notes=notes, gain=gain)
        self.marks = Marks(self.opened)
        self.earlier: list[Marks] = []
        self.job: Job[Version] | None = None

    @property
    def version(self) -> Version:
        return self.marks.version

    @property
    def is_busy(self) -> bool:
        return bool(self.job and self.job.active)

    def read_mask(
        self, name: str, content: bytes, invert: bool = False, scale: bool = False
    ) -> None:
        """A mask of another size is kept, unused, until it may be scaled."""
        picture = self.version.picture
        size = picture.pixels.shape[0], picture.pixels.shape[1]
        try:
            file = read_mask(
                content, size, invert=invert, scale=scale, orientation=picture.orientation
            )
        except MaskSizeError as error:
            upload = MaskUpload(name, content, invert, scale, (str(error),), fits=False)
            self.marks = replace(self.marks, file=upload, from_file=None)
        else:
            upload = MaskUpload(name, content, invert, scale, file.notes, fits=not scale)
            self.marks = replace(self.marks, file=upload, from_file=file.missing)

    def start(self, owner: str, effort: str) -> None:
        marks = self.marks

        def work(job: Job[Version]) -> Version:
            def watch(progress: Progress) -> bool:
                # Time left is judged from the first report on: the smooth start comes before it.
                job.live = job.live or (job.seconds, progress.fraction)
                job.fraction = progress.fraction
                return job.stop_requested

            picture, result = repair(
                marks.version.picture,
                marks.mask,
                fill_transparent=marks.transparent,
                effort=effort,
                callback=watch,
            )
            note = f"Repaired in {job.seconds:.1f} s. Only the marked pixels have changed."
            if result.stop_reason is StopReason.STOPPED:
                note = "Stopped early, so the fill is only rough. Step back to run it again."
            version = Version(picture, marks.mask, (note,), marks.version.gain)
            version.encoded(picture.lossless_format)
            version.on_screen  # noqa: B018  (made here, so that the page need not wait for it)
            return version

        self.job = Job(owner, "repair", work)

    def collect(self) -> bool:
        """Take a finished repair as the current version."""
        if not (self.job and not self.job.active and self.job.result):
            return False
        self.earlier.append(replace(self.marks))
        if len(self.earlier) > MAX_STEPS:
            del self.earlier[1]
        self.marks, self.job = Marks(self.job.result), None
        return True

    def close(self) -> None:
        """Let go of the photos: Streamlit keeps old widgets' callbacks, and they refer to this."""
        if self.job:
            self.job.stop()
            self.job.result = None
        self.opened = Version(Picture(np.zeros((1, 1), np.uint8)))
        self.marks, self.earlier, self.job = Marks(self.opened), [], None

    def step_back(self) -> None:
        if self.earlier:
            self.marks = self.earlier.pop()


@dataclass(eq=False)
class RepairDesk(Desk):
    mending: Mending | None = None

    def close(self) -> None:
        if self.mending:
            self.mending.close()
        super().close()
