"""Step 1: solve for a wrapper factor, then make it orthonormal again."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from tlals_core.network.model import Model, with_factor
from tlals_core.solver.observed import Observed, Rows
from tlals_core.support.arrays import Array, mode_product, multiply_modes, unfold

SAMPLES_PER_UNKNOWN = 12
LSQR_STEPS = 8
FACTOR_RIDGE = 0.03  # any more, and it shrinks weak directions until truncation takes them
BLOCK_ENTRIES = 1 << 18  # gathered at a time, to stay in cache

# (observed, mode, design, current factor, ridge, random numbers) -> the new factor
FactorSolve = Callable[[Observed, int, Array, Array, float, np.random.Generator], Array]


def update_factors(
    model: Model,
    observed: Observed,
    solve: FactorSolve,
    noise: float,
    rng: np.random.Generator,
    relaxation: float = 1.0,
) -> Model:
    """Each mode in turn. `noise` is the variance that the ridge assumes; 0 turns it off."""
    core = model.core()
    for mode, current in enumerate(model.factors):
        others = [*model.factors[:mode], *model.factors[mode + 1 :]]
        design = multiply_modes(np.moveaxis(core, mode, 0), others).reshape(-1, current.shape[1])
        # An entry of an orthonormal factor has variance 1 / rows.
        solution = solve(observed, mode, design, current, FACTOR_RIDGE * noise * len(current), rng)
        solution = current + relaxation * (solution - current)
        seen = observed.rows(mode).counts > 0
        if not seen.all():
            solution[~seen] = solution[seen].mean(axis=0)
        orthonormal, triangle = np.linalg.qr(solution)
        model = with_factor(model, mode, orthonormal.astype(core.dtype), triangle)
        core = mode_product(core, triangle.astype(core.dtype), mode)
    return model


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
    if wanted >= rows.columns.shape[1]:
        return _solve_rows(rows, design, current, ridge)
    spans = np.maximum(rows.counts, wanted)[:, None]
    edges = np.arange(wanted + 1) * spans // wanted
    picks = rng.integers(edges[:, :-1], edges[:, 1:])
    sample = Rows(
        np.take_along_axis(rows.columns, picks, 1),
        np.take_along_axis(rows.values, picks, 1),
        np.minimum(rows.counts, wanted),
    )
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


def _solve_rows(rows: Rows, design: Array, current: Array, ridge: float) -> Array:
    rank = design.shape[1]
    padded = np.concatenate([design, np.zeros((1, rank), design.dtype)])
    solution = current.astype(float)
    diagonal = np.arange(rank)
    block = max(BLOCK_ENTRIES // (rank * max(rank, rows.columns.shape[1])), 1)
    for first in range(0, len(current), block):
        part = slice(first, first + block)
        equations = padded.take(rows.columns[part], axis=0)
        misfit = rows.values[part, :, None] - equations @ current[part, :, None]
        gram = (equations.mT @ equations).astype(float)
        gradient = equations.mT @ misfit - ridge * solution[part, :, None]
        # Solving for a slightly damped correction leaves undetermined directions as they are.
        lengths = gram[:, diagonal, diagonal]
        damping = 100 * np.finfo(design.dtype).eps * (lengths + 1e-6 * lengths.max()) + 1e-30
        gram[:, diagonal, diagonal] += ridge + damping
        solution[part] += np.linalg.solve(gram, gradient)[..., 0]
    return solution


FACTOR_SOLVES: dict[str, FactorSolve] = {
    "exact": solve_exact,
    "sampled": solve_sampled,
    "lsqr": solve_lsqr,
}
