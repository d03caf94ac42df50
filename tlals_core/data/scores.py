"""The candidates' errors on held-back entries, and the blend of them that predicts best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from tlals_core.data.lookalikes import GapKind
from tlals_core.data.units import Units
from tlals_core.support.arrays import Array, Mask

SMALLEST_WEIGHT = 0.08  # less is not worth a fit
FEWEST_TO_OVERRULE = 30
MOST_DIFFICULTY = 1.7  # both of its signs are noisy on a small array
GOOD = 1.5  # times the error of the blend


@dataclass(frozen=True, eq=False)
class Groups:
    """The gaps by kind and by column. A group's number is kind × columns + column."""

    kinds: Sequence[GapKind]
    units: Units

    @property
    def columns(self) -> int:
        return self.units.scale.size

    def numbers(self, labels: Array) -> Array:
        """Of entries labelled with their kinds."""
        columns = np.arange(self.columns).reshape(self.units.scale.shape)
        numbers: Array = labels.astype(np.int32) * self.columns + columns
        return numbers

    def gap_counts(self) -> Array:
        """Kinds × columns."""
        others = tuple(m for m in range(self.units.scale.ndim) if m != self.units.mode)
        return np.array([kind.where.sum(others).ravel() for kind in self.kinds])

    def mixed(
        self, weights: Mapping[str, Array], fills: Mapping[str, Array], labels: Array
    ) -> Array:
        numbers = self.numbers(np.maximum(labels, 0))
        return np.asarray(sum(share[numbers] * fills[name] for name, share in weights.items()))


@dataclass(frozen=True, eq=False)
class Scores:
    """`errors` has each candidate's on the same entries, standardised; `numbers`, their groups."""

    groups: Groups
    numbers: Array
    errors: Mapping[str, Array]
    difficulty: float = 1.0  # of the real gaps over the held-back entries, in mean square

    def column_errors(self, errors: Array) -> Array:
        """The RMSE to expect in each column's gaps, in its own units."""
        counts = self.groups.gap_counts()
        squares = (counts * self._mean_squares(errors)).sum(axis=0) / np.maximum(counts.sum(0), 1)
        found: Array = np.sqrt(squares) * self.groups.units.scale.ravel()
        return found

    def expected(self, errors: Array) -> float:
        """The RMSE to expect over all the gaps, in the data's units."""
        counts = self.groups.gap_counts().sum(axis=0)
        return float(np.sqrt(counts @ self.column_errors(errors) ** 2 / counts.sum()))

    def standard(self, errors: Array) -> float:
        """The same with every column counting alike, whatever its units."""
        counts = self.groups.gap_counts()
        return float(np.sqrt((counts * self._mean_squares(errors)).sum() / counts.sum()))

    def calibrated(
        self, errors: Array, folds: Sequence[Array], tried: Sequence[Mapping[str, Array]]
    ) -> "Scores":
        """Allow for real gaps being harder than held ones, in the kind that matters most."""
        index = int((self.groups.gap_counts() * self._mean_squares(errors)).sum(axis=1).argmax())
        kind, held = self.groups.kinds[index], [labels == index for labels in folds]
        if not all(where.any() for where in held):
            return self
        bar = GOOD * self.standard(errors)
        good = [name for name, own in self.errors.items() if self.standard(own) <= bar]
        margin = _standard_error(kind, held, errors[self.numbers // self.groups.columns == index])
        doubt = _disagreement(kind, held, [[fills[name] for name in good] for fills in tried])
        return replace(self, difficulty=min((1 + 2 * margin) * doubt, MOST_DIFFICULTY))

    def blended(self, weights: Mapping[str, Array]) -> Array:
        return np.asarray(sum(w[self.numbers] * self.errors[name] for name, w in weights.items()))

    def validated_blend(
        self, baselines: Sequence[str], folds: Sequence[Array]
    ) -> tuple[dict[str, Array], Array]:
        """The best weights, and their errors with each fold weighted by the other folds alone.

        On a few whole days, a blend scored where it was chosen looks far better than it is.
        """
        weights = self.best_weights(baselines)
        if len(folds) == 1:
            return weights, self.blended(weights)
        fold_of = np.repeat(range(len(folds)), [np.count_nonzero(at >= 0) for at in folds])
        errors = np.empty(len(fold_of))
        for own in (fold_of == fold for fold in range(len(folds))):
            others = Scores(
                self.groups, self.numbers[~own], {n: e[~own] for n, e in self.errors.items()}
            )
            errors[own] = self.blended(others.best_weights(baselines))[own]
        simple = min(baselines, key=lambda name: self.expected(self.errors[name]))
        if self.expected(errors) <= self.expected(self.errors[simple]):
            return weights, errors
        if self.standard(errors) < self.standard(self.errors[simple]):
            return weights, self.blended(weights)  # only a column in large units is in doubt
        return {simple: np.ones(self.groups.gap_counts().size)}, self.errors[simple]

    def best_weights(self, baselines: Sequence[str]) -> dict[str, Array]:
        """For each candidate that is used, its weight in each group. No baseline does better."""
        names, columns = list(self.errors), self.groups.columns
        table, kinds = np.stack(list(self.errors.values()), 1), self.numbers // columns
        by_kind = [
            _convex_weights(table[kinds == kind] if (kinds == kind).any() else table)
            for kind in range(len(self.groups.kinds))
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
        shape = len(self.groups.kinds), self.groups.columns
        counts, sums = (
            np.bincount(self.numbers, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (None, np.square(errors))
        )
        in_kind = counts.sum(axis=1, keepdims=True)
        pooled = sums.sum(axis=1, keepdims=True) / np.maximum(in_kind, 1)
        pooled = np.where(in_kind, pooled, sums.sum() / counts.sum())
        return self.difficulty * np.where(counts, sums / np.maximum(counts, 1), pooled)


def _standard_error(kind: GapKind, held: Sequence[Mask], errors: Array) -> float:
    """Of the mean squared error, as a share of it. A few rare gaps hold most of that error, so a
    small sample more often falls short than not."""
    shape = [1 if mode in kind.modes else size for mode, size in enumerate(kind.where.shape)]
    gap_of = np.hstack([np.ravel_multi_index(np.nonzero(at), shape, "clip") for at in held])
    sums = np.bincount(np.unique(gap_of, return_inverse=True)[1], np.square(errors))
    return float(sums.std() / (sums.mean() or np.inf) / math.sqrt(len(sums)))


def _disagreement(kind: GapKind, held: Sequence[Mask], fills: Sequence[Sequence[Array]]) -> float:
    """How many times more the good candidates differ in the real gaps than on the held entries."""
    if len(fills[0]) < 2:
        return 1.0
    in_gaps = on_held = 0.0
    for where, good in zip(held, fills, strict=True):
        in_gaps += float(np.var([fill[kind.where] for fill in good], axis=0).mean())
        on_held += float(np.var([fill[where] for fill in good], axis=0).mean())
    return max(in_gaps / (on_held or np.inf), 1.0)


def _convex_weights(errors: Array) -> Array:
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
