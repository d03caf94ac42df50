"""What the sliding window asks of a frame, so that only the region around its marks is touched."""

from typing import Protocol

import numpy as np

from tlals_core.imaging.gaps import Box, any_channel
from tlals_core.support.arrays import Array, Mask

OVERVIEW = np.s_[::16, ::16]


class Layer(Protocol):
    """A frame, or one field of an interlaced frame. `marked` is H x W."""

    marked: Mask

    def read(self, box: Box) -> tuple[Array, Mask]:
        """The values there and which of them are missing, both h x w x C."""

    def write(self, box: Box, values: Array) -> None:
        """Only the missing ones are taken."""

    def overview(self) -> Array:
        """Some observed pixels from all over it, N x C."""


class ArrayLayer:
    """Repairs `pixels` in place. `missing` has their shape, or is H x W."""

    def __init__(self, pixels: Array, missing: Mask) -> None:
        self.pixels, self._values = pixels, np.atleast_3d(pixels)
        self._missing = np.broadcast_to(np.atleast_3d(missing), self._values.shape)
        self.marked = missing if missing.ndim == 2 else any_channel(missing)

    def read(self, box: Box) -> tuple[Array, Mask]:
        return self._values[box], self._missing[box]

    def write(self, box: Box, values: Array) -> None:
        np.copyto(self._values[box], values, where=self._missing[box])

    def overview(self) -> Array:
        seen: Array = self._values[OVERVIEW][~self.marked[OVERVIEW]]
        return seen
