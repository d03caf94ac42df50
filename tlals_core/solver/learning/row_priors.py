"""The posterior of a factor's rows, under a prior that is fitted to those rows as they stand."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from tlals_core.solver.learning.chain import solve_chain
from tlals_core.support.arrays import Array

LOOSENESS = 1e-3  # of an entry's variance, so that a column which starts constant can change
FEWEST_FOR_TREND = 100  # rows
MOST_CORRELATION = 0.9999
USUAL_STEP = 2.0  # times the median one, at most
CLOSEST_STEP = 0.1  # two nearly equal positions must not tie their noise together


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sums of the rows' covariances, in the basis of the factor's columns.

    Attributes
    ----------
    total : over the rows that the prior is fitted to
    weighted : over all rows, each by its number of entries over the average one
    steps : on an ordered mode, over the differences between neighbours
    """

    total: Array
    weighted: Array
    steps: Array

    @staticmethod
    def none(rank: int) -> "Uncertainty":
        return Uncertainty(*np.zeros((3, rank, rank)))

    def times(self, matrix: Array) -> "Uncertainty":
        """That of the factor times a matrix."""
        return replace(self, **{name: matrix.T @ old @ matrix for name, old in vars(self).items()})


def free_rows(
    rows: Array, old: Uncertainty, precisions: Array, gradients: Array, counts: Array
) -> tuple[Array, Uncertainty]:
    """The rows are draws from one Gaussian. `precisions` and `gradients` are the data's."""
    seen, means = counts > 0, _expected_rows(rows, counts)
    prior = np.linalg.inv(_covariance((rows - means)[seen], old.total, len(rows)))
    precisions += prior
    covariances = np.linalg.inv(precisions)
    steps = covariances @ (gradients - (rows - means) @ prior)[..., None]
    total, weighted = np.tensordot([seen, counts / counts.mean()], covariances, 1)
    return rows + steps[..., 0], Uncertainty(total, weighted, 2 * total)


def tied_rows(
    rows: Array,
    old: Uncertainty,
    precisions: Array,
    gradients: Array,
    counts: Array,
    positions: Array,
) -> tuple[Array, Uncertainty]:
    """Each direction wanders along the positions at its own pace (Ornstein-Uhlenbeck)."""
    order = np.argsort(positions)
    spacing, centred = np.diff(positions[order]), rows[order] - rows.mean(axis=0)
    usual = spacing <= USUAL_STEP * np.median(spacing)
    spacing = np.maximum(spacing / spacing[usual].mean(), CLOSEST_STEP)
    # These directions have unit variance, and neither they nor their steps are correlated.
    roughness, axes = eigh(
        _covariance(np.diff(centred, axis=0)[usual], old.steps, len(rows)),
        _covariance(centred, old.total, len(rows)),
    )
    kept = np.clip(1 - roughness / 2, 0, MOST_CORRELATION) ** spacing[:, None]
    tie = kept / (1 - kept**2)
    own = 1 + np.pad(kept * tie, ((1, 0), (0, 0))) + np.pad(kept * tie, ((0, 1), (0, 0)))
    turned = centred @ axes
    pull = own * turned
    pull[1:] -= tie * turned[:-1]
    pull[:-1] -= tie * turned[1:]

    back, eye = np.linalg.inv(axes), np.eye(len(axes))
    steps, covariances, with_next = solve_chain(
        back @ precisions[order] @ back.T + own[..., None] * eye,
        -tie[..., None] * eye,
        (gradients[order] @ back.T - pull)[..., None],
    )
    ends = np.append(usual, 0) + np.append(0, usual)
    weights = [np.ones(len(rows)), counts[order] / counts.mean(), ends]
    total, weighted, at_ends = np.tensordot(weights, covariances, 1)
    shared = np.tensordot(usual, with_next, 1)
    found = Uncertainty(total, weighted, at_ends - shared - shared.T).times(back)
    return rows + steps[np.argsort(order), :, 0] @ back, found


def _expected_rows(rows: Array, counts: Array) -> Array:
    """How often a slice is observed says something of it: popular films are better liked."""
    seen, popularity = counts > 0, np.log(np.maximum(counts, counts[counts > 0].min()))
    popularity -= popularity[seen].mean()
    mean: Array = rows[seen].mean(axis=0)
    if np.count_nonzero(seen) < FEWEST_FOR_TREND or popularity[seen].std() < 0.5:
        return mean
    slopes = popularity[seen] @ rows[seen] / (popularity[seen] @ popularity[seen])
    return np.asarray(mean + np.outer(popularity, slopes))


def _covariance(deviations: Array, uncertainty: Array, size: int) -> Array:
    """An entry of an orthonormal factor has variance 1 / `size`."""
    found = (deviations.T @ deviations + uncertainty) / len(deviations)
    return np.asarray(found + (LOOSENESS / size + 1e-12 * np.trace(found)) * np.eye(len(found)))
