"""What is marked for repair, on each frame of one version."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from tlals_app.repair.versions import Version
from tlals_app.shell import pictures
from tlals_app.shell.strokes import FrameStroke, Guide, Stroke, on_frame, painted
from tlals_core.imaging.clip_files.masks import FrameMasks, MaskReel
from tlals_core.imaging.clip_files.writer import encode_clip
from tlals_core.imaging.damage.finding import USUAL_SENSITIVITY, Evidence
from tlals_core.imaging.masks import colour_mask, encode_mask, grow_mask, transparent_mask
from tlals_core.imaging.repair import has_transparency
from tlals_core.support.arrays import Mask

Masks = tuple[Mask, ...]  # one for each frame; frames that are marked alike share theirs
Result = TypeVar("Result")


@dataclass(frozen=True)
class MaskUpload:
    name: str
    content: bytes
    invert: bool
    scale: bool
    notes: tuple[str, ...]
    fits: bool
    for_clip: FrameMasks | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """What the detector saw in each frame, and the painted regions that it was kept to."""

    evidence: tuple[Evidence, ...]
    regions: Masks | None = None
    within: tuple[Stroke, ...] = ()  # which painted them, with frames counted from a clip's start

    def marks(self, place: int, sensitivity: float) -> Mask:
        found = self.evidence[place].marks(sensitivity)
        return found if self.regions is None else found & self.regions[place]


@dataclass(frozen=True, eq=False)
class Marks:
    """A mask file, found damage, transparency and a colour; then the brush.

    In a clip they apply to the frames in `span`, and are laid over the masks `beneath`.
    """

    version: Version
    file: MaskUpload | None = None
    from_file: Masks | None = None
    search: Search | None = None
    sensitivity: float = USUAL_SENSITIVITY
    transparent: bool = False
    colour: tuple[tuple[int, int, int], int] | None = None  # with its tolerance
    grow: int = 0
    strokes: tuple[Stroke, ...] = ()
    span: range = range(sys.maxsize)
    beneath: Masks | None = None

    @cached_property
    def found(self) -> Masks:
        places = range(len(self.version.frames))
        return tuple(self.search.marks(p, self.sensitivity) for p in places) if self.search else ()

    @cached_property
    def unpainted(self) -> Masks:
        masks = self.from_file or self._blank()
        if self.search or self.transparent or self.colour:
            masks = tuple(mask | self._by_content(place) for place, mask in enumerate(masks))
        masks = tuple(_each(lambda mask: grow_mask(mask, self.grow), masks))
        united: dict[tuple[int, int], Mask] = {}
        under = self.beneath or self._blank()
        for pair in zip(masks, under, strict=True):
            if (key := (id(pair[0]), id(pair[1]))) not in united:
                united[key] = pair[0] | pair[1] if self.beneath else pair[0]
        return tuple(
            united[id(own), id(other)] if place in self.span else other
            for place, (own, other) in enumerate(zip(masks, under, strict=True))
        )

    @cached_property
    def overlay(self) -> pictures.Reel | None:
        if not any(_each(np.any, self.unpainted)):
            return None
        return pictures.Reel.of(_each(pictures.overlay, self.unpainted))

    @cached_property
    def masks(self) -> Masks:
        painted = self._painted(self.unpainted, self.grow)
        return tuple(painted[p] if p in self.span else m for p, m in enumerate(self.unpainted))

    @cached_property
    def counts(self) -> list[int]:
        return list(_each(lambda mask: int(np.count_nonzero(mask)), self.masks))

    @property
    def guides(self) -> tuple[Guide, ...]:
        return tuple(stroke for stroke in self.strokes if isinstance(stroke, Guide))

    @property
    def is_painted(self) -> bool:
        return any(not (stroke.erase or isinstance(stroke, Guide)) for stroke in self.strokes)

    @property
    def share(self) -> float:
        return sum(self.counts) / len(self.masks) / self.masks[0].size

    @cached_property
    def mask_png(self) -> bytes:
        """What is marked or, failing that, what the last repair filled. Empty if neither."""
        masks, clip = self.masks if self.share else self.version.filled, self.version.clip
        if not any(_each(np.any, masks)):
            return b""
        if clip is None or all(mask is masks[0] for mask in masks):
            return encode_mask(masks[0])
        if len(masks) < clip.count:  # a trial's
            return b""
        with MaskReel() as reel:
            for frame, mask in zip(self.version.frames, masks, strict=True):
                reel.add(replace(frame, filled=mask))
            return encode_clip(*reel.like(clip), "PNG", lossless=True).data

    def strokes_alone(self) -> Masks:
        return self._painted(self._blank(), 0)

    def with_strokes(self, strokes: tuple[Stroke, ...]) -> "Marks":
        marks = replace(self, strokes=strokes)
        # A stroke changes none of these, and on a large photo they are slow.
        vars(marks).update(found=self.found, unpainted=self.unpainted, overlay=self.overlay)
        return marks

    def _blank(self) -> Masks:
        return (np.zeros(self.version.size, bool),) * len(self.version.frames)

    def _by_content(self, place: int) -> Mask:
        picture = self.version.picture_of(place)
        marked = self.found[place] if self.found else np.zeros(self.version.size, bool)
        if self.transparent and has_transparency(picture):
            marked = marked | transparent_mask(picture)
        if self.colour:
            marked = marked | colour_mask(self.version.preview_of(place), *self.colour)
        return marked

    def _painted(self, bases: Masks, grow: int) -> Masks:
        done: dict[tuple[int, tuple[Stroke, ...]], Mask] = {}
        keys = [(id(base), on_frame(self.strokes, place)) for place, base in enumerate(bases)]
        for key, base in zip(keys, bases, strict=True):
            if key not in done:
                done[key] = painted(base, key[1], grow)
        return tuple(done[key] for key in keys)


def shifted(strokes: tuple[Stroke, ...], frames: int) -> tuple[Stroke, ...]:
    return tuple(
        replace(stroke, frame=stroke.frame + frames) if isinstance(stroke, FrameStroke) else stroke
        for stroke in strokes
    )


def _each(function: Callable[[Mask], Result], masks: Iterable[Mask]) -> Iterator[Result]:
    """`map`, but only once for a mask that frames share."""
    done: dict[int, Result] = {}
    for mask in masks:
        if id(mask) not in done:
            done[id(mask)] = function(mask)
        yield done[id(mask)]
