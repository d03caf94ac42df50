"""Compiled loops that choose a source for each piece of a hole, and paste the pieces.

A piece is a square patch that touches the hole. It and its source are named by their corners.
"""

import math
from typing import NamedTuple

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled, unsigned

SIDE = 12
LIFT = 0.6  # a pasted source goes this share of the way to its piece's mean colour
TINT = 2.0  # a source of another hue stands out more than a lighter or darker one
CELL = 4  # uses of a source are counted in squares this wide
# Each raises a source's cost by this share:
CROWDING = 0.045  # for each other piece that uses it, so that nothing is repeated
SEAM = 0.05  # for each neighbour that it does not continue
DISTANCE = 0.2  # for each depth of the hole that it lies away
JUMPS = 12
BATCH = 2048  # pieces whose random steps are drawn at once


class Sources(NamedTuple):
    """For each corner: whether a source may start there, its mean colour and its roughness."""

    usable: Mask
    means: Array
    roughness: Array
    uses: Array


class Pieces(NamedTuple):
    """`neighbours` lists each piece and the four beside it. `chosen` holds their sources."""

    corners: Array
    neighbours: Array
    roughness: Array
    chosen: Array


def choose(
    image: Array,
    trust: Array,
    sources: Sources,
    pieces: Pieces,
    order: Array,
    depth: float,
    probes: int,
    rng: np.random.Generator,
) -> None:
    """One pass of PatchMatch (Barnes et al., 2009), with `probes` more tries around each piece.

    Pixels with a `trust` below 1 count for less. The first piece to reach one paints it and makes
    it trusted, so that a pattern can grow in from the rim.
    """
    # Two probes in three stay on the piece's row or column, where edges most often continue.
    narrowed = np.resize([[1, 1], [1 / 20, 1], [1, 1 / 20]], (probes, 2))
    jumps = np.geomspace([max(sources.usable.shape) / 2] * 2, 1.5, JUMPS)
    reaches = np.concatenate([(2.5 * depth + SIDE) * narrowed, jumps])
    flat, channels = image.reshape(len(image), -1), image.shape[2]
    scratch = np.empty((SIDE + 2, SIDE * channels), np.float32)
    room = scratch[:SIDE], scratch[SIDE], scratch[-1, :channels], np.empty((5, 2), np.int64)
    for first in range(0, len(order), BATCH):
        batch = order[first : first + BATCH]
        steps = np.rint(reaches * (2 * rng.random((len(batch), *reaches.shape)) - 1)).astype(int)
        _choose(flat, trust, *sources, *pieces, batch, steps, depth, *room)


@compiled
def _choose(
    image: Array,
    trust: Array,
    usable: Mask,
    means: Array,
    roughness: Array,
    uses: Array,
    corners: Array,
    neighbours: Array,
    wanted: Array,
    chosen: Array,
    order: Array,
    steps: Array,
    depth: float,
    weights: Array,
    lifts: Array,
    mean: Array,
    shifts: Array,
) -> None:
    """`image` has flat rows. The last JUMPS `steps` lead from the best source so far."""
    channels, trials = len(mean), 5 + steps.shape[1]
    for turn in range(len(order)):
        at = order[turn]
        y, x, mass = corners[at, 0], corners[at, 1], 0.0
        for c in range(channels):
            total = 0.0
            for pixel in range(SIDE * SIDE):
                row, column = pixel // SIDE, pixel % SIDE
                total += image[y + row, (x + column) * channels + c]
                weights[row, column * channels + c] = trust[y + row, x + column]
                mass += trust[y + row, x + column] * (c == 0)
            mean[c] = total / (SIDE * SIDE)
        for k in range(5):
            other = neighbours[at, k]
            shifts[k, 0] = chosen[other, 0] - corners[other, 0]
            shifts[k, 1] = chosen[other, 1] - corners[other, 1]
        best, best_y, best_x = math.inf, chosen[at, 0], chosen[at, 1]
        uses[best_y // CELL, best_x // CELL] -= 1
        for trial in range(trials):
            if trial < 5:
                v, u = y + shifts[trial, 0], x + shifts[trial, 1]
            else:
                v, u = (y, x) if trial < trials - JUMPS else (best_y, best_x)
                v, u = v + steps[turn, trial - 5, 0], u + steps[turn, trial - 5, 1]
            inside = (v >= 0) & (v < usable.shape[0]) & (u >= 0) & (u < usable.shape[1])
            if not inside or not usable[v, u] or (trial > 0) & (v == best_y) & (u == best_x):
                continue
            factor = 1 + CROWDING * uses[v // CELL, u // CELL]
            for k in range(1, 5):
                factor += SEAM * ((shifts[k, 0] != v - y) | (shifts[k, 1] != u - x))
            factor *= 1 + DISTANCE * math.sqrt((v - y) * (v - y) + (u - x) * (u - x)) / depth
            unlike = lighter = 0.0
            for k in range(3):
                rougher = roughness[v, u, k] - wanted[at, k]
                unlike += rougher * rougher
            for c in range(channels):
                off = float(mean[c]) - means[v, u, c]
                unlike, lighter = unlike + TINT * off * off, lighter + off
            cost = 1e-6 + mass * (unlike - TINT * lighter * lighter / channels)
            if cost * factor >= best:
                continue
            for c in range(channels):
                for column in range(SIDE):
                    lifts[column * channels + c] = LIFT * (mean[c] - means[v, u, c])
            here, there = unsigned(x * channels), unsigned(u * channels)
            for row in range(SIDE):
                squares = np.float32(0)
                for n in range(unsigned(len(lifts))):
                    difference = image[y + row, here + n] - image[v + row, there + n] - lifts[n]
                    squares += weights[row, n] * difference * difference
                cost += float(squares)
                if cost * factor >= best:
                    break
            else:
                best, best_y, best_x = cost * factor, v, u
        chosen[at, 0], chosen[at, 1] = best_y, best_x
        uses[best_y // CELL, best_x // CELL] += 1
        for pixel in range(SIDE * SIDE if mass < SIDE * SIDE else 0):
            row, column = pixel // SIDE, pixel % SIDE
            if trust[y + row, x + column] < 1:
                trust[y + row, x + column] = 1
                for c in range(channels):
                    lift = LIFT * (mean[c] - means[best_y, best_x, c])
                    source = image[best_y + row, (best_x + column) * channels + c]
                    image[y + row, (x + column) * channels + c] = source + lift


@compiled
def paste(
    image: Array, chosen: Array, lifts: Array, corners: Array, window: Array, sums: Array
) -> None:
    """Add each lifted source to `sums`, under `window`. The last channel gets the weights."""
    channels = image.shape[2]
    for at in range(len(corners)):
        y, x, v, u = corners[at, 0], corners[at, 1], chosen[at, 0], chosen[at, 1]
        for row in range(SIDE):
            for column in range(SIDE):
                weight = window[row] * window[column]
                sums[y + row, x + column, channels] += weight
                for c in range(channels):
                    value = image[v + row, u + column, c] + lifts[at, c]
                    sums[y + row, x + column, c] += weight * value
