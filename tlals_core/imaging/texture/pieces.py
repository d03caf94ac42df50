"""Compiled loops that choose a source for each piece of a hole, and paste the pieces.

A piece is a square patch that touches the hole. It and its source are named by their corners.
"""

from typing import NamedTuple

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled

SIDE = 12
LIFT = 0.6  # a pasted source goes this share of the way to its piece's mean colour
TINT = 2.0  # a source of another hue stands out more than a lighter or darker one
CELL = 4  # uses of a source are counted in squares this wide
# Each raises a source's cost by this share:
CROWDING = 0.045  # for each other piece that uses it, so that nothing is repeated
SEAM = 0.05  # for each neighbour that it does not continue
DISTANCE = 0.2  # for each depth of the hole that it lies away
JUMPS = 12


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


@compiled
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
    usable, means, roughness, uses = sources
    corners, neighbours, wanted, chosen = pieces
    channels = image.shape[2]
    flat, run = image.reshape(len(image), -1), SIDE * channels
    weights, lifts = np.empty((SIDE, run), np.float32), np.empty(run, np.float32)
    mean, shifts = np.empty(channels, np.float32), np.empty((5, 2), np.int64)
    farthest = max(usable.shape) / 2
    shrink = (1.5 / farthest) ** (1 / (JUMPS - 1))
    for at in order:
        y, x = corners[at, 0], corners[at, 1]
        mean[:], mass = 0, 0.0
        for row in range(SIDE):
            for column in range(SIDE):
                mass += trust[y + row, x + column]
                for c in range(channels):
                    mean[c] += image[y + row, x + column, c] / SIDE**2
                    weights[row, column * channels + c] = trust[y + row, x + column]
        for k in range(5):
            for axis in range(2):
                shifts[k, axis] = chosen[neighbours[at, k], axis] - corners[neighbours[at, k], axis]
        best, best_y, best_x, jump = np.inf, chosen[at, 0], chosen[at, 1], farthest
        uses[best_y // CELL, best_x // CELL] -= 1
        for trial in range(5 + probes + JUMPS):
            if trial < 5:
                v, u = y + shifts[trial, 0], x + shifts[trial, 1]
            elif trial < 5 + probes:
                # Two in three stay on the piece's row or column, where edges most often continue.
                reach = 2.5 * depth + SIDE
                v = y + _step(reach / 20 if trial % 3 == 0 else reach, rng)
                u = x + _step(reach / 20 if trial % 3 == 1 else reach, rng)
            else:
                v, u, jump = best_y + _step(jump, rng), best_x + _step(jump, rng), jump * shrink
            if not (0 <= v < usable.shape[0] and 0 <= u < usable.shape[1] and usable[v, u]):
                continue
            if trial and v == best_y and u == best_x:
                continue
            factor = 1 + CROWDING * uses[v // CELL, u // CELL]
            for k in range(1, 5):
                factor += SEAM * (shifts[k, 0] != v - y or shifts[k, 1] != u - x)
            factor *= 1 + DISTANCE * np.sqrt((v - y) ** 2 + (u - x) ** 2) / depth
            cost = 1e-6
            for k in range(wanted.shape[1]):
                cost += mass * (roughness[v, u, k] - wanted[at, k]) ** 2
            lighter = 0.0
            for c in range(channels):
                lighter += (mean[c] - means[v, u, c]) / channels
            for c in range(channels):
                cost += TINT * mass * (mean[c] - means[v, u, c] - lighter) ** 2
            if cost * factor >= best:
                continue
            for c in range(channels):
                for column in range(SIDE):
                    lifts[column * channels + c] = LIFT * (mean[c] - means[v, u, c])
            for row in range(SIDE):
                if cost * factor >= best:
                    break
                here, there = flat[y + row, x * channels :], flat[v + row, u * channels :]
                squares = np.float32(0)
                for k in range(run):
                    difference = here[k] - there[k] - lifts[k]
                    squares += weights[row, k] * difference * difference
                cost += float(squares)
            if cost * factor < best:
                best, best_y, best_x = cost * factor, v, u
        chosen[at, 0], chosen[at, 1] = best_y, best_x
        uses[best_y // CELL, best_x // CELL] += 1
        for row in range(SIDE if mass < SIDE**2 else 0):
            for column in range(SIDE):
                if trust[y + row, x + column] < 1:
                    trust[y + row, x + column] = 1
                    for c in range(channels):
                        lift = LIFT * (mean[c] - means[best_y, best_x, c])
                        image[y + row, x + column, c] = (
                            image[best_y + row, best_x + column, c] + lift
                        )


@compiled
def _step(reach: float, rng: np.random.Generator) -> int:
    return round(reach * (2 * rng.random() - 1))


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
