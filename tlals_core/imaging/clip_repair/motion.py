"""How a clip moves from each frame to the next, and where it cuts to another shot."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tlals_core.imaging.clip_repair.flow import optical_flow, pulled, pyramid
from tlals_core.imaging.clip_repair.sampling import halved, sampled
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.threads import ordered_map

MOST_PIXELS = 40_000  # motion is measured on frames halved to this size
LEAST_OBSERVED = 0.005  # a frame with less counts as dropped
SMOOTH, SUPPLE = 0.25, 0.05  # a hole needs a steady flow; a dropped frame needs each object's own
STILL = 0.03  # pixels: less than this is noise, and would make a fill drift
# Across a cut, motion leaves this share of the contrast unexplained, and this many times as much
# as it does in the frames beside it.
CUT, CUT_OVER_USUAL = 0.2, 3.0

_View = tuple[
    int, Array, list[Array]
]  # a frame's number, its reduced image, and the pyramid of that


class Motion:
    """Of a T x H x W x C clip whose gaps are smoothly filled. `measure` finds it.

    `shots` gives each frame the number of its shot.
    """

    def __init__(self, clip: Array, holes: Mask) -> None:
        self._clip, self._holes = clip, holes
        self.dropped = np.array([hole.mean() > 1 - LEAST_OBSERVED for hole in holes])
        self.shots = np.zeros(len(clip), int)
        self._scale = 1
        while clip.shape[1] * clip.shape[2] > MOST_PIXELS * self._scale**2:
            self._scale *= 2
        size = [-(side // -self._scale) for side in clip.shape[1:3]]
        self._flows = {step: np.zeros((len(clip), *size, 2), np.float32) for step in (1, -1)}

    def measure(self, workers: int) -> Iterator[float]:
        """Yields the share of the work done."""
        whole = np.flatnonzero(~self.dropped).tolist()
        pairs, misfits = list(pairwise(whole)), []
        views = pairwise(ordered_map(self._view, whole, workers))
        for misfit in ordered_map(self._measure_pair, views, workers):
            misfits.append(misfit)
            yield len(misfits) / len(pairs)
        for at, (_, last) in enumerate(pairs):
            beside = misfits[max(at - 2, 0) : at] + misfits[at + 1 : at + 3]
            if misfits[at] > max(CUT, CUT_OVER_USUAL * min(beside, default=0)):
                self.shots[last:] += 1
                for flows in self._flows.values():
                    flows[pairs[at][0] + 1 : last] = 0

    def shifts(self, frames: Array, places: Array, step: int) -> Array:
        """How far the pixels at `places`, 2 x N, move in a `step` of 1 or -1 frames."""
        flows = self._flows[step]
        rows, columns = np.clip(places // self._scale, 0, np.array(flows.shape[1:3])[:, None] - 1)
        shifts: Array = np.rint(self._scale * flows[frames, rows, columns].T)
        return shifts.astype(int)

    def moved(self, frame: int, places: Array, step: int) -> Array:
        """The same for one frame, to a fraction of a pixel: where the pixels end up."""
        shifts = (
            self._scale * sampled(self._flows[step][frame], (places + 0.5) / self._scale - 0.5)[0]
        )
        sizes = np.abs(shifts[:: len(shifts) // 1000 + 1])
        is_still = sizes.max() < 10 * STILL and np.median(sizes) < STILL
        return places if is_still else np.add(places, shifts.T, order="C")

    def _measure_pair(self, pair: tuple[_View, _View]) -> float:
        """Share the flow out over any dropped frames between. Returns the unexplained contrast."""
        (first, before, firsts), (last, after, seconds) = pair
        flow = optical_flow(firsts, seconds, SMOOTH if last - first == 1 else SUPPLE)
        for frame in range(first, last + 1):
            here = flow
            for _ in range(2 * (frame > first)):
                here = pulled(flow, here * np.float32((first - frame) / (last - first)))[0]
            if frame < last:
                self._flows[1][frame] = here / (last - first)
            if frame > first:
                self._flows[-1][frame] = here / (first - last)
        moved, inside = pulled(after, flow)
        weights = inside * before[..., 1] * moved[..., 1] + 1e-6
        pair_values = np.stack([before[..., 0].ravel(), moved[..., 0].ravel()])
        variances = np.cov(pair_values, aweights=weights.ravel(), bias=True).trace()
        squares = np.average((before - moved)[..., 0] ** 2, weights=weights)
        return float(squares / (variances + 1e-3))

    def _view(self, frame: int) -> _View:
        mean = np.full(self._clip.shape[3], 1 / self._clip.shape[3], np.float32)
        small = np.dstack([self._clip[frame] @ mean, ~self._holes[frame]])
        while small.shape != self._flows[1].shape[1:]:
            small = halved(small)
        return frame, small, pyramid(small)
