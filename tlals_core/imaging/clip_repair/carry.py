"""Filling a clip's holes with what other frames show there, carried along the motion.

Each carried value has a doubt: 0 where it was observed, growing wherever the motion fails to
explain the hole's rim, and 1 when it is worth no more than a fill from its own frame.
"""

from collections.abc import Callable, Iterator

import numpy as np

from tlals_core.imaging.clip_repair.flow import sampled, spread
from tlals_core.imaging.clip_repair.motion import Motion
from tlals_core.imaging.gaps import bounds, grown, widened
from tlals_core.support.arrays import Array, Mask

UNKNOWN, LOST, INVENTED = 1.5, 2 / 3, 0.3
LEAST_DOUBT = 1e-4  # for each frame, so that the nearer of two sources counts for more
NOISE = 0.012  # a misfit below this share of the range raises no doubt
RIM = 4
KEY_INTERVAL = 4  # one frame in so many is checked for what no other frame shows
SPLINE_MARGIN = 6


class Carrier:
    """Changes the `holes`, T x H x W, of a smoothly filled clip in place."""

    def __init__(self, clip: Array, holes: Mask, motion: Motion) -> None:
        self._clip, self._holes, self._motion = clip, holes, motion
        # For each direction in time and each frame: the hole's values, with their doubts last.
        self._carried = {
            step: [
                np.pad(frame[hole], [(0, 0), (0, 1)], constant_values=UNKNOWN)
                for frame, hole in zip(clip, holes, strict=True)
            ]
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
            lost = self._doubts(frame) > LOST
            if lost.any():
                self._invent(frame, lost, fill_still)
            yield 1 - frame / count / 2
        for frame in range(count):
            self._clip[frame] = self._blended(frame)

    def _doubts(self, frame: int) -> Array:
        doubts = np.zeros(self._holes.shape[1:], np.float32)
        doubts[self._holes[frame]] = np.minimum(*(self._carried[s][frame][:, -1] for s in (1, -1)))
        return doubts

    def _key_frames(self) -> Iterator[int]:
        shots = self._motion.shots
        for shot in np.unique(shots)[::-1]:
            frames = np.flatnonzero((shots == shot) & ~self._motion.dropped)
            yield from frames[::-KEY_INTERVAL]

    def _invent(self, frame: int, lost: Mask, fill_still: Callable[[Array, Mask], Array]) -> None:
        hole = self._holes[frame]
        values = fill_still(self._blended(frame), lost)[lost]
        for step, carried in self._carried.items():
            carried[frame][lost[hole]] = np.pad(values, [(0, 0), (0, 1)], constant_values=INVENTED)
            reached = frame + step
            while 0 <= reached < len(self._clip) and self._pull(reached, step):
                reached += step

    def _pull(self, frame: int, step: int) -> bool:
        """From the frame before it in this direction. Returns whether that helped any pixel."""
        source, hole, shots = frame - step, self._holes[frame], self._motion.shots
        if not (0 <= source < len(shots) and shots[source] == shots[frame] and hole.any()):
            return False
        box = widened(bounds(hole), RIM, hole.shape)
        inner, near = hole[box], grown(hole[box], 2 * RIM + 1)
        places = np.array(np.nonzero(near)) + np.array([[box[0].start], [box[1].start]])
        found = np.zeros((*inner.shape, self._clip.shape[3] + 1), np.float32)
        found[near] = self._values_at(source, self._motion.moved(frame, places, -step), step)
        rim = near & ~inner & (found[..., -1] < LOST)
        if rim.any():
            found += _corrections(self._clip[frame][box], found[..., :-1], rim)
        fresh, kept = found[inner], self._carried[step][frame]
        fresh[:, -1] += LEAST_DOUBT
        is_better = fresh[:, -1] < kept[:, -1]
        kept[is_better] = fresh[is_better]
        return bool((fresh[is_better, -1] < 1).any())

    def _values_at(self, frame: int, places: Array, step: int) -> Array:
        hole = self._holes[frame]
        known = np.pad(self._clip[frame], [(0, 0), (0, 0), (0, 1)])
        known[hole] = self._carried[step][frame]
        last = np.array(hole.shape) - 1
        low, high = (np.clip(ends, 0, last).astype(int) for ends in (places.min(1), places.max(1)))
        box = widened(np.s_[low[0] : high[0] + 1, low[1] : high[1] + 1], SPLINE_MARGIN, hole.shape)
        known, places = known[box], places - np.array([[box[0].start], [box[1].start]])
        # Bilinear values would be blurred after a few frames.
        values, inside = sampled(known[..., :-1], places, order=3)
        doubts = sampled(known[..., -1:], places)[0][:, 0]
        return np.column_stack([values, np.where(inside, doubts, np.maximum(doubts, LOST))])

    def _blended(self, frame: int) -> Array:
        image: Array = self._clip[frame].copy()
        hole = self._holes[frame]
        carried = np.stack([self._carried[step][frame] for step in (1, -1)])
        doubts = carried[..., -1:]
        weights = np.maximum(1 / doubts - 1, 0)
        own = np.maximum(1 / LOST - 1 - weights.sum(axis=0), 0)
        total = own * image[hole] + (weights * carried[..., :-1]).sum(axis=0)
        image[hole] = total / (own + weights.sum(axis=0))
        return image


def _corrections(actual: Array, found: Array, rim: Mask) -> Array:
    """The rim's change in colour and its rise in doubt, spread over the hole."""
    misfit, grey = actual - found, actual.mean(axis=2)
    terms = np.dstack([misfit, (misfit**2).mean(axis=2), grey, grey**2, np.ones_like(grey)])
    sums = spread(terms * rim[..., None], tail=0.05)
    means = sums[..., :-1] / np.maximum(sums[..., -1:], 1e-30)
    shift, (squares, level, power) = means[..., :-3], np.moveaxis(means[..., -3:], 2, 0)
    unexplained = np.maximum(squares - (shift**2).mean(axis=2) - NOISE**2, 0)
    contrast = np.maximum(power - level**2, 0) + (3 * NOISE) ** 2
    return np.dstack([shift, unexplained / contrast])
