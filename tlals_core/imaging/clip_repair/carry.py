"""Filling a clip's holes with what other frames show there, carried along the motion.

Each carried value has a doubt: 0 where it was observed, growing wherever the motion fails to
explain the hole's rim, and 1 when it is worth no more than a fill from its own frame.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tlals_core.imaging.clip_repair.motion import Motion
from tlals_core.imaging.clip_repair.sampling import sampled, spread
from tlals_core.imaging.gaps import Box, bounds, grown, widened
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled, unsigned

UNKNOWN, LOST, INVENTED, SURE = 1.5, 2 / 3, 0.3, 0.01
LEAST_DOUBT = 1e-4  # for each frame, so that the nearer of two sources counts for more
NOISE = 0.012  # a misfit below this share of the range raises no doubt
RIM = 4
# Compression leaves faint false colours around a logo, which would add up from frame to frame. So
# of a change in a rim's hue that is well below `FAINT_TINT`, only a share is taken.
FAINT_TINT, FAINT_SHARE = 0.02, 0.15
KEY_INTERVAL = 8  # one frame in so many is checked for what no other frame shows
SPLINE_MARGIN = 6
LARGE = 8000  # pixels in a frame: larger holes are mostly worked on at half the scale


@dataclass(frozen=True, eq=False)
class _Hole:
    """`places` has the rows and columns of its `count` pixels, and then those of its rim.

    `in_frame` and `in_grid` are the same places, counted along the flat frame and along a flat
    grid over `box`. That has the shape `grid`, and is coarser than the frame if the hole is large.
    """

    box: Box
    count: int
    places: Array
    in_frame: Array
    grid: tuple[int, int]
    in_grid: Array

    @staticmethod
    def of(mask: Mask) -> "_Hole":
        box = widened(bounds(mask), RIM, mask.shape) if mask.any() else np.s_[0:1, 0:1]
        inner = mask[box]
        in_box = np.r_[np.flatnonzero(inner), np.flatnonzero(grown(inner, 2 * RIM + 1) & ~inner)]
        count, (rows, columns) = np.count_nonzero(inner), np.divmod(in_box, inner.shape[1])
        places = np.array([rows + box[0].start, columns + box[1].start])
        cell = 2 if count > LARGE else 1
        grid = -(inner.shape[0] // -cell), -(inner.shape[1] // -cell)
        in_grid = rows // cell * grid[1] + columns // cell
        in_frame = places[0] * mask.shape[1] + places[1]
        return _Hole(box, int(count), places.astype(np.float32), in_frame, grid, in_grid)

    @property
    def pixels(self) -> Array:
        return self.in_frame[: self.count]


class Carrier:
    """Changes the `holes`, T x H x W, of a smoothly filled clip in place."""

    def __init__(self, clip: Array, holes: Mask, motion: Motion) -> None:
        self._clip, self._motion = clip, motion
        self._flat = clip.reshape(len(clip), -1, clip.shape[3])
        self._holes = [_Hole.of(holes[0])]
        for last, mask in pairwise(holes):
            self._holes.append(self._holes[-1] if np.array_equal(mask, last) else _Hole.of(mask))
        # For each direction in time and each frame: the hole's values, and their doubts.
        self._values = {step: [self._own(frame) for frame in range(len(clip))] for step in (1, -1)}
        self._doubts = {
            step: [np.full(hole.count, UNKNOWN, np.float32) for hole in self._holes]
            for step in (1, -1)
        }

    def run(self, fill_still: Callable[[Array, Mask], Array]) -> Iterator[float]:
        """What no frame shows is filled once, by `fill_still`, and carried like the rest."""
        count = len(self._clip)
        for step in (1, -1):
            for done, frame in enumerate(range(count)[::step], 1):
                self._pull(frame, step)
                yield (done / count + (step < 0)) / 4
        for frame in self._key_frames():
            lost = self._least_doubts(frame) > LOST
            if lost.any():
                self._invent(frame, lost, fill_still)
            yield 1 - frame / count / 2
        for frame, hole in enumerate(self._holes):
            self._flat[frame][hole.pixels] = self._blended(frame)

    def doubtful(self) -> Mask:
        """The holes' pixels for which no other frame has a value that fits well."""
        found = np.zeros(self._flat.shape[:2], bool)
        for frame, hole in enumerate(self._holes):
            found[frame, hole.pixels] = self._least_doubts(frame) > SURE
        return found.reshape(self._clip.shape[:3])

    def _least_doubts(self, frame: int) -> Array:
        return np.asarray(np.minimum(self._doubts[1][frame], self._doubts[-1][frame]))

    def _own(self, frame: int) -> Array:
        return np.take(self._flat[frame], self._holes[frame].pixels, axis=0)

    def _key_frames(self) -> Iterator[int]:
        shots = self._motion.shots
        for shot in np.unique(shots)[::-1]:
            frames = np.flatnonzero((shots == shot) & ~self._motion.dropped)
            yield from frames[::-KEY_INTERVAL]

    def _invent(self, frame: int, lost: Mask, fill_still: Callable[[Array, Mask], Array]) -> None:
        pixels, shape = self._holes[frame].pixels, self._clip.shape[1:]
        image, mask = self._flat[frame].copy(), np.zeros(shape[0] * shape[1], bool)
        image[pixels], mask[pixels[lost]] = self._blended(frame), True
        values = fill_still(image.reshape(shape), mask.reshape(shape[:2]))[mask.reshape(shape[:2])]
        for step in (1, -1):
            self._values[step][frame][lost], self._doubts[step][frame][lost] = values, INVENTED
            reached = frame + step
            while 0 <= reached < len(self._clip) and self._pull(reached, step):
                reached += step

    def _pull(self, frame: int, step: int) -> bool:
        """From the frame before it in this direction. Returns whether that helped any pixel."""
        source, hole, shots = frame - step, self._holes[frame], self._motion.shots
        if not (0 <= source < len(shots) and shots[source] == shots[frame] and hole.count):
            return False
        found, doubts = self._values_at(source, self._motion.moved(frame, hole.places, -step), step)
        terms = np.zeros((*hole.grid, found.shape[1] + 4), np.float32)
        flat = terms.reshape(-1, terms.shape[2])
        _add_rim(self._flat[frame], hole.in_frame, hole.in_grid, hole.count, found, doubts, flat)
        sums = spread(terms, tail=0.05).reshape(flat.shape)
        mine = self._values[step][frame], self._doubts[step][frame]
        return _take_better(sums, hole.in_grid, found, doubts, *mine)

    def _values_at(self, frame: int, places: Array, step: int) -> tuple[Array, Array]:
        hole, shape = self._holes[frame], self._clip.shape[1:3]
        low, high = (
            np.clip(ends, 0, np.array(shape) - 1) for ends in (places.min(1), places.max(1))
        )
        top, left = np.minimum(low, [hole.box[0].start, hole.box[1].start] if hole.count else low)
        bottom, right = np.maximum(high + 1, [hole.box[0].stop, hole.box[1].stop])
        box = widened(np.s_[int(top) : int(bottom), int(left) : int(right)], SPLINE_MARGIN, shape)
        corner = np.array([[box[0].start], [box[1].start]], np.float32)
        known = self._clip[frame][box].copy()
        doubts = np.zeros((*known.shape[:2], 1), np.float32)
        mine = self._values[step][frame], self._doubts[step][frame]
        _paste(*mine, hole.places, box[0].start, box[1].start, known, doubts)
        places = places - corner
        # Bilinear values would be blurred after a few frames.
        values, inside = sampled(known, places, smoothly=True)
        found = sampled(doubts, places)[0][:, 0]
        return values, np.where(inside, found, np.maximum(found, LOST))

    def _blended(self, frame: int) -> Array:
        after, before = (np.maximum(1 / self._doubts[step][frame] - 1, 0) for step in (1, -1))
        own = np.maximum(1 / LOST - 1 - after - before, 0)
        total = own[:, None] * self._own(frame)
        total += after[:, None] * self._values[1][frame] + before[:, None] * self._values[-1][frame]
        return np.asarray(total / (own + after + before)[:, None])


