"""Repairing a movie's frame in its own planes, of which only the marks' region is converted."""

import numpy as np

from tlals_core.imaging.clip_files.planes import Layout, any_in_blocks
from tlals_core.imaging.clip_repair.layers import OVERVIEW
from tlals_core.imaging.gaps import Box, bounds, grown, widened
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.support.arrays import Array, Mask

# The repair wants channels like red, green and blue. Any one matrix serves, since it is undone.
_TO_RGB = np.array([[1, 1, 1], [0, -0.187, 1.856], [1.575, -0.468, 0]], np.float32)
_FROM_RGB = np.linalg.inv(_TO_RGB)
_SPILL = 1.5  # a rim has taken on the damage's colour if it stands out so many times as much


class PlaneLayer:
    """`planes` are those of a frame's colours, or their rows in one field, and are written to."""

    def __init__(self, planes: list[Array], layout: Layout, marked: Mask) -> None:
        self.marked, self._planes, self._layout = marked, planes, layout
        self._grey = 2 ** (layout.depth - 1) * (layout.family == "yuv")
        self._is_written = False

    def read(self, box: Box) -> tuple[Array, Mask]:
        outer, coarse, inner = self._whole_blocks(box)
        first = self._planes[0][outer]
        values = np.empty((*first.shape, len(self._planes)), np.float32)
        if self._layout.family == "yuv":
            colours = np.dstack([plane[coarse] for plane in self._planes[1:]]).astype(np.float32)
            if self._layout.block != (1, 1):
                _clean(colours, self.marked[outer], self._layout.block, self._is_written)
            tints = (colours - self._grey) @ _TO_RGB[1:]
            np.add(_enlarged(tints, self._layout.block, first.shape), first[..., None], out=values)
        else:
            values[:] = np.dstack([plane[outer] for plane in self._planes])
        return values[inner], np.broadcast_to(self.marked[box][..., None], values[inner].shape)

    def write(self, box: Box, values: Array) -> None:
        """A colour sample that marked and unmarked pixels share is replaced too."""
        if not self.marked[box].any():
            return
        tight = _moved(bounds(self.marked[box]), box[0].start, box[1].start)
        outer, coarse, _ = self._whole_blocks(tight)
        values, marked = values[_moved(outer, -box[0].start, -box[1].start)], self.marked[outer]
        if self._layout.family == "yuv":
            values = values @ _FROM_RGB
        for at, plane in enumerate(self._planes):
            target, new, where = plane[coarse if at else outer], values[..., at], marked
            if at and self._layout.block != (1, 1):
                new = _means(new, self._layout.block)[: len(target)]
                where = any_in_blocks(marked, self._layout.block, target.shape)
            new = np.rint(new + self._grey * bool(at)).clip(0, 2**self._layout.depth - 1)
            np.copyto(target, new, casting="unsafe", where=where)
        self._is_written = True

    def overview(self) -> Array:
        rows, columns = (16 * places for places in np.nonzero(~self.marked[OVERVIEW]))
        down, across = self._layout.block
        coarse = np.minimum(rows // down, len(self._planes[-1]) - 1), columns // across
        colours = [plane[coarse].astype(np.float32) - self._grey for plane in self._planes[1:]]
        values = np.column_stack([self._planes[0][rows, columns], *colours])
        return values @ _TO_RGB if self._layout.family == "yuv" else values

    def _whole_blocks(self, box: Box) -> tuple[Box, Box, Box]:
        """The blocks that hold `box`: their pixels, their colour samples, and its place in them."""
        block, sides = self._layout.block, self._planes[-1].shape
        rows, columns = (
            slice(min(part.start // size, side - 1), -(part.stop // -size))
            for part, size, side in zip(box, block, sides, strict=True)
        )
        top, left = rows.start * block[0], columns.start * block[1]
        outer = np.s_[top : rows.stop * block[0], left : columns.stop * block[1]]
        return outer, (rows, columns), _moved(box, -top, -left)


def _moved(box: Box, down: int, across: int) -> Box:
    rows, columns = box
    return np.s_[
        rows.start + down : rows.stop + down, columns.start + across : columns.stop + across
    ]


def _enlarged(coarse: Array, block: tuple[int, int], shape: tuple[int, ...]) -> Array:
    """By repeating: any smoother way would spread the damage's colour to its neighbours."""
    wide = coarse.repeat(block[1], axis=1)[:, : shape[1]]
    return wide.take(np.arange(shape[0]) // block[0], axis=0, mode="clip")


def _means(fine: Array, block: tuple[int, int]) -> Array:
    padding = [(0, -side % size) for side, size in zip(fine.shape, block, strict=True)]
    fine = np.pad(fine, padding, mode="edge")
    parts = [fine[row :: block[0], column :: block[1]] for row, column in np.ndindex(block)]
    return np.asarray(sum(parts) / len(parts))


def _clean(colours: Array, marked: Mask, block: tuple[int, int], is_repaired: bool) -> None:
    """Give the colour samples that show the damage the colour of those beyond them.

    Samples that a marked pixel shares always show it. The next ring does if it was mixed with its
    neighbours when the colour was halved, or by compression.
    """
    shared = any_in_blocks(marked, block, colours.shape[:2])
    if not shared.any() or shared.all():
        return
    box = widened(bounds(shared), 4, shared.shape)
    in_use = (shared & any_in_blocks(~marked, block, shared.shape))[box]
    colours, shared = colours[box], shared[box]
    near = grown(shared, 3)
    far = grown(near, 3)
    ring, spill = near & ~shared, 0.0
    if not far.all():
        usual = _misfit(colours, far, far & ~near) + 0.5
        spill = min(_misfit(colours, near, ring) / usual - _SPILL, 1)
    if spill > 0:
        colours[ring] += spill * (_smooth(colours, near)[ring] - colours[ring])
    if in_use.any() and not is_repaired:
        colours[shared] = _smooth(colours, shared)[shared]


def _smooth(colours: Array, unknown: Mask) -> Array:
    return smooth_fill(colours, np.dstack([unknown, unknown]))


def _misfit(colours: Array, unknown: Mask, wanted: Mask) -> float:
    """How far the `wanted` samples are from the mean of the known ones beside them."""
    known = np.zeros((len(colours) + 2, colours.shape[1] + 2, 3), np.float32)
    known[1:-1, 1:-1, :2], known[1:-1, 1:-1, 2] = colours, 1
    known[1:-1, 1:-1][unknown] = 0
    rows, columns = np.nonzero(wanted)
    places, pitch, flat = rows * known.shape[1] + columns, known.shape[1], known.reshape(-1, 3)
    beside = [down * pitch + across for down, across in np.ndindex(3, 3)]
    sums = flat.take(np.add.outer(beside, places), axis=0).sum(axis=0)
    has_any = sums[:, 2] > 0
    misfits = sums[has_any, :2] / sums[has_any, 2:] - colours[rows[has_any], columns[has_any]]
    return float(np.abs(misfits).sum() / max(misfits.size, 1))
