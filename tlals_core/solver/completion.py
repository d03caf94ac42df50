"""`complete`: checks, defaults and bookkeeping around the TLALS iteration."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import bonds_for_budget, largest_within
from tlals_core.network.model import Model, with_node
from tlals_core.solver.cost import affordable_cost
from tlals_core.solver.factors import FACTOR_SOLVES
from tlals_core.solver.loop import Solver, reason_to_stop
from tlals_core.solver.observed import Observed
from tlals_core.solver.progress import Callback, Outcome, Progress, StopReason
from tlals_core.solver.start import start_from_guess, start_from_observed
from tlals_core.support.array_checks import gaps
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.checks import one_of, real_number, whole_number
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

DEFAULT_KAPPA = 1e4
LARGEST_CHOSEN_RANK = 32
RANK_SHARE = 0.65  # parameters for each observed value, where no ranks are given
_CHOSEN_RANKS = (
    "The ranks were chosen from the number of observed values. Higher ones may fit exact data "
    "better, and lower ones noisy data."
)

Number = TypeVar("Number", int, float)

# (values with zeros in the gaps, missing) -> a first guess at the whole tensor
Guess = Callable[[Array, Mask], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion(Outcome):
    """`tensor` has the observed entries as given, and the rest from `model`."""

    tensor: Array = field(repr=False)
    model: Model = field(repr=False)

    @property
    def ranks(self) -> Shape:
        return self.model.ranks


def complete(
    tensor: ArrayLike,
    missing: ArrayLike | None = None,
    *,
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

    Parameters
    ----------
    tensor : array
        Real numbers. float32 is solved and returned as float32, other types as float64.
    missing : array of bool, optional
        True where a value is to be filled; those values are never read. Default: the NaNs.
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
    array, mask = gaps(tensor, missing)
    count = mask.size - int(np.count_nonzero(mask))
    chosen = choose_diagram(diagram, ranks, array.shape, count)
    kappas = [real_number(k, "kappa", 1) for k in _per_mode(kappa, "kappa", array.ndim)]
    real_number(ridge, "ridge", 0, 1e6)
    real_number(tol, "tol", 0)
    one_of(factor_solve, "factor_solve", FACTOR_SOLVES)
    whole_number(max_iterations, "max_iterations", 1)
    affordable_cost(chosen, array.shape, count)
    rng = random_numbers(seed)

    known, scale = normalised(array, mask)
    observed, held_out = hold_back(known, holdout, rng)

    def filled(estimate: Array) -> Array:
        return np.where(mask, estimate * scale, array).astype(estimate.dtype, copy=False)

    residuals: list[float] = []
    held_out_errors: list[float] = []
    with single_threaded_blas():
        if start is None:
            model = start_from_observed(observed, chosen, rng)
        else:
            model = start_from_guess(_guess(start, observed), chosen, rng)
        solver = Solver(observed, kappas, ridge, factor_solve, rng, cooling=held_out is not None)
        for step in solver.iterate(model):
            residuals.append(step.residual)
            if held_out:
                held_out_errors.append(held_out.relative_error(step.estimate))
            scores = held_out_errors or residuals
            if scores[-1] <= min(scores):
                best = step
            progress = Progress(
                len(residuals),
                step.residual,
                partial(filled, step.estimate),
                held_out_errors[-1] if held_out else None,
            )
            asked = callback is not None and callback(progress)
            reason = reason_to_stop(residuals, held_out_errors, tol, max_iterations)
            if reason or asked:
                break
    is_guessed = ranks is None and isinstance(diagram, str) and best.model.ranks == chosen.ranks
    may_need_more = is_guessed and reason is StopReason.STALLED
    return Completion(
        tensor=filled(best.estimate),
        model=with_node(best.model, 0, best.model.nodes[0] * scale),
        residuals=residuals,
        held_out_errors=held_out_errors,
        stop_reason=reason or StopReason.STOPPED,
        notes=_notes(known, best.model) + (_CHOSEN_RANKS,) * may_need_more,
    )


def choose_diagram(
    diagram: Diagram | str, ranks: int | Sequence[int] | None, shape: Shape, observed: int
) -> Diagram:
    given = None if ranks is None else _per_mode(ranks, "ranks", len(shape))
    if isinstance(diagram, Diagram):
        diagram = diagram.clipped_to(shape)
        return diagram if given is None else diagram.with_ranks(given).clipped_to(shape)
    if given is None:
        given = largest_within(
            lambda rank: preset("tucker", [rank] * len(shape)).clipped_to(shape),
            LARGEST_CHOSEN_RANK,
            shape,
            RANK_SHARE * observed,
        ).ranks
    wired = preset(diagram, given).clipped_to(shape)
    # Bonds grow to twice the numbers that a full core holds, or the data runs out.
    full = preset("tucker", wired.ranks).parameter_count(shape)
    wrapper = full - math.prod(wired.ranks)
    return bonds_for_budget(wired, shape, min(2 * full, max(observed / 2, 2 * wrapper)))


def normalised(array: Array, missing: Mask) -> tuple[Observed, float]:
    """Scale by a power of two, which is exact, so that squares neither overflow nor vanish."""
    dtype = np.float32 if array.dtype == np.float32 else np.float64
    values = np.ascontiguousarray(np.where(missing, 0, array), dtype)
    exponent = math.frexp(max(float(values.max()), -float(values.min())))[1] - 1
    return Observed(np.ldexp(values, -exponent), np.ascontiguousarray(~missing)), 2.0**exponent


def hold_back(
    known: Observed, holdout: float | Mask, rng: np.random.Generator
) -> tuple[Observed, Observed | None]:
    """Split into entries to fit and entries to judge by."""
    if isinstance(holdout, np.ndarray):
        if holdout.shape != known.mask.shape or holdout.dtype != bool:
            raise InputError("holdout must be a share, or a boolean array of the tensor's shape.")
        held = known.mask & holdout
    elif real_number(holdout, "holdout", 0, 0.5):
        held = known.mask & (rng.random(known.mask.shape, np.float32) < holdout)
    else:
        return known, None
    if not 0 < np.count_nonzero(held) < known.count:
        return known, None
    return known.only(known.mask & ~held), known.only(held)


def _guess(start: Guess, observed: Observed) -> Array:
    guess = np.asarray(start(observed.values.copy(), ~observed.mask), observed.values.dtype)
    if guess.shape != observed.mask.shape or not np.isfinite(guess).all():
        raise InputError("start must return finite numbers in the shape of the tensor.")
    return guess


def _per_mode(value: Number | Sequence[Number], what: str, order: int) -> Sequence[Number]:
    values = list(value) if isinstance(value, Iterable) else [value] * order
    if len(values) != order:
        raise InputError(f"{what} has {len(values)} values, but the tensor has {order} modes.")
    return values


def _notes(known: Observed, model: Model) -> tuple[str, ...]:
    notes = []
    for mode in range(known.mask.ndim):
        others = tuple(axis for axis in range(known.mask.ndim) if axis != mode)
        if empty := np.count_nonzero(~known.mask.any(others)):
            notes.append(
                f"Mode {mode + 1} has {empty} slice{'s' * bool(empty > 1)} with no observed "
                "entry, filled with the average of its other slices."
            )
    if model.parameter_count > known.count and not known.mask.all():
        notes.append(
            f"The model has more parameters ({model.parameter_count:,}) than there are observed "
            f"values ({known.count:,}), so a small residual says little about the filled ones."
        )
    return tuple(notes)
