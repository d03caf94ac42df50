"""Compiled loops for what following motion does most: sampling between pixels, and blurring.

Images are H x W x C float32. A loop sees each row flat, so that it vectorises over the channels.
"""

from functools import cache

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled, unsigned

WINDOW = 7
_POLE = np.float32(3**0.5 - 2)  # of the cubic B-spline


def sampled(image: Array, places: Array, smoothly: bool = False) -> tuple[Array, Mask]:
    """The image at `places`, rows then columns, and whether those are inside it.

    Values are bilinear or, `smoothly`, those of a cubic spline.
    """
    height, width, channels = image.shape
    rows, columns = np.ascontiguousarray(places, np.float32).reshape(2, -1)
    values = np.empty((len(rows), channels), np.float32)
    if smoothly:
        knots = np.array(image, np.float32, order="C")
        _prefilter(knots.reshape(1, height, -1))
        _prefilter(knots)
        _cubic(knots, rows, columns, values)
    else:
        _bilinear(np.ascontiguousarray(image, np.float32), rows, columns, values)
    inside = (rows >= -0.5) & (rows <= height - 0.5) & (columns >= -0.5) & (columns <= width - 0.5)
    return values.reshape(*places.shape[1:], channels), inside.reshape(places.shape[1:])


def spread(values: Array, tail: float) -> Array:
    """A sum of blurs, each twice as wide as the last and weighted `tail` times as much.

    Where the values are zero, those further off make themselves felt.
    """
    height, width, channels = values.shape
    near = np.empty(values.shape, np.float32)
    line = np.empty((width + WINDOW - 1) * channels, np.float32)
    rows = np.ascontiguousarray(values, np.float32).reshape(height, -1)
    _blur(rows, _mirrored(height), _mirrored(width), line, near.reshape(height, -1))
    if max(height, width) > 3:
        add_doubled(spread(halved(near), tail), np.float32(tail), near)
    return near


