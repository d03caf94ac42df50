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

UNKNOWN, LOST, INVENTED = 1.5, 2 / 3, 0.3
LEAST_DOUBT = 1e-4  # for each frame, so that the nearer of two sources counts for more
NOISE = 0.012  # a misfit below this share of the range raises no doubt
RIM = 4
KEY_INTERVAL = 4  # one frame in so many is checked for what no other frame shows
SPLINE_MARGIN = 6


@dataclass(frozen=True, eq=False)
class _Hole:
    """`places` has the rows and columns of its `count` pixels, and then those of its rim.

    `in_frame` and `in_box` are the same places, counted along the flat frame and the flat `box`.
    """

    box: Box
    count: int
    places: Array
    in_frame: Array
    in_box: Array

    @staticmethod
    def of(mask: Mask) -> "_Hole":
        box = widened(bounds(mask), RIM, mask.shape) if mask.any() else np.s_[0:1, 0:1]
        inner = mask[box]
        in_box = np.r_[np.flatnonzero(inner), np.flatnonzero(grown(inner, 2 * RIM + 1) & ~inner)]
        places = np.divmod(in_box, inner.shape[1]) + np.array([[box[0].start], [box[1].start]])
        in_frame = places[0] * mask.shape[1] + places[1]
        return _Hole(box, int(inner.sum()), places.astype(np.float32), in_frame, in_box)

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
            lost = np.minimum(self._doubts[1][frame], self._doubts[-1][frame]) > LOST
            if lost.any():
                self._invent(frame, lost, fill_still)
            yield 1 - frame / count / 2
        for frame, hole in enumerate(self._holes):
            self._flat[frame][hole.pixels] = self._blended(frame)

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
        rim = hole.count + np.flatnonzero(doubts[hole.count :] < LOST)
        values, doubts = found[: hole.count], doubts[: hole.count] + np.float32(LEAST_DOUBT)
        if len(rim):
            actual = self._flat[frame].take(hole.in_frame[rim], axis=0)
            shift, rise = _corrections(hole, rim, actual, found.take(rim, axis=0))
            values, doubts = values + shift, doubts + rise
        is_better = doubts < self._doubts[step][frame]
        np.copyto(self._values[step][frame], values, where=is_better[:, None])
        np.copyto(self._doubts[step][frame], doubts, where=is_better)
        return bool((is_better & (doubts < 1)).any())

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
        rows, columns = (hole.places[:, : hole.count] - corner).astype(int)
        in_box = rows * known.shape[1] + columns
        known.reshape(-1, known.shape[2])[in_box] = self._values[step][frame]
        doubts.ravel()[in_box] = self._doubts[step][frame]
        # Bilinear values would be blurred after a few frames.
        values, inside = sampled(known, places - corner, smoothly=True)
        found = sampled(doubts, places - corner)[0][:, 0]
        return values, np.where(inside, found, np.maximum(found, LOST))

    def _blended(self, frame: int) -> Array:
        after, before = (np.maximum(1 / self._doubts[step][frame] - 1, 0) for step in (1, -1))
        own = np.maximum(1 / LOST - 1 - after - before, 0)
        total = own[:, None] * self._own(frame)
        total += after[:, None] * self._values[1][frame] + before[:, None] * self._values[-1][frame]
        return np.asarray(total / (own + after + before)[:, None])


def _corrections(hole: _Hole, rim: Array, actual: Array, found: Array) -> tuple[Array, Array]:
    """The rim's change in colour and its rise in doubt, spread over the hole."""
    channels = actual.shape[1]
    misfit, mean = actual - found, np.full(channels, 1 / channels, np.float32)
    grey = actual @ mean
    terms = np.zeros((*(side.stop - side.start for side in hole.box), channels + 4), np.float32)
    at_rim = np.column_stack([misfit, misfit**2 @ mean, grey, grey**2, np.ones_like(grey)])
    terms.reshape(-1, channels + 4)[hole.in_box[rim]] = at_rim
    sums = spread(terms, tail=0.05).reshape(-1, channels + 4)
    sums = sums.take(hole.in_box[: hole.count], axis=0).T.copy()
    means = sums[:-1] / np.maximum(sums[-1], 1e-30)
    shift, (squares, level, power) = means[:-3], means[-3:]
    unexplained = np.maximum(squares - mean @ shift**2 - NOISE**2, 0)
    contrast = np.maximum(power - level**2, 0) + (3 * NOISE) ** 2
    return shift.T, unexplained / contrast
