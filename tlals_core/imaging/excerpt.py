"""The rows and columns of a photo that lie near its damage, so that the rest costs no work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tlals_core.imaging.gaps import any_channel, eroded
from tlals_core.imaging.levels import MAX_CHANNELS, Levels
from tlals_core.imaging.lines.sampling import evenly
from tlals_core.imaging.result import Inpainting
from tlals_core.solver.progress import Callback
from tlals_core.support.array_checks import as_mask, as_numbers, check_finite
from tlals_core.support.arrays import Array, Mask

SMALLEST = 500_000  # pixels; a smaller photo is taken whole
MOST_KEPT = 0.7
BLOCK = 16
THIN_MARGIN = 48  # pixels that patches reach
WIDE_MARGIN, DEPTHS = 160, 2.5  # and that texture reaches: so many pixels and depths of the hole
SAMPLES = 100_000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Stretches of `photo` laid side by side. No step of a repair reaches across their seams."""

    photo: Array
    missing: Mask  # H x W, or the photo's shape
    rows: Array
    columns: Array

    @staticmethod
    def of(image: ArrayLike, missing: ArrayLike | None) -> "Excerpt | None":
        """None if it would save little, or if `Levels` is to sort out or refuse the input."""
        photo = as_numbers(image, "image")
        is_photo = photo.ndim == 2 or (photo.ndim == 3 and photo.shape[2] <= MAX_CHANNELS)
        if not is_photo or np.ma.isMaskedArray(image) or np.prod(photo.shape[:2]) < SMALLEST:
            return None
        mask = np.isnan(photo) if missing is None else as_mask(missing)
        if mask.shape not in (photo.shape, photo.shape[:2]):
            return None
        plane = any_channel(mask) if mask.ndim == 3 else mask
        damaged = plane.any(axis=1), plane.any(axis=0)
        if not 0 < damaged[0].mean() * damaged[1].mean() <= MOST_KEPT:
            return None
        margin = _margin(plane[damaged[0]][:, damaged[1]])
        rows, columns = (_near(np.asarray(line), margin) for line in damaged)
        if len(rows) * len(columns) > MOST_KEPT * plane.size:
            return None
        check_finite(photo, mask if mask.ndim == photo.ndim else mask[..., None], "image")
        return Excerpt(photo, mask, rows, columns)

    def levels(self) -> Levels:
        """On the scale of the whole photo, as far as a sample shows it."""
        own = Levels.of(self._cut(self.photo), self._cut(self.missing))
        step = int((self.missing.shape[0] * self.missing.shape[1] / SAMPLES) ** 0.5)
        if self.missing[::step, ::step].all():
            return own
        whole = Levels.of(self.photo[::step, ::step], self.missing[::step, ::step])
        low, high = zip(own.limits, whole.limits, strict=True)
        return replace(own, span=max(own.span, whole.span), limits=(min(low), max(high)))

    def moved(self, guides: Sequence[Array]) -> list[Array]:
        """Those that come near the damage, as they lie in the excerpt."""
        moved = []
        for guide in guides:
            path = evenly(guide)
            is_kept = np.isin(path[:, 0].round(), self.rows)
            path = path[is_kept & np.isin(path[:, 1].round(), self.columns)]
            for axis, kept in enumerate((self.rows, self.columns)):
                path[:, axis] = np.interp(path[:, axis], kept, np.arange(len(kept)))
            moved += [path] * (len(path) > 1)
        return moved

    def watched(self, callback: Callback | None) -> Callback | None:
        if callback is None:
            return None
        return lambda p: callback(replace(p, estimate=lambda: self._pasted(p.estimate())))

    def whole(self, result: Inpainting) -> Inpainting:
        return replace(
            result,
            image=self._pasted(result.image),
            start=self._pasted(result.start),
            model_image=self._pasted(result.model_image),
        )

    def _cut(self, array: Array) -> Array:
        return np.asarray(array[self.rows].take(self.columns, axis=1))

    def _pasted(self, part: Array) -> Array:
        photo = self.photo.copy()
        for (top, rows), (left, columns) in product(_runs(self.rows), _runs(self.columns)):
            place = photo[rows, columns]
            place[:] = part[top : top + place.shape[0], left : left + place.shape[1]]
        return photo


def _margin(plane: Mask) -> int:
    """A hole that gets texture covers one of these cells at least."""
    cell = 7
    full = eroded(plane, (cell, cell), outside=False)[cell // 2 :: cell, cell // 2 :: cell]
    if not full.any():
        return THIN_MARGIN
    # At the photo's edge a hole is twice as deep as it looks here.
    depth = 2 * cell * (int(ndimage.distance_transform_edt(np.pad(full, 1)).max()) + 1)
    return round(WIDE_MARGIN + DEPTHS * depth)


def _near(damaged: Mask, margin: int) -> Array:
    """In whole blocks, so that each coarser scale pairs the pixels as it would in the photo."""
    near = ndimage.maximum_filter1d(damaged, 2 * margin + 1)
    blocks = np.logical_or.reduceat(near, np.arange(0, len(near), BLOCK))
    return np.flatnonzero(blocks.repeat(BLOCK)[: len(near)])


def _runs(kept: Array) -> list[tuple[int, slice]]:
    """Where each stretch starts in the excerpt, and lies in the photo."""
    starts = np.r_[0, np.flatnonzero(np.diff(kept) > 1) + 1]
    stops = np.r_[starts[1:], len(kept)]
    return [(a, slice(kept[a], kept[b - 1] + 1)) for a, b in zip(starts, stops, strict=True)]