def halved(image: Array) -> Array:
    """The means of 2 x 2 blocks."""
    height, width, channels = image.shape
    small = np.empty((-(height // -2), -(width // -2), channels), np.float32)
    _halve(np.ascontiguousarray(image, np.float32), small)
    return small


@cache
def _mirrored(side: int) -> Array:
    """The places along a side, with half a window more at each end."""
    return np.pad(np.arange(side), WINDOW // 2, mode="symmetric")


@compiled
def _blur(image: Array, rows: Array, columns: Array, line: Array, out: Array) -> None:
    length = unsigned(image.shape[1])
    step = length // unsigned(len(columns) - WINDOW + 1)
    first = unsigned(WINDOW // 2) * step
    for row in range(len(image)):
        for at in range(length):
            line[first + at] = 0
        for down in range(WINDOW):
            source = unsigned(rows[row + down])
            for at in range(length):
                line[first + at] += image[source, at]
        for end in range(WINDOW - 1):
            column = end if end < WINDOW // 2 else len(columns) - WINDOW + 1 + end
            for c in range(step):
                line[unsigned(column) * step + c] = line[
                    first + unsigned(columns[column]) * step + c
                ]
        for at in range(length):
            total = np.float32(0)
            for across in range(WINDOW):
                total += line[at + unsigned(across) * step]
            out[row, at] = total * np.float32(1 / WINDOW**2)


@compiled
def _halve(image: Array, small: Array) -> None:
    height, width, channels = image.shape
    for row in range(small.shape[0]):
        above, below = unsigned(2 * row), unsigned(min(2 * row + 1, height - 1))
        for column in range(small.shape[1]):
            left, right = unsigned(2 * column), unsigned(min(2 * column + 1, width - 1))
            for c in range(channels):
                total = image[above, left, c] + image[above, right, c]
                total += image[below, left, c] + image[below, right, c]
                small[row, column, c] = total * np.float32(0.25)


@compiled
def add_doubled(small: Array, weight: np.float32, out: Array) -> None:
    height, width, channels = small.shape
    share = weight / np.float32(16)
    for row in range(out.shape[0]):
        near = unsigned(row // 2)
        far = unsigned(min(max(row // 2 + 2 * (row & 1) - 1, 0), height - 1))
        for column in range(out.shape[1]):
            own = unsigned(column // 2)
            beside = unsigned(min(max(column // 2 + 2 * (column & 1) - 1, 0), width - 1))
            for c in range(channels):
                sides = small[near, beside, c] + small[far, own, c]
                total = np.float32(9) * small[near, own, c] + np.float32(3) * sides
                out[row, column, c] += share * (total + small[far, beside, c])


@compiled
def _bilinear(image: Array, rows: Array, columns: Array, out: Array) -> None:
    height, width, channels = image.shape
    for at in range(len(rows)):
        y = min(max(np.float32(0), rows[at]), np.float32(height - 1))
        x = min(max(np.float32(0), columns[at]), np.float32(width - 1))
        above, left = unsigned(y), unsigned(x)
        below, right = unsigned(min(int(y) + 1, height - 1)), unsigned(min(int(x) + 1, width - 1))
        down, across = y - np.float32(above), x - np.float32(left)
        for c in range(channels):
            upper = image[above, left, c] + across * (
                image[above, right, c] - image[above, left, c]
            )
            lower = image[below, left, c] + across * (
                image[below, right, c] - image[below, left, c]
            )
            out[at, c] = upper + down * (lower - upper)


@compiled
def _prefilter(image: Array) -> None:
    """From values to the weights of B-splines, along the middle axis, mirrored at its ends."""
    last, gain = image.shape[1] - 1, np.float32(1) - _POLE
    for line in range(len(image)):
        for at in range(image.shape[2]):
            total, power = image[line, 0, at], _POLE
            for place in range(8):
                total += power * image[line, min(place, last), at]
                power *= _POLE
            image[line, 0, at] = total
        for place in range(1, last + 1):
            for at in range(image.shape[2]):
                image[line, place, at] += _POLE * image[line, place - 1, at]
        for at in range(image.shape[2]):
            image[line, last, at] *= gain
        for place in range(last - 1, -1, -1):
            for at in range(image.shape[2]):
                own = gain * gain * image[line, place, at]
                image[line, place, at] = own + _POLE * image[line, place + 1, at]


@compiled
def _cubic(knots: Array, rows: Array, columns: Array, out: Array) -> None:
    height, width, channels = knots.shape
    one, sixth, half = np.float32(1), np.float32(1 / 6), np.float32(0.5)
    for at in range(len(rows)):
        y = min(max(np.float32(0), rows[at]), np.float32(height - 1))
        x = min(max(np.float32(0), columns[at]), np.float32(width - 1))
        row, column = int(y), int(x)
        down, across = y - np.float32(row), x - np.float32(column)
        v0, v3 = sixth * (one - down) * (one - down) * (one - down), sixth * down * down * down
        h0 = sixth * (one - across) * (one - across) * (one - across)
        h3 = sixth * across * across * across
        v1 = np.float32(2 / 3) - down * down * (one - half * down)
        h1 = np.float32(2 / 3) - across * across * (one - half * across)
        v2, h2 = one - v0 - v1 - v3, one - h0 - h1 - h3
        r0, r1 = unsigned(max(row - 1, 0)), unsigned(row)
        r2, r3 = unsigned(min(row + 1, height - 1)), unsigned(min(row + 2, height - 1))
        c0, c1 = unsigned(max(column - 1, 0)), unsigned(column)
        c2, c3 = unsigned(min(column + 1, width - 1)), unsigned(min(column + 2, width - 1))
        for c in range(channels):
            total = np.float32(0)
            for r, v in ((r0, v0), (r1, v1), (r2, v2), (r3, v3)):
                ends = h0 * knots[r, c0, c] + h3 * knots[r, c3, c]
                total += v * (ends + h1 * knots[r, c1, c] + h2 * knots[r, c2, c])
            out[at, c] = total
