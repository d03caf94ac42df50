"""`complete_entries`: a model from a list of observed entries, however large the tensor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tlals_core.data.entry_lists import held_entries
from tlals_core.data.extremes import scaled_parts
from tlals_core.data.limits import checked_bounds, piled_limits
from tlals_core.data.remarks import marker_notes
from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.completion import DEFAULT_KAPPA, has_sizes
from tlals_core.solver.factors import THIN_FACTOR_RIDGE
from tlals_core.solver.loop import Options
from tlals_core.solver.parts.fitting import EntryCompletion, fit_parts
from tlals_core.solver.parts.listed import Listed
from tlals_core.solver.progress import Callback
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

_MARKER_REMEDY = "leave those entries out."


def complete_entries(
    indices: Any,
    values: Any = None,
    shape: Sequence[int] | None = None,
    *,
    bounds: Sequence[float | None] | None = None,
    diagram: Diagram | str = "tucker",
    ranks: int | Sequence[int] | None = None,
    kappa: float | Sequence[float] = DEFAULT_KAPPA,
    ridge: float = 1.0,
    tol: float = 1e-4,
    max_iterations: int = 300,
    seed: int | None = 0,
    callback: Callback | None = None,
) -> EntryCompletion:
    """Fit a Tucker-wrapped network to listed entries, without forming the tensor.

    Parameters
    ----------
    indices : N x order whole numbers, counted from 0
        Or, with no `values`: a SciPy or pydata sparse array, whose stored entries are the observed
        ones; or a table whose last column holds the values. Dask arrays and tables stay on their
        workers.
    values : N finite numbers
    shape : sequence of int, optional
        Default: just large enough for the indices.
    bounds : (low, high), optional
        Limits for the predictions. Without bounds or sizes, they do not pass an extreme at which
        the values pile up, as ratings and counts do.
    diagram, ranks
        Given a preset's name and no ranks, the sizes grow for as long as held-back entries are
        predicted better.
    kappa, ridge, tol, max_iterations, seed, callback
        As in `complete`, but a `Progress` has no estimate.

    Examples
    --------
    >>> import numpy as np
    >>> indices = np.argwhere(~np.eye(5, dtype=bool))
    >>> result = complete_entries(indices, (indices + 1).prod(axis=1), (5, 5), ranks=1)
    >>> result.model.at([[1, 1], [3, 3]]).round(1)
    array([ 4., 16.])
    """
    limits = None if bounds is None else checked_bounds(bounds)
    with single_threaded_blas():
        holder, sizes = held_entries(indices, values, shape)
        options = Options.checked(len(sizes), kappa, ridge, "exact", tol, max_iterations)
        options = replace(options, factor_ridge=THIN_FACTOR_RIDGE)
        holder, scale, found = scaled_parts(holder)
        source, rng = Listed(holder, sizes), random_numbers(seed)
        result = fit_parts(source, scale, diagram, ranks, options, rng, callback, _no_estimate)
    if limits is None and not has_sizes(diagram, ranks):
        limits = piled_limits(found, source.count)
    notes = (*marker_notes(found, _MARKER_REMEDY), *result.notes)
    return replace(result, model=replace(result.model, bounds=limits), notes=notes)


def _no_estimate(_: Model) -> Array:
    raise InputError("A list of entries has no dense estimate: use the result's model.at.")
