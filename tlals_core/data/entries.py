"""`complete_entries`: a model from a list of observed entries, however large the tensor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tlals_core.data.entry_lists import held_entries
from tlals_core.diagram import Diagram
from tlals_core.diagram.presets import preset_name
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.completion import DEFAULT_KAPPA, choose_diagram, model_notes
from tlals_core.solver.cost import check_listed_cost
from tlals_core.solver.loop import Iterate, Options, run
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.growth import first_diagram, grow
from tlals_core.solver.parts.holders import Holder
from tlals_core.solver.parts.listed import Listed
from tlals_core.solver.progress import Callback, Outcome, Progress, StopReason
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

ONE_IN = 16  # of the entries is held back, where sizes are to be chosen
FEWEST_HELD = 5
REFIT_ITERATIONS = 2
NO_GAIN = 0.95
_NO_STRUCTURE = (
    "Held-back entries are predicted little or no better than by their mean: the entries are too "
    "few for a tensor of this shape, or have no structure that this diagram can use."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class EntryCompletion(Outcome):
    """`model.at(indices)` predicts entries.

    `expected_error` is the RMSE on entries held back, or None if the sizes were given.
    """

    model: Model = field(repr=False)
    expected_error: float | None = None

    @property
    def ranks(self) -> Shape:
        return self.model.ranks


def complete_entries(
    indices: Any,
    values: Any = None,
    shape: Sequence[int] | None = None,
    *,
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
    diagram, ranks
        Given a preset's name and no ranks, the sizes grow for as long as held-back entries are
        predicted better.
    kappa, ridge, tol, max_iterations, seed, callback
        As in `complete`, but a `Progress` has no estimate.

    Examples
    --------
    >>> indices = np.argwhere(~np.eye(5, dtype=bool))
    >>> result = complete_entries(indices, (indices + 1).prod(axis=1), (5, 5), ranks=1)
    >>> result.model.at([[1, 1], [3, 3]]).round(1)
    array([ 4., 16.])
    """
    with single_threaded_blas():
        holder, sizes = held_entries(indices, values, shape)
        options = Options.checked(len(sizes), kappa, ridge, "exact", tol, max_iterations)
        return fit_entries(holder, sizes, diagram, ranks, options, random_numbers(seed), callback)


def fit_entries(
    holder: Holder,
    shape: Shape,
    choice: Diagram | str,
    ranks: int | Sequence[int] | None,
    options: Options,
    rng: np.random.Generator,
    callback: Callback | None,
) -> EntryCompletion:
    scale = 2.0 ** (math.frexp(max(holder.total(_largest)))[1] - 1)
    source = Listed(holder.map(_divided, scale), shape)
    residuals: list[float] = []
    errors: list[float] = []

    def watch(step: Iterate, error: float | None = None) -> object:
        residuals.append(step.residual)
        errors.extend([] if error is None else [error])
        progress = Progress(len(residuals), step.residual, _no_estimate, error)
        return callback is not None and callback(progress)

    expected, notes, held = None, list[str](), None
    if ranks is None and not isinstance(choice, Diagram):
        kind, salt = preset_name(choice), int(rng.integers(2**62))
        held = Listed(source.holder.map(_share, salt, True), shape)
    if held and FEWEST_HELD <= held.count < source.count:
        fitted = Listed(source.holder.map(_share, salt, False), shape)
        diagram = first_diagram(kind, fitted)
        check_listed_cost(diagram, shape, source.count)
        model, error, reason = grow(diagram, fitted, held, options, rng, watch)
        expected = error * held.norm / math.sqrt(held.count) * scale
        notes += [_NO_STRUCTURE] * (error * held.norm > NO_GAIN * _spread(held) > 0)
        left = min(REFIT_ITERATIONS, options.max_iterations - len(residuals))
        if left and reason is not StopReason.STOPPED:
            model = run(source, model, options, rng, watch, left)[0].model
    else:
        diagram = choose_diagram(choice, ranks, shape, source.count)
        check_listed_cost(diagram, shape, source.count)
        best, reason = run(source, source.start(diagram, rng), options, rng, watch)
        model = best.model
    return EntryCompletion(
        model=times(model, scale),
        expected_error=expected,
        residuals=residuals,
        held_out_errors=errors,
        stop_reason=reason,
        notes=(*notes, *model_notes(source, model)),
    )


def _largest(part: Entries) -> list[float]:
    return [float(np.abs(part.values).max(initial=0))]


def _divided(part: Entries, scale: float) -> Entries:
    return Entries(part.indices, part.values / scale)


def _share(part: Entries, salt: int, held: bool) -> Entries:
    return part.only((part.hashes(salt) % np.uint64(ONE_IN) == 0) == held)


def _spread(source: Listed) -> float:
    """The norm of the values less their mean."""
    total = source.holder.total(Entries.slice_sums, 0, source.shape[0]).sum()
    return math.sqrt(max((1 - 1e-9) * source.norm**2 - total**2 / source.count, 0))


def _no_estimate() -> Array:
    raise InputError("A list of entries has no dense estimate: use the result's model.at.")
