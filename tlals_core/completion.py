"""`complete` and `complete_entries`: data as its owner holds it in, and a result out."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.data.columns.kinds import Kinds
from tlals_core.data.columns.long_gaps import MaxGap
from tlals_core.data.containers import is_dask_array, is_dask_table
from tlals_core.data.entry_lists import Listing
from tlals_core.data.in_memory import Asked, InMemory
from tlals_core.diagram import Diagram
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit
from tlals_core.fitting.given import fit_given
from tlals_core.fitting.history import History
from tlals_core.fitting.limits import checked_bounds
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.request import Guess, Request, has_sizes, is_any_method
from tlals_core.fitting.result import Completion, EntryCompletion, Fitted, measured
from tlals_core.fitting.validated import fit_validated
from tlals_core.solver.loop import DEFAULT_KAPPA, Options
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.progress import Callback
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError
from tlals_core.support.notes import Note
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

Result = TypeVar("Result", covariant=True)

_GATHERED = Note.of(
    "gathered",
    "The Dask array was gathered into memory, as prior=True, start, holdout, factor_solve, "
    "kinds and max_gap need.",
)
_GATHERED_TABLE = Note.of("gathered", "The Dask table was gathered into memory to be filled.")


class Container(Protocol[Result]):
    """Data as its owner holds it: an array in memory, a Dask array or a list of entries."""

    @property
    def source(self) -> Partitioned: ...

    @property
    def labels(self) -> Labels: ...

    def filled(self, estimate: Estimate) -> Array: ...

    def result(self, fitted: Fitted, fit: Fit, problem: Problem) -> Result: ...


def solve(data: Container[Result], request: Request, callback: Callback | None) -> Result:
    """The one way from data to a result."""
    with single_threaded_blas():
        problem = Problem.of(data.source, data.labels, request)
        history = History(callback, data.filled)
        fit = (fit_validated if request.learns else fit_given)(problem, request, history)
        return data.result(measured(problem, request, fit, history), fit, problem)


def complete(
    tensor: Any,
    missing: ArrayLike | None = None,
    *,
    missing_value: float | Sequence[float] | None = None,
    skip: ArrayLike | None = None,
    bounds: Sequence[float | None] | None = None,
    kinds: Kinds | None = None,
    max_gap: MaxGap | None = None,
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

    Given only the data, the loop learns its priors and its sizes, and held-back entries shaped
    like the gaps tell the error to expect. For an array in memory they also decide how much of the
    fill comes from a smoothing prior. Given `ranks`, a `Diagram`, `start` or `holdout`, it runs
    the paper's iteration on just that network, and the values as they are.

    Parameters
    ----------
    tensor : array, masked array, DataFrame, Series, DataArray or Dask array
        Real numbers. float32 is solved and returned as float32, other types as float64. A Dask
        array is fitted where it lies, by the network alone, and its `filled` is lazy.
    missing : array of bool, optional
        True where a value is to be filled; those values are never read. Default: the NaNs.
    missing_value : number or sequence of numbers, optional
        Values that mark gaps, such as -9999.
    skip : array of bool, optional
        True where nothing belongs, such as land in a sea map. These entries are neither read nor
        filled. It may be any shape that broadcasts.
    bounds : (low, high), optional
        Limits for the filled values; either may be None. With the prior and no bounds, fills do
        not pass 0 if no observed value does, nor an extreme at which observed values pile up.
    kinds : dict or str, optional
        What columns hold, as in `{"wind": "angle"}`, in place of what their names and values
        suggest: "number", "positive", "count", "category" or "angle"; or, to be left as they are,
        "time", "subject", "label" or "empty". One word is for all the values. A fill is always a
        possible value of its kind.
    max_gap : int, str or timedelta, optional
        Gaps of more steps than this, or longer than a time such as "6h", stay empty.
    prior : bool, optional
        Turns the learned priors and the validation on or off, whatever else is given. Given sizes
        are then upper limits.
    diagram : Diagram or {"tucker", "tt", "tr", "cp", "ht"}
        The core network. Any but the default is fitted alone, with no other method blended in.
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
    is_steered = start is not None or bool(np.any(holdout))
    if prior and is_steered:
        raise InputError("The prior makes its own start and holdout: leave those out.")
    learns = not (has_sizes(diagram, ranks) or is_steered) if prior is None else prior
    limits = checked_bounds(bounds)
    data: Container[Completion]
    needs_all = prior or is_steered or factor_solve != "exact" or kinds or max_gap is not None
    if is_dask_array(tensor) and not needs_all:
        from tlals_core.data.dask_arrays import LazyArray

        data = LazyArray(tensor, missing, missing_value, skip, learns)
    else:
        said = (_GATHERED,) * is_dask_array(tensor) + (_GATHERED_TABLE,) * is_dask_table(tensor)
        is_free = learns and is_any_method(diagram, ranks) and np.isscalar(kappa)
        asked = Asked(kinds=kinds, max_gap=max_gap, bounds=limits, learns=learns, is_free=is_free)
        data = array = InMemory(tensor, missing, missing_value, skip, asked, said)
        learns, limits = learns and array.has_gaps, array.bounds
    order = len(data.source.shape)
    options = Options.checked(order, kappa, ridge, factor_solve, tol, max_iterations)
    request = Request(learns, diagram, ranks, options, random_numbers(seed), limits, holdout, start)
    return solve(data, request, callback)


def complete_entries(
    indices: Any,
    values: Any = None,
    shape: Sequence[int] | None = None,
    *,
    bounds: Sequence[float | None] | None = None,
    prior: bool | None = None,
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
        Given a preset's name and no ranks, the loop learns its priors, and the sizes grow for as
        long as held-back entries are predicted better.
    prior : bool, optional
        Turns that on or off, whatever else is given. Given sizes are then upper limits.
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
    learns = not has_sizes(diagram, ranks) if prior is None else prior
    limits = checked_bounds(bounds)
    data = Listing(indices, values, shape, learns)
    options = Options.checked(len(data.source.shape), kappa, ridge, "exact", tol, max_iterations)
    request = Request(learns, diagram, ranks, options, random_numbers(seed), limits)
    return solve(data, request, callback)
