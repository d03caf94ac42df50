"""The entries that a small network is fitted to, and a count of the work spent on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, Shape

CALL = 2e5  # what a call from Python costs, in multiply-adds
SHORTEST_SIDE = 16
ENTRIES_PER_MODE = 2000


@dataclass(eq=False)
class Meter:
    """Work is counted and not timed, so that a seed gives the same result on any machine."""

    is_stopped: Callable[[], bool] = lambda: False
    work: float = 0.0

    def add(self, work: float) -> None:
        self.work += work + CALL


@dataclass(frozen=True, eq=False)
class Sample:
    """Entries from some `slices` of each mode. Times `scale`, the values are the array's.

    `indices` has a row for each mode, and counts within those slices.
    """

    indices: Array
    values: Array
    slices: list[Array]
    scale: float
    meter: Meter = field(default_factory=Meter)

    @staticmethod
    def of(observed: Observed, rng: np.random.Generator, meter: Meter) -> "Sample":
        """A few slices show a network as well as all do, so long modes are cut short."""
        order = observed.mask.ndim
        wanted, side = ENTRIES_PER_MODE * order, SHORTEST_SIDE
        seen = [rng.permutation(np.flatnonzero(observed.seen(mode))) for mode in range(order)]
        while side < max(map(len, seen)) and (
            observed.share * math.prod(min(len(own), side) for own in seen) < wanted
        ):
            side += 2
        slices = [np.sort(own[:side]) for own in seen]
        block = np.ix_(*slices)
        mask = observed.mask[block]
        chosen = np.sort(rng.permutation(np.flatnonzero(mask))[:wanted])
        values = observed.values[block].ravel()[chosen].astype(float)
        scale = float(np.linalg.norm(values)) / max(len(values), 1) ** 0.5 or 1.0
        indices = np.array(np.unravel_index(chosen, mask.shape), np.uint64)
        return Sample(indices, values / scale, slices, scale, meter)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.slices))

    def with_values(self, values: Array) -> "Sample":
        return replace(self, values=values)
