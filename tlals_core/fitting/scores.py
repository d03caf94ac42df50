"""The candidates' errors on held-back entries, and the blend of them that predicts best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from tlals_core.fitting.holding_back import Fold, Gaps
from tlals_core.fitting.units import Units
from tlals_core.solver.parts.hashing import hashed
from tlals_core.support.arrays import Array

SMALLEST_WEIGHT = 0.08  # less is not worth a fit
MOST_CHANCE = 0.03
FEWEST_TO_OVERRULE = 30
MOST_DIFFICULTY = 1.7  # its estimate is noisy on a small array


@dataclass(frozen=True, eq=False)
class Scores:
    """Errors here are standardised, and on the held entries of all folds, one after the other.

    Attributes
    ----------
    numbers : each entry's group, which is its kind of gap × columns + its column
    indices : where each entry lies
    gap_ids : a number that the entries of one held-back gap share
    errors : each candidate's
    units : those of the errors. What is "in the data's units" here is over their `size`
    difficulty : of the real gaps over the held-back entries, in mean square
    """

    gaps: Gaps
    numbers: Array
    indices: Array
    gap_ids: Array
    errors: Mapping[str, Array]
    units: Units
    difficulty: float = 1.0

    @staticmethod
    def of(gaps: Gaps, folds: Sequence[Fold], errors: Mapping[str, Array]) -> "Scores":
        units, kinds = folds[0].units, np.concatenate([fold.kinds for fold in folds])
        indices = np.concatenate([fold.entries.indices for fold in folds])
        columns = 0 if units.mode is None else indices[:, units.mode]
        spans = np.array([[m in kind for m in range(indices.shape[1])] for kind in gaps.kinds])
        gap_ids = hashed((indices * ~spans[kinds]).T, 0)
        numbers = kinds * len(units.scale) + columns
        return Scores(gaps, numbers, indices, gap_ids, errors, units)

    @property
    def scale(self) -> Array:
        return self.units.scale

    @property
    def kinds(self) -> Array:
        return self.numbers // len(self.scale)

    @property
    def chance(self) -> float:
        """The gain in error that chance gives, with so many held-back gaps of the main kind."""
        is_main = self.kinds == self.gaps.counts.sum(axis=1).argmax()
        return min(0.5 / math.sqrt(len(np.unique(self.gap_ids[is_main])) or 1), MOST_CHANCE)

    def column_errors(self, errors: Array) -> Array:
        """The RMSE to expect in each column's gaps, in its own units."""
        counts = self.gaps.counts
        squares = (counts * self._mean_squares(errors)).sum(axis=0) / np.maximum(counts.sum(0), 1)
        found: Array = np.sqrt(squares) * self.scale
        return found

    def expected(self, errors: Array) -> float:
        """The RMSE to expect over all the gaps, in the data's units."""
        counts = self.gaps.counts.sum(axis=0)
        return float(np.sqrt(counts @ self.column_errors(errors) ** 2 / counts.sum()))

    def standard(self, errors: Array) -> float:
        """The same with every column counting alike, whatever its units."""
        counts = self.gaps.counts
        return float(np.sqrt((counts * self._mean_squares(errors)).sum() / counts.sum()))

    def with_margin(self, errors: Array, doubt: float) -> "Scores":
        """Add two standard errors, in the kind of gap that matters most. A few rare gaps hold most
        of the squared error, so a small sample more often falls short than not."""
        own = self.kinds == (self.gaps.counts * self._mean_squares(errors)).sum(axis=1).argmax()
        if not own.any():
            return self
        gap_of = np.unique(self.gap_ids[own], return_inverse=True)[1]
        sums = np.bincount(gap_of, np.square(errors[own]))
        margin = float(sums.std() / (sums.mean() or np.inf) / math.sqrt(len(sums)))
        return replace(self, difficulty=min((1 + 2 * margin) * doubt, MOST_DIFFICULTY))

    def blended(self, weights: Mapping[str, Array]) -> Array:
        return np.asarray(sum(w[self.numbers] * self.errors[name] for name, w in weights.items()))

    def validated_blend(
        self, baselines: Sequence[str], folds: Sequence[Fold]
    ) -> tuple[dict[str, Array], Array]:
        """The best weights, and their errors with each fold weighted by the other folds alone.

        On a few whole days, a blend scored where it was chosen looks far better than it is.
        """
        weights = self.best_weights(baselines)
        if len(folds) == 1:
            return weights, self.blended(weights)
        fold_of = np.repeat(range(len(folds)), [len(fold.kinds) for fold in folds])
        errors = np.empty(len(fold_of))
        for own in (fold_of == fold for fold in range(len(folds))):
            rest = {name: values[~own] for name, values in self.errors.items()}
            others = replace(self, numbers=self.numbers[~own], errors=rest)
            errors[own] = self.blended(others.best_weights(baselines))[own]
        simple = min(baselines, key=lambda name: self.expected(self.errors[name]))
        if self.expected(errors) <= self.expected(self.errors[simple]):
            return weights, errors
        if self.standard(errors) < self.standard(self.errors[simple]):
            return weights, self.blended(weights)  # only a column in large units is in doubt
        return {simple: np.ones(self.gaps.counts.size)}, self.errors[simple]

    def best_weights(self, baselines: Sequence[str]) -> dict[str, Array]:
        """For each candidate that is used, its weight in each group. No baseline does better."""
        names, columns = list(self.errors), len(self.scale)
        table, kinds = np.stack(list(self.errors.values()), 1), self.kinds
        by_kind = [
            convex_weights(table[kinds == kind] if (kinds == kind).any() else table)
            for kind in range(len(self.gaps.kinds))
        ]
        weights = np.repeat(by_kind, columns, axis=0)
        counts = np.bincount(self.numbers, minlength=len(weights))
        bar = min(self.expected(self.errors[name]) for name in baselines)
        # A baseline overrules the blend in a column on good evidence, or on any if it must.
        for fewest in (FEWEST_TO_OVERRULE, 1):
            for name in baselines:
                errors = (weights[self.numbers] * table).sum(axis=1)
                wins = self._mean_squares(self.errors[name]) < self._mean_squares(errors)
                weights[wins.ravel() & (counts >= fewest)] = np.eye(len(names))[names.index(name)]
            if self.expected((weights[self.numbers] * table).sum(axis=1)) <= bar:
                return {n: share for n, share in zip(names, weights.T, strict=True) if share.any()}
        return {min(baselines, key=lambda n: self.expected(self.errors[n])): np.ones(len(weights))}

    def _mean_squares(self, errors: Array) -> Array:
        """Kinds × columns. A group with nothing held back takes the figure of its kind."""
        shape = self.gaps.counts.shape
        counts, sums = (
            np.bincount(self.numbers, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (None, np.square(errors))
        )
        in_kind = counts.sum(axis=1, keepdims=True)
        pooled = sums.sum(axis=1, keepdims=True) / np.maximum(in_kind, 1)
        pooled = np.where(in_kind, pooled, sums.sum() / counts.sum())
        return self.difficulty * np.where(counts, sums / np.maximum(counts, 1), pooled)


def convex_weights(errors: Array) -> Array:
    """Weights that sum to 1, for the columns whose mix has the least squared error."""
    sizes = np.linalg.norm(errors, axis=0)
    weights: Array = (np.arange(len(sizes)) == sizes.argmin()).astype(float)
    if sizes.min() == 0:
        return weights
    # Scaled to sum to 1, the non-negative solution for a last row of ones is the convex one.
    system = np.vstack([np.linalg.qr(errors / sizes.min(), "r"), np.ones(len(sizes))])
    target, used = np.eye(len(system))[-1], np.arange(len(sizes))
    while True:
        found = nnls(system[:, used], target, maxiter=1000)[0]
        if found.min() >= SMALLEST_WEIGHT * found.sum():
            break
        used = np.delete(used, found.argmin())
    mixed = np.zeros(len(sizes))
    mixed[used] = found / found.sum()
    return mixed if np.linalg.norm(errors @ mixed) < sizes.min() else weights
