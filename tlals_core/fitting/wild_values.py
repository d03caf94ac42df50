"""Spikes and typing slips: a few values far from the fit, with little between them and the rest.

A heavy tail thins out gradually, and a real event is seldom alone, so neither is taken for these.
Each function returns the tame entries, or None if it finds no wild one.
"""

from dataclasses import dataclass

import numpy as np

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.holding_back import Fold
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.slices import by_slice
from tlals_core.fitting.units import Units
from tlals_core.network.building import zero_model
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.hashing import hashed
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array, Mask

BINS, PER_OCTAVE, LOWEST = 400, 4, -40  # of the misses' sizes
SIZES = 2 ** (np.arange(1, BINS) / PER_OCTAVE + LOWEST)
FAR = 3 * PER_OCTAVE  # eight times the median miss
LEAST, LEAST_SUSPECT = 0.5, 1.2  # standard deviations of the fit
MOST_SHARE = 0.04
LEAST_HARM, SUSPECT_HARM = 0.5, 0.3  # their share of the squared misses
MOSTLY_DRY = 0.3  # where so many values are the lowest, as of rain, the others are events
CLUSTERED = 3.0  # times the pairs that would share a slice by chance
SHORT = 30  # entries in a slice
SAMPLE = 50_000


def without_gross(problem: Problem) -> Partitioned | None:
    """By their distance from the median alone. Such values spoil the units, and any first fit."""
    given, size = problem.given, problem.units.size
    one_in = np.uint64(max(given.count // SAMPLE, 1))

    def sample(part: Part) -> list[Entries]:
        return [(part.only(hashed(part.at, 0) % one_in == 0) if one_in > 1 else part).listed()]

    entries = Entries.joined(given.parts.total(sample))
    values = entries.values / size
    # Such values may be all that made the columns seem to have their own units.
    for mode in dict.fromkeys([None, problem.units.mode]):
        count = 1 if mode is None else given.shape[mode]
        columns = 0 * entries.at[0] if mode is None else entries.at[mode]
        medians = _medians(values, columns, count)
        units = Units(
            size, mode, medians, _medians(np.abs(values - medians[columns]), columns, count)
        )
        misses = _Misses.of(given, problem, Estimate(zero_model(given.shape), units), units)
        if tame := misses.if_scattered(misses.apart()):
            return tame
    return None


def without_wild(
    given: Partitioned, problem: Problem, estimate: Estimate, fold: Fold, *, on_suspicion: bool
) -> Partitioned | None:
    """By their misses. A fit that has seen them has bent towards them, which blurs the gap."""
    misses = _Misses.of(given, problem, estimate, problem.units, np.abs(fold.errors(estimate)))
    if (apart := misses.apart()).any():
        return misses.tame(int(apart.argmax()))
    return misses.if_scattered(misses.suspect()) if on_suspicion else None


@dataclass(frozen=True, eq=False)
class _Binning:
    """Bin 0 has the exact hits, and the columns that are not `is_steady`."""

    estimate: Estimate
    units: Units
    is_steady: Mask

    def __call__(self, part: Part, fill: Array | None = None) -> Array:
        fill = self.estimate.in_units(self.units, part) if fill is None else fill
        misses = np.abs(self.units.of_part(part) - fill)
        misses *= by_slice(self.is_steady, self.units.mode, part.at)
        return _bins(misses)

    def tally(self, part: Part) -> tuple[Array, float]:
        fill = self.estimate.in_units(self.units, part)
        found = np.bincount(part.flat(self(part, fill)), minlength=BINS)
        return found, float(np.square(part.flat(fill), dtype=float).sum())


@dataclass(frozen=True, eq=False)
class _Misses:
    """For each of the `SIZES`: how many misses lie `beyond` it, and the `harm` that they do."""

    given: Partitioned
    binning: _Binning
    beyond: Array
    harm: Array
    spread: float
    usual: int  # the bin of the median miss

    @staticmethod
    def of(
        given: Partitioned,
        problem: Problem,
        estimate: Estimate,
        units: Units,
        held: Array | None = None,
    ) -> "_Misses":
        """The misses of `held` entries are larger by nature: they only set the usual size."""
        lowest, mode, columns = problem.observed_range[0], units.mode, len(units.scale)
        lowest = lowest.min(keepdims=True) if mode is None else lowest
        at_lowest = given.slice_sums(lambda p: p.values == by_slice(lowest, mode, p.at), mode or 0)
        excess = (at_lowest - MOSTLY_DRY * given.counts[mode or 0]).reshape(columns, -1).sum(1)
        binning = _Binning(estimate, units, excess < 0)
        counts, squares = given.parts.total(binning.tally)
        usual = 1 + int(np.searchsorted(np.cumsum(counts[1:]), counts[1:].sum() / 2))
        if held is not None:
            counts = np.maximum(counts - np.bincount(_bins(held), minlength=BINS), 0)
            usual = max(usual, int(np.median(_bins(held))))
        beyond, harm = (np.cumsum(one[::-1])[::-1] for one in (counts[1:], counts[1:] * SIZES**2))
        return _Misses(
            given, binning, beyond, harm / (harm[0] or 1), (squares / given.count) ** 0.5, usual
        )

    def apart(self) -> Mask:
        is_flat = 2 * np.roll(self.beyond, PER_OCTAVE) <= 3 * self.beyond
        return self._rare(LEAST, LEAST_HARM) & is_flat

    def suspect(self) -> Mask:
        return self._rare(LEAST_SUSPECT, SUSPECT_HARM)

    def tame(self, limit: int) -> Partitioned:
        binning = self.binning
        return self.given.only(lambda part: binning(part) <= limit)

    def if_scattered(self, limits: Mask) -> Partitioned | None:
        if not limits.any():
            return None
        tame = self.tame(int(limits.argmax()))
        share = 1 - tame.count / self.given.count
        for mode, (counts, left) in enumerate(zip(self.given.counts, tame.counts, strict=True)):
            wild, by_chance = counts - left, float(counts @ (counts - 1.0)) * share**2
            # In a short slice, one wild value drags the fit of all the others.
            is_telling = mode != self.binning.units.mode and counts.mean() >= SHORT
            if is_telling and wild @ (wild - 1) > CLUSTERED * by_chance + 6:
                return None
        return tame

    def _rare(self, least: float, harm: float) -> Mask:
        beyond = self.beyond
        is_far = np.arange(len(SIZES)) >= self.usual + FAR
        is_few = (beyond > 0) & (beyond <= MOST_SHARE * beyond[0])
        return np.asarray(is_far & is_few & (self.harm > harm) & (least * self.spread < SIZES))


def _bins(misses: Array) -> Array:
    found: Array = np.clip(PER_OCTAVE * (np.log2(misses + 1e-30) - LOWEST), 0, BINS - 1)
    return found.astype(int)


def _medians(values: Array, columns: Array, count: int) -> Array:
    counts = np.bincount(columns, None, count)
    ordered = np.append(values[np.lexsort((values, columns))], 0)
    return np.asarray(ordered[np.cumsum(counts) - (counts + 1) // 2] * (counts > 0))
