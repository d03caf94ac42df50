"""Intervals: a size for each fill's error, learned and calibrated on held-back entries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from tlals_core.fitting.clues import Clues
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.holding_back import Fold
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.scores import Scores
from tlals_core.fitting.slices import by_slice
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.partitioned import Part
from tlals_core.support.arrays import Array

PARTS = 4  # each is measured by sizes that were learned from the others
RIDGE = 10.0
LEAST_SPREAD = 0.3  # a clue that hardly varies among the held entries must not get a steep slope
STEPS = 12
MOST_PULL = 12.0  # of one error, in times its expected size
TRUSTED = 8  # entries, from which a column's own errors count for more than the usual ones
BEYOND = 0.25  # how far a clue is believed outside the range that was held back

# A fold, the fill that was made without its held entries, and the network of that fill
Trial = tuple[Fold, Estimate, Estimate]


class Ends(Protocol):
    def end(self, given: Part, share: float) -> Array:
        """The values that the truth lies below with this probability, but never beyond the fill."""


@dataclass(frozen=True, eq=False)
class _Sizes:
    """The logarithm of an error's mean size is linear in the clues, plus a term for its column."""

    slopes: Array
    of_columns: Array
    low: Array
    high: Array

    @staticmethod
    def learned(clues: Array, sizes: Array, columns: Array, count: int, ridge: float) -> "_Sizes":
        """By a Gamma regression. `clues` has a row for each clue, and `count` is of the columns."""
        mean, spread = clues.mean(axis=1), np.maximum(clues.std(axis=1), LEAST_SPREAD)
        design = (clues - mean[:, None]) / spread[:, None]
        inverse = np.linalg.inv(design @ design.T + ridge * np.eye(len(design)))
        slopes, own, level = np.zeros(len(design)), np.zeros(count), np.log(sizes.mean())
        entries = np.bincount(columns, None, count)
        for _ in range(STEPS):
            pull = (
                np.minimum(sizes * np.exp(-level - own[columns] - slopes @ design), MOST_PULL) - 1
            )
            slopes += 0.7 * inverse @ (design @ pull - ridge * slopes)
            level += 0.7 * pull.mean()
            by_column = np.bincount(columns, pull - pull.mean(), count)
            own += 0.5 * (by_column - TRUSTED * own) / (entries + TRUSTED)
        slopes /= spread
        low, high = clues.min(axis=1), clues.max(axis=1)
        margin = BEYOND * (high - low)
        return _Sizes(slopes, level + own - slopes @ mean, low - margin, high + margin)

    def __call__(self, clues: Iterable[Array], columns: Array | int) -> Array:
        terms = zip(clues, self.slopes, self.low, self.high, strict=True)
        total = sum(slope * np.clip(clue, low, high) for clue, slope, low, high in terms)
        return np.asarray(np.exp(total + self.of_columns[columns]))


@dataclass(frozen=True, eq=False)
class Spread:
    """`misses` are the held-back errors over their sizes, sorted; `shares` how many lie below."""

    clues: Clues
    sizes: _Sizes
    misses: Array
    shares: Array

    @staticmethod
    def of(
        problem: Problem,
        scores: Scores,
        errors: Array,
        trials: Sequence[Trial],
        fill: Estimate,
        network: Estimate,
        doubt: float = 1.0,
    ) -> "Spread":
        """`doubt` is how much harder the real gaps seem than the held entries, in mean square."""
        typical = max(float(np.abs(errors).mean()), 1e-12)
        about = problem.units, problem.positions, problem.least, typical
        clues = np.hstack([_on_held(f, Clues.of(f.fitted, *about, *own)) for f, *own in trials])
        count, sizes = len(scores.scale), np.abs(errors) + 1e-3 * typical
        columns, gap_of = scores.numbers % count, np.unique(scores.gap_ids, return_inverse=True)[1]
        ridge = RIDGE * (len(errors) / (gap_of.max() + 1)) ** 0.5

        def learned(chosen: Array | slice) -> _Sizes:
            return _Sizes.learned(clues[:, chosen], sizes[chosen], columns[chosen], count, ridge)

        whole = learned(slice(None))
        expected = whole(clues, columns)
        for own in (
            gap_of % PARTS == part for part in range(PARTS if gap_of.max() >= PARTS else 0)
        ):
            expected[own] = learned(~own)(clues[:, own], columns[own])
        # Each kind of gap counts as much as it does among the real ones.
        kinds, order = scores.kinds, np.argsort(-errors / expected)
        weights = (scores.gaps.counts.sum(axis=1)[kinds] / np.bincount(kinds)[kinds])[order]
        shares = np.cumsum(weights) / (weights.sum() + weights.mean())
        real = Clues.of(problem.source, *about, fill, network)
        misses = (-errors / expected)[order]
        if doubt > 1 and (array := problem.array()):
            mode = problem.units.mode
            in_gaps = whole(real.on(array), 0 if mode is None else array.at[mode])
            in_gaps = np.broadcast_to(in_gaps, array.wanted.shape)[array.wanted]
            foreseen = np.mean(in_gaps**2) / np.average(expected[order] ** 2, weights=weights)
            misses *= np.clip(doubt / foreseen, 1, doubt) ** 0.5
        return Spread(real, whole, misses, shares)

    def itself(self) -> "Spread":
        return self

    def end(self, given: Part, share: float) -> Array:
        units, at = self.clues.units, given.at
        part = given.with_values(units.of_part(given)) if isinstance(given, Block) else given
        sizes = self.sizes(self.clues.on(part), 0 if units.mode is None else at[units.mode])
        miss = float(np.interp(share, self.shares, self.misses))
        miss = min(miss, 0) if share < 0.5 else max(miss, 0)
        widths = miss * sizes * by_slice(units.scale, units.mode, at) * units.size
        fill = self.clues.fill
        return fill.units.limited(fill.on(given) + widths, at)


def _on_held(fold: Fold, clues: Clues) -> Array:
    return np.hstack(fold.pairs.total(partial(_of_pair, clues=clues)))


def _of_pair(pair: tuple[Part, Part], clues: Clues) -> list[Array]:
    fitted, held = pair
    found = clues.on(fitted if isinstance(fitted, Block) else held)
    return [np.array([held.flat(clue) for clue in found], float)]
