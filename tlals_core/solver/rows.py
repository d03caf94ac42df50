"""Least squares for the rows of a factor, in three ways."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from tlals_core.solver.observed import Observed, Rows
from tlals_core.solver.passes import add_sorted_rows
from tlals_core.support.arrays import Array, unfold
from tlals_core.support.threads import core_count, ordered_map

SAMPLES_PER_UNKNOWN = 12
LSQR_STEPS = 8
BUFFER_ENTRIES = 1 << 15  # of the design at a time
GRAM_ENTRIES = 1 << 20  # held at a time
HEAVY = 2 * 10**7  # multiply-adds, from which threads and single precision pay

# (observed, mode, design, current factor, ridge, random numbers) -> the new factor
FactorSolve = Callable[[Observed, int, Array, Array, float, np.random.Generator], Array]


def solve_exact(
    observed: Observed, mode: int, design: Array, current: Array, ridge: float, _: object
) -> Array:
    return _solve_rows(observed.rows(mode), design, current, ridge)


def solve_sampled(
    observed: Observed,
    mode: int,
    design: Array,
    current: Array,
    ridge: float,
    rng: np.random.Generator,
) -> Array:
    """Each row from a fresh sample of its equations, one from each of equal stretches."""
    rows = observed.rows(mode)
    wanted = SAMPLES_PER_UNKNOWN * design.shape[1]
    counts = np.diff(rows.starts)
    if wanted >= counts.max():
        return _solve_rows(rows, design, current, ridge)
    spans = np.maximum(counts, wanted)[:, None]
    edges = np.arange(wanted + 1) * spans // wanted
    picks = rng.integers(edges[:, :-1], edges[:, 1:])
    picks = (rows.starts[:-1, None] + picks)[picks < counts[:, None]]
    sample = Rows.of(np.minimum(counts, wanted), rows.columns[picks], rows.values[picks])
    return _solve_rows(sample, design, current, ridge * wanted / float(spans.mean()))


def solve_lsqr(
    observed: Observed,
    mode: int,
    design: Array,
    current: Array,
    ridge: float,
    _: object,
    steps: int = LSQR_STEPS,
) -> Array:
    """All rows at once, matrix-free, as a correction to the current factor."""
    weights, root = unfold(observed.weights, mode), ridge**0.5
    # In this basis the columns are near orthonormal, so a few steps are enough.
    energies, axes = np.linalg.eigh(observed.share * (design.T @ design).astype(float))
    kept = energies > 100 * np.finfo(design.dtype).eps * energies[-1] + 1e-30
    basis = (axes * kept / np.sqrt(np.where(kept, energies, 1) + ridge)).astype(design.dtype)

    def forward(vector: Array) -> Array:
        step = vector.astype(design.dtype).reshape(current.shape) @ basis.T
        return np.concatenate([(weights * (step @ design.T)).ravel(), root * step.ravel()])

    def backward(vector: Array) -> Array:
        misfit, size = np.split(vector.astype(design.dtype, copy=False), [weights.size])
        pulled = misfit.reshape(weights.shape) @ design + root * size.reshape(current.shape)
        return np.ravel(pulled @ basis)

    misfit = unfold(observed.values, mode) - weights * (current @ design.T)
    target = np.concatenate([misfit.ravel(), -root * current.ravel()])
    operator = LinearOperator((len(target), current.size), forward, backward, dtype=design.dtype)
    step = lsqr(operator, target, atol=0, btol=0, iter_lim=steps)[0]
    solution: Array = current + step.reshape(current.shape) @ basis.T
    return solution


def gram_precision(count: int, factor: Array) -> np.dtype[Any]:
    """A Gram matrix only shapes a correction to the factor, so its rounding does not add up."""
    return np.dtype(np.float32) if count * factor.shape[1] ** 2 >= HEAVY else factor.dtype


def row_sums(
    rows: Rows, design: Array, current: Array, precision: np.dtype[Any], first: int = 0
) -> tuple[Array, Array]:
    """The Gram matrices and gradients of the rows from `first` on, one for each of `current`."""
    rank = design.shape[1]
    grams, gradients = np.zeros((len(current), rank, rank)), np.zeros(current.shape)
    buffer = np.empty((max(BUFFER_ENTRIES // rank, 64), rank), precision)
    current = np.ascontiguousarray(current, design.dtype)
    starts = rows.starts[first:]
    add_sorted_rows(design, starts, rows.columns, rows.values, current, buffer, grams, gradients)
    return grams, gradients


def corrected(
    current: Array, grams: Array, gradients: Array, ridge: float, precision: np.dtype[Any]
) -> Array:
    """Solving for a slightly damped correction leaves undetermined directions as they are."""
    diagonal = np.arange(current.shape[1])
    lengths = grams[:, diagonal, diagonal]
    damping = 100 * np.finfo(precision).eps * (lengths + 1e-6 * lengths.max(1, keepdims=True))
    grams[:, diagonal, diagonal] += ridge + damping + 1e-30
    solution: Array = (
        current + np.linalg.solve(grams, (gradients - ridge * current)[..., None])[..., 0]
    )
    return solution


def _solve_rows(rows: Rows, design: Array, current: Array, ridge: float) -> Array:
    rank, precision = design.shape[1], gram_precision(len(rows.values), current)
    workers = core_count() if len(rows.values) * rank**2 >= HEAVY else 1
    block = max(min(GRAM_ENTRIES // rank**2, -(-len(current) // workers)), 1)

    def solve(first: int) -> Array:
        part = current[first : first + block]
        return corrected(part, *row_sums(rows, design, part, precision, first), ridge, precision)

    return np.concatenate(list(ordered_map(solve, range(0, len(current), block), workers)))


FACTOR_SOLVES: dict[str, FactorSolve] = {
    "exact": solve_exact,
    "sampled": solve_sampled,
    "lsqr": solve_lsqr,
}
