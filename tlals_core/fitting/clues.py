"""What says how far off a fill may be. Each clue is on a log scale, in standard units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.slices import by_slice
from tlals_core.fitting.units import Units
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array

PSEUDO_ENTRIES = 2.0  # of the usual misfit, which steady a mean of few
WINDOWS = (3, 9)
FLOOR = 0.2  # of the usual misfit, so that no logarithm runs away


@dataclass(frozen=True, eq=False)
class Clues:
    """For one `fill`, with a `network` whose misfit to the observed entries shows where it is loud.

    `of_slices` has for each mode its slices' mean misfit, and their number of entries. Misfits
    count against the `usual` one, which differs from one fold's network to another's. Other sizes
    count against the `typical` held-back error, which all folds share.
    """

    units: Units
    positions: Sequence[Array | None]
    least: Array
    typical: float
    fill: Estimate
    network: Estimate
    usual: float
    of_slices: Sequence[tuple[Array, Array]]

    @staticmethod
    def of(
        source: Partitioned,
        units: Units,
        positions: Sequence[Array | None],
        least: Array,
        typical: float,
        fill: Estimate,
        network: Estimate,
    ) -> "Clues":
        misfits = source.with_values(
            lambda part: np.abs(part.values - network.in_units(units, part))
        )
        sums = [misfits.slice_sums(lambda part: part.values, m) for m in range(len(source.shape))]
        usual = max(float(sums[0].sum()) / source.count, 1e-12)
        of_slices = [
            (np.log(_steadied(own, n, usual) / usual + FLOOR), np.log((n + 1) / (n.mean() + 1)))
            for own, n in zip(sums, source.counts, strict=True)
        ]
        return Clues(units, positions, least, typical, fill, network, usual, of_slices)

    def on(self, part: Part) -> Iterator[Array]:
        """A block must hold the observed entries. Of a list, only the indices are read."""
        fill = self.fill.in_units(self.units, part).astype(np.float32)
        above = np.maximum(fill - by_slice(self.least, self.units.mode, part.at), 0)
        yield from (np.log(above + 0.02), np.log(above + 0.5), np.log(np.abs(fill) + 1))
        for at, tables in zip(part.at, self.of_slices, strict=True):
            yield from (table[at] for table in tables)
        if isinstance(part, Block):
            yield from self._around(part, fill)

    def _around(self, block: Block, fill: Array) -> Iterator[Array]:
        seen = block.observed.mask.astype(np.float32)
        network = self.network.in_units(self.units, block).astype(np.float32)
        misfits = np.abs(block.values - network, dtype=np.float32) * seen
        filled = np.where(block.observed.mask, block.values, fill)
        yield _log(np.abs(fill - network), self.typical)
        for mode in range(seen.ndim):
            counts = seen.sum(mode, keepdims=True)
            yield np.log(counts / seen.shape[mode] + 0.02)
            yield self._misfit(misfits.sum(mode, keepdims=True), counts)
        near_misfits, near_seen = misfits, seen
        for mode, positions in enumerate(self.positions):
            if positions is None:
                continue
            order = np.argsort(positions[block.box[mode]])
            for clue in self._along(mode, *(a.take(order, mode) for a in (seen, misfits, filled))):
                yield clue.take(np.argsort(order), mode)
            near_misfits, near_seen = (_window(a, 5, mode) for a in (near_misfits, near_seen))
        yield np.log(near_seen + 0.5)
        yield self._misfit(near_misfits, near_seen)

    def _along(self, mode: int, seen: Array, misfits: Array, filled: Array) -> Iterator[Array]:
        for width in WINDOWS:
            counts = _window(seen, width, mode)
            yield np.log(counts + 0.5)
            yield self._misfit(_window(misfits, width, mode), counts)
        slopes = np.abs(np.diff(filled, axis=mode, prepend=filled.take([0], mode)))
        yield _log(_window(slopes, 4, mode) / 4, self.typical)
        yield np.log1p(
            np.minimum(_since(seen, mode), np.flip(_since(np.flip(seen, mode), mode), mode))
        )

    def _misfit(self, sums: Array, counts: Array) -> Array:
        return _log(_steadied(sums, counts, self.usual), self.usual)


def _log(sizes: Array, usual: float) -> Array:
    return np.asarray(np.log(sizes / np.float32(usual) + np.float32(FLOOR)))


def _steadied(sums: Array, counts: Array, usual: float) -> Array:
    return (sums + PSEUDO_ENTRIES * usual) / (counts + PSEUDO_ENTRIES)


def _window(values: Array, width: int, mode: int) -> Array:
    """Sums over so many neighbours."""
    means = uniform_filter1d(values, width, mode, mode="constant", origin=width % 2 - 1)
    return np.asarray(np.maximum(width * means, 0))


def _since(seen: Array, mode: int) -> Array:
    """The steps since the last observed entry, or the mode's length if there was none."""
    size = seen.shape[mode]
    steps = np.arange(size, dtype=np.float32).reshape(-1, *[1] * (seen.ndim - mode - 1))
    last = np.maximum.accumulate(np.where(seen > 0, steps, np.float32(-size)), mode)
    return np.asarray(np.minimum(steps - last, size))
