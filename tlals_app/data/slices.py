"""A slice of an array as a picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import ImageColor
from plotly.colors import sequential

from tlals_app.shell import pictures
from tlals_core.support.arrays import Array

GAP_COLOUR = "#e3e3e8"
GRADIENT = f"linear-gradient(to right, {', '.join(sequential.Viridis)})"
WIDTH_GRADIENT = f"linear-gradient(to right, {', '.join(sequential.Oranges)})"
_LONGEST_SIDE = 340  # about what the page has room for


@dataclass(frozen=True)
class View:
    """A point of the array, the modes of the slice through it, and the mode of its series."""

    point: tuple[int, ...]
    down: int | None
    across: int
    along: int

    def plane(self, values: Array) -> Array:
        shown = (self.down, self.across)
        cut = values[tuple(slice(None) if m in shown else i for m, i in enumerate(self.point))]
        if self.down is None:
            return cut[None]
        return cut if self.down < self.across else cut.T

    def line(self, values: Array) -> Array:
        return values[
            tuple(slice(None) if m == self.along else i for m, i in enumerate(self.point))
        ]


def colour_range(values: Array, by_column: bool) -> tuple[Array, Array]:
    """Limits that a few outliers do not decide, shaped to broadcast over the last mode."""
    table = values.reshape(-1, values.shape[-1] if by_column else 1)
    sample = table[:: len(table) // 50_000 + 1].T
    known = (column[np.isfinite(column)] for column in sample)
    low, high = np.array([_limits(column) for column in known]).T
    return low, high


def _limits(known: Array) -> tuple[float, float]:
    if not known.size:
        return 0.0, 1.0
    low, high = np.percentile(known, [0.5, 99.5])
    return (low, high) if low < high else (known.min(), known.max())


def width_picture(widths: Array) -> tuple[bytes, float]:
    """With the width that gets the darkest colour. Thinning keeps the widest of each stretch."""
    fills = widths[widths > 0]
    widest = float(np.percentile(fills, 99)) if fills.size else 0.0
    for axis, size in enumerate(widths.shape):
        widths = np.fmax.reduceat(widths, np.arange(0, size, math.ceil(size / _LONGEST_SIDE)), axis)
    return picture(widths, np.array(0), np.array(widest), sequential.Oranges), widest


def picture(
    plane: Array, low: Array, high: Array, colours: Sequence[str] = sequential.Viridis
) -> bytes:
    """A PNG. Where the slice must be thinned out, a rare gap still shows."""
    steps = [math.ceil(size / _LONGEST_SIDE) for size in plane.shape]
    thin = slice(None, None, steps[0]), slice(None, None, steps[1])
    is_gap = np.isnan(plane)
    if is_gap.mean() * math.prod(steps) < 0.25:
        for axis, step in enumerate(steps):
            is_gap = np.logical_or.reduceat(is_gap, np.arange(0, plane.shape[axis], step), axis)
    else:
        is_gap = is_gap[thin]
    low, high = (np.broadcast_to(limit, plane.shape)[thin] for limit in (low, high))
    level = np.nan_to_num((plane[thin] - low) / np.where(high > low, high - low, 1))
    stops = np.array([ImageColor.getrgb(colour) for colour in colours])
    places = np.linspace(0, 1, len(stops))
    pixels = np.dstack([np.interp(level, places, channel) for channel in stops.T])
    pixels[is_gap] = ImageColor.getrgb(GAP_COLOUR)
    return pictures.png(pixels.astype(np.uint8))
