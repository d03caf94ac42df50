"""`complete`: an array as its owner holds it in, and the same kind of array out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.data import remarks
from tlals_core.data.containers import is_dask_array, unpack
from tlals_core.data.extremes import extremes
from tlals_core.data.limits import checked_bounds
from tlals_core.data.marking import left_empty, marked_and_skipped
from tlals_core.data.standardised import complete_automatically
from tlals_core.diagram import Diagram
from tlals_core.solver import completion as plain
from tlals_core.solver.completion import DEFAULT_KAPPA, Completion, Guess, choose_diagram, has_sizes
from tlals_core.solver.cost import affordable_cost
from tlals_core.solver.loop import Options
from tlals_core.solver.progress import Callback
from tlals_core.support.array_checks import gaps
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

_GATHERED = (
    "The Dask array was gathered into memory, as prior=True, start, holdout and factor_solve need."
)


def complete(
    tensor: Any,
    missing: ArrayLike | None = None,
    *,
    missing_value: float | Sequence[float] | None = None,
    skip: ArrayLike | None = None,
    bounds: Sequence[float | None] | None = None,
    prior: bool | None = None,
    diagram: Diagram | str = "tucker",
    ranks: int | Sequence[int] | None = None,
    kappa: float | Sequence[float] = DEFAULT_KAPPA,
    ridge: float = 1.0,
    holdout: float | Mask = 0.0,
    factor_solve: str = "exact",
    tol: float = 1e-4,
    max_iterations: int = 300,
    start: Guess | None = None,
    seed: int | None = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fill the gaps of an array of any order with a Tucker-wrapped tensor network.

    Given only the data, it learns a prior from it, validates on held-back entries shaped like the
    gaps, and reports the error to expect. Given `ranks`, a `Diagram`, `start` or `holdout`, it
    fits just that network to the values as they are.

    Parameters
    ----------
    tensor : array, masked array, DataFrame, Series, DataArray or Dask array
        Real numbers. float32 is solved and returned as float32, other types as float64. A Dask
        array is fitted where it lies, without the prior, and its `filled` is lazy.
    missing : array of bool, optional
        True where a value is to be filled; those values are never read. Default: the NaNs.
    missing_value : number or sequence of numbers, optional
        Values that mark gaps, such as -9999.
    skip : array of bool, optional
        True where nothing belongs, such as land in a sea map. These entries are neither read nor
        filled. It may be any shape that broadcasts.
    bounds : (low, high), optional
        Limits for the filled values; either may be None. With the prior and no bounds, counts
        stay non-negative, and fills do not pass an extreme at which observed values pile up.
    prior : bool, optional
        Turns the prior and the validation on or off, whatever else is given.
    diagram : Diagram or {"tucker", "tt", "tr", "cp", "ht"}
        The core network. A preset's sizes follow from the number of observed entries.
    ranks : int or sequence of int, optional
        Starting ranks, in place of the diagram's own. Ranks only go down, so guess high.
    kappa : float or sequence of float
        A mode drops directions weaker than its strongest over kappa. `math.inf` keeps all.
    ridge : float
        Shrinks weak directions, in proportion to the squared residual. 0 is plain least squares.
    holdout : float or array of bool
        The share of observed entries, or those entries, kept out of the fit in order to stop
        where they are predicted best. The ridge then weakens whenever the residual levels off.
    factor_solve : {"exact", "sampled", "lsqr"}
        How the wrapper's factors are solved for.
    tol, max_iterations
        Stop at this relative residual on the observed entries, or after so many iterations.
    start : callable, optional
        `start(values, missing)` returns a guess at the whole tensor, to start from. It is given
        a scaled copy, with zeros for missing and held-back entries.
    seed : int or None
        For the starting nodes, the held-back entries and the sampled rows.
    callback : callable, optional
        Gets a `Progress` after each iteration. Returning True stops the run.

    Examples
    --------
    >>> table = np.outer([1.0, 2, 3, 4], [1, 2, 3, 4])
    >>> table[1, 2] = np.nan
    >>> result = complete(table, ranks=1)
    >>> round(float(result.tensor[1, 2]), 2), result.converged
    (6.0, True)
    """
    limits = None if bounds is None else checked_bounds(bounds)
    is_steered = start is not None or bool(np.any(holdout))
    if prior and is_steered:
        raise InputError("The prior makes its own start and holdout: leave those out.")
    settings: dict[str, Any] = {"kappa": kappa, "ridge": ridge, "factor_solve": factor_solve}
    settings |= {"tol": tol, "max_iterations": max_iterations}
    is_lazy = is_dask_array(tensor)
    if is_lazy and not (prior or is_steered or factor_solve != "exact"):
        from tlals_core.data.dask_arrays import LazyArray

        lazy = LazyArray(tensor, missing, missing_value, skip, limits)
        options = Options.checked(tensor.ndim, **settings)
        return lazy.complete(diagram, ranks, options, random_numbers(seed), callback)
    data = unpack(tensor)
    marked, skipped = marked_and_skipped(data, missing, missing_value, skip)
    values, unread = gaps(data.values, marked | skipped)
    wanted, observed = marked & ~skipped, values[~unread]
    is_sized = has_sizes(diagram, ranks)
    has_prior = not (is_sized or is_steered) if prior is None else prior
    if has_prior and wanted.any():
        chosen = choose_diagram(diagram, ranks, values.shape, observed.size)
        options = Options.checked(values.ndim, **settings)
        affordable_cost(chosen, values.shape, observed.size)
        choice = chosen if is_sized else str(diagram).lower()
        with single_threaded_blas():
            result = complete_automatically(
                data, unread, wanted, limits, choice, options, random_numbers(seed), callback
            )
    else:
        settings |= {"holdout": holdout, "start": start, "seed": seed, "callback": callback}
        result = plain.complete(values, unread, diagram=diagram, ranks=ranks, **settings)
        result = _within(result, limits, unread, wanted, observed)
    filled = left_empty(result.tensor, values, marked, skipped)
    notes = (*remarks.marker_notes(extremes(observed)), *result.notes, *[_GATHERED] * is_lazy)
    is_bare = type(tensor) is np.ndarray and tensor.dtype == filled.dtype
    return replace(
        result, tensor=filled, filled=filled if is_bare else data.repack(filled), notes=notes
    )


def _within(
    result: Completion,
    bounds: tuple[float, float] | None,
    unread: Mask,
    wanted: Mask,
    observed: Array,
) -> Completion:
    tensor, model = result.tensor, result.model
    if bounds:
        tensor = np.where(unread, np.clip(tensor, *bounds), tensor)
        model = replace(model, bounds=bounds)
    notes = (*result.notes, *remarks.range_notes(tensor, wanted, observed.min(), observed.max()))
    return replace(result, tensor=tensor, model=model, notes=notes)
