"""The fills that run along time, whether or not it has been folded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tlals_core.fitting.baselines import interpolated
from tlals_core.fitting.time.folding import cycle_means, usual_step
from tlals_core.fitting.time.lags import lag_count, lagged_rounds
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, Shape

LONGEST_PAUSE = 8  # steps; a longer one is taken for this long


@dataclass(frozen=True, eq=False)
class Timeline:
    """Time is `span` modes from `mode` on. `times` are the positions of the first of them."""

    shape: Shape
    mode: int
    span: int
    times: Array | None

    @property
    def modes(self) -> range:
        return range(self.mode, self.mode + self.span)

    @property
    def has_lags(self) -> bool:
        times = math.prod(self.shape[mode] for mode in self.modes)
        return lag_count(times, math.prod(self.shape) // times) > 0

    def line(self, observed: Observed) -> Array:
        values, seen = (self._table(self._first(a)) for a in (observed.values, observed.mask))
        return self._back(interpolated(values, seen, 0, self.times if self.span == 1 else None))

    def lagged(self, observed: Observed, rng: np.random.Generator) -> Iterator[tuple[Array, float]]:
        """The mean cycle, and an autoregression for the rest. Each round's fill, and its misfit."""
        values, seen = self._first(observed.values), self._first(observed.mask)
        means = cycle_means(values, seen, self.span)
        left, seen = self._table((values - means) * seen), self._table(seen)
        sizes = np.sqrt(np.square(left).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)) + 1e-12
        rows = self._rows(len(left))
        even = np.zeros((rows.max() + 1, len(sizes)), np.float32)
        known = np.zeros(even.shape, bool)
        even[rows], known[rows] = left / sizes, seen
        for fill, misfit in lagged_rounds(even, known, rng):
            yield self._back((fill[rows] * sizes).reshape(values.shape) + means), misfit

    def _rows(self, count: int) -> Array:
        """Each time's place on an even grid."""
        if self.span > 1 or self.times is None:
            return np.arange(count)
        order = np.argsort(self.times, kind="stable")
        steps = np.rint(np.diff(self.times[order]) / usual_step(self.times[order]))
        rows = np.zeros(count, int)
        rows[order[1:]] = np.cumsum(np.clip(steps, 1, LONGEST_PAUSE))
        return rows

    def _first(self, values: Array) -> Array:
        return np.moveaxis(values, self.modes, range(self.span))

    def _table(self, values: Array) -> Array:
        return values.reshape(math.prod(values.shape[: self.span]), -1)

    def _back(self, values: Array) -> Array:
        shape = self._first(np.broadcast_to(0, self.shape)).shape
        return np.moveaxis(values.reshape(shape), range(self.span), self.modes).astype(np.float32)