@compiled
def _paste(
    values: Array, doubts: Array, places: Array, top: int, left: int, image: Array, sheet: Array
) -> None:
    for at in range(len(values)):
        row, column = unsigned(int(places[0, at]) - top), unsigned(int(places[1, at]) - left)
        sheet[row, column, 0] = doubts[at]
        for c in range(values.shape[1]):
            image[row, column, c] = values[at, c]


@compiled
def _add_rim(
    frame: Array,
    in_frame: Array,
    in_grid: Array,
    first: int,
    found: Array,
    doubts: Array,
    out: Array,
) -> None:
    """For each place of the rim: the misfits, their mean square, its grey, that squared, and 1."""
    channels = frame.shape[1]
    for at in range(first, len(found)):
        if doubts[at] < LOST:
            pixel, cell, grey, square = unsigned(in_frame[at]), unsigned(in_grid[at]), 0.0, 0.0
            for c in range(channels):
                misfit = frame[pixel, c] - found[at, c]
                out[cell, c] += misfit
                grey, square = grey + frame[pixel, c] / channels, square + misfit**2 / channels
            out[cell, channels] += square
            out[cell, channels + 1] += grey
            out[cell, channels + 2] += grey**2
            out[cell, channels + 3] += 1


@compiled
def _take_better(
    sums: Array, in_grid: Array, found: Array, found_doubts: Array, values: Array, doubts: Array
) -> bool:
    """What was found takes on the rim's change in colour, and its misfit as doubt."""
    channels, has_helped = values.shape[1], False
    for at in range(len(values)):
        cell, doubt = unsigned(in_grid[at]), found_doubts[at] + LEAST_DOUBT
        if doubt >= doubts[at]:
            continue
        share = 1 / max(sums[cell, channels + 3], 1e-30)
        misfit, level = share * sums[cell, channels], share * sums[cell, channels + 1]
        brighter = change = 0.0
        for c in range(channels):
            change += (share * sums[cell, c]) ** 2 / channels
            brighter += share * sums[cell, c] / channels
        contrast = max(share * sums[cell, channels + 2] - level**2, 0.0) + (3 * NOISE) ** 2
        doubt += max(misfit - change - NOISE**2, 0.0) / contrast
        if np.float32(doubt) < doubts[at]:
            doubts[at], has_helped = doubt, has_helped or doubt < 1
            tint = max(change - brighter**2, 0.0) / FAINT_TINT**2
            taken = (tint + FAINT_SHARE) / (tint + 1)
            for c in range(channels):
                values[at, c] = found[at, c] + brighter + taken * (share * sums[cell, c] - brighter)
    return has_helped
