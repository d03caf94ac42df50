"""`complete`: checks, defaults and bookkeeping around the TLALS iteration."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import bonds_for_budget, largest_within
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.cost import affordable_cost
from tlals_core.solver.dense import Dense
from tlals_core.solver.loop import Iterate, Options, reason_to_stop
from tlals_core.solver.observed import Observed
from tlals_core.solver.progress import Callback, Outcome, Progress, StopReason
from tlals_core.solver.source import Source
from tlals_core.solver.start import start_from_guess, start_from_observed
from tlals_core.support.array_checks import gaps
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.checks import per_mode, real_number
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

# (values with zeros in the gaps, missing) -> a first guess at the whole tensor
Guess = Callable[[Array, Mask], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion(Outcome):
    """The filled array, and how far to trust it.

    Attributes
    ----------
    tensor : an ndarray with the observed entries as given, and the rest from `model`
    filled : the same in the type that came in, with its labels and attributes
    expected_error : the RMSE to expect in the gaps; None if nothing was held back to tell by
    baseline_errors : that of the "mean" and of "linear" interpolation, on the same entries
    column_errors : that of each column, where columns were taken to have their own units
    column_baseline_errors : and the same for the two baselines
    verdict : those figures in words, which `message` includes
    """

    tensor: Array = field(repr=False)
    model: Model = field(repr=False)
    filled: Any = field(default=None, repr=False)
    expected_error: float | None = None
    baseline_errors: dict[str, float] = field(default_factory=dict)
    column_errors: tuple[float, ...] | None = field(default=None, repr=False)
    column_baseline_errors: dict[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    verdict: str = field(default="", repr=False)

    @property
    def message(self) -> str:
        if self.verdict and self.stop_reason is StopReason.FINISHED:
            return self.verdict
        return f"{super().message} {self.verdict}".rstrip()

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
    """The iteration alone, on the values as they are. `tlals_core.complete` has the arguments."""
    array, mask = gaps(tensor, missing)
    count = mask.size - int(np.count_nonzero(mask))
    chosen = choose_diagram(diagram, ranks, array.shape, count)
    options = Options.checked(array.ndim, kappa, ridge, factor_solve, tol, max_iterations)
    affordable_cost(chosen, array.shape, count)
    rng = random_numbers(seed)

    known, scale = normalised(array, mask)
    observed, held_out = hold_back(known, holdout, rng)

    def filled(step: Iterate) -> Array:
        return np.where(mask, step.estimate * scale, array).astype(known.values.dtype, copy=False)

    residuals: list[float] = []
    held_out_errors: list[float] = []
    with single_threaded_blas():
        if start is None:
            model = start_from_observed(observed, chosen, rng)
        else:
            model = start_from_guess(_guess(start, observed), chosen, rng)
        solver = options.solver(Dense(observed), rng, cooling=held_out is not None)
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
                partial(filled, step),
                held_out_errors[-1] if held_out else None,
            )
            asked = callback is not None and callback(progress)
            reason = reason_to_stop(residuals, held_out_errors, options, step.model)
            if reason or asked:
                break
    is_guessed = not has_sizes(diagram, ranks) and best.model.ranks == chosen.ranks
    may_need_more = is_guessed and reason is StopReason.STALLED
    return Completion(
        tensor=filled(best),
        model=times(best.model, scale),
        residuals=residuals,
        held_out_errors=held_out_errors,
        stop_reason=reason or StopReason.STOPPED,
        expected_error=min(held_out_errors) * held_out.norm / held_out.count**0.5 * scale
        if held_out
        else None,
        notes=model_notes(Dense(known), best.model, is_validated=held_out is not None)
        + (_CHOSEN_RANKS,) * may_need_more,
    )


def has_sizes(diagram: Diagram | str, ranks: int | Sequence[int] | None) -> bool:
    """Whether the caller gave the sizes, or left them to be chosen."""
    return ranks is not None or isinstance(diagram, Diagram)


def choose_diagram(
    diagram: Diagram | str, ranks: int | Sequence[int] | None, shape: Shape, observed: int
) -> Diagram:
    given = None if ranks is None else per_mode(ranks, "ranks", len(shape))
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


def model_notes(known: Source, model: Model, is_validated: bool = False) -> tuple[str, ...]:
    notes = []
    for mode in range(len(model.shape)):
        if empty := np.count_nonzero(~known.seen(mode)):
            notes.append(
                f"Mode {mode + 1} has {empty} slice{'s' * bool(empty > 1)} with no observed "
                "entry, filled with the average of its other slices."
            )
    if model.parameter_count > known.count and known.share < 1 and not is_validated:
        notes.append(
            f"The model has more parameters ({model.parameter_count:,}) than there are observed "
            f"values ({known.count:,}), so a small residual says little about the filled ones."
        )
    return tuple(notes)
