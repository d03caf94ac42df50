"""Repairing a movie's frame in its own planes, of which only the marks' region is converted."""

import numpy as np

from tlals_core.imaging.clip_files.planes import Layout, any_in_blocks
from tlals_core.imaging.clip_files.spill import remove_spill
from tlals_core.imaging.clip_repair.layers import OVERVIEW
from tlals_core.imaging.gaps import Box, bounds
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled, unsigned

# The repair wants channels like red, green and blue. Any one matrix serves, since it is undone.
_TO_RGB = np.array([[1, 1, 1], [0, -0.187, 1.856], [1.575, -0.468, 0]], np.float32)
_FROM_RGB = np.linalg.inv(_TO_RGB)


class PlaneLayer:
    """`planes` are those of a frame's colours, or their rows in one field, and are written to."""

    def __init__(self, planes: list[Array], layout: Layout, marked: Mask) -> None:
        self.marked, self._planes, self._layout = marked, planes, layout
        self._grey = 2 ** (layout.depth - 1) * (layout.family == "yuv")
        self._is_written = False

    def read(self, box: Box) -> tuple[Array, Mask]:
        outer, coarse, inner = self._whole_blocks(box)
        first = self._planes[0][outer]
        if self._layout.family == "yuv":
            colours = np.dstack([plane[coarse] for plane in self._planes[1:]]).astype(np.float32)
            if self._layout.block != (1, 1):
                remove_spill(colours, self.marked[outer], self._layout.block, self._is_written)
            values = np.empty((*first.shape, 3), np.float32)
            tints = (colours - self._grey) @ _TO_RGB[1:]
            _add_tints(first.astype(np.float32), tints, *self._layout.block, values)
        else:
            values = np.dstack([plane[outer] for plane in self._planes]).astype(np.float32)
        return values[inner], np.dstack([self.marked[box]] * len(self._planes))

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


@compiled
def _add_tints(brightness: Array, tints: Array, down: int, across: int, out: Array) -> None:
    """Each is repeated over its block: a smoother way would spread the damage's colour."""
    for y in range(out.shape[0]):
        row = unsigned(min(y // down, len(tints) - 1))
        for x in range(out.shape[1]):
            column = unsigned(x) >> unsigned(across // 2)
            for c in range(3):
                out[y, x, c] = brightness[y, x] + tints[row, column, c]


def _means(fine: Array, block: tuple[int, int]) -> Array:
    padding = [(0, -side % size) for side, size in zip(fine.shape, block, strict=True)]
    fine = np.pad(fine, padding, mode="edge")
    parts = [fine[row :: block[0], column :: block[1]] for row, column in np.ndindex(block)]
    return np.asarray(sum(parts) / len(parts))
