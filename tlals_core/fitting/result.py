"""The result of a fit, with every figure measured on the model that it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.fitting import notes
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import MEAN, Fit, Validation
from tlals_core.fitting.history import History
from tlals_core.fitting.markers import on_markers
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.network.model import Model
from tlals_core.solver.parts.partitioned import Part
from tlals_core.solver.progress import Outcome, StopReason
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.checks import real_number
from tlals_core.support.errors import InputError
from tlals_core.support.threads import single_threaded_blas

_NO_INTERVAL = (
    "This fit has no interval, since no held-back values judged it. Leave out the sizes or add "
    "prior=True (--prior to the command), and let the run finish; or hold some back with holdout."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Outcome):
    """A model, and how far to trust it.

    Attributes
    ----------
    sources : each method's share of the fill: "network", "smoothing", "lags", "linear" or "mean".
        Unless the network has all of it, `model` is only a decomposition of the finished fill.
    expected_error : the RMSE to expect in the gaps; None if nothing was held back to tell by
    baseline_errors : that of the "mean" and of "linear" interpolation, on the same entries
    column_errors : that of each column, where columns were taken to have their own units
    column_baseline_errors : and the same for the baselines
    verdict : those figures and the sources in words, which `message` includes
    """

    model: Model = field(repr=False)
    sources: dict[str, float] = field(default_factory=lambda: {"network": 1.0})
    expected_error: float | None = None
    baseline_errors: dict[str, float] = field(default_factory=dict)
    column_errors: tuple[float, ...] | None = field(default=None, repr=False)
    column_baseline_errors: dict[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    verdict: str = field(default="", repr=False)
    # (the probability of lying below, what to give it for) -> one end of the intervals
    _end: Callable[[float, Any], Any] | None = field(default=None, repr=False)

    @property
    def message(self) -> str:
        if self.verdict and self.stop_reason is StopReason.FINISHED:
            return self.verdict
        return f"{super().message} {self.verdict}".rstrip()

    @property
    def ranks(self) -> Shape:
        return self.model.ranks

    def _ends(self, level: float, where: Any) -> tuple[Any, Any]:
        if not 0 < real_number(level, "The level", -math.inf) < 1:
            raise InputError(f"The level must lie between 0 and 1, as 0.9 does, not {level:g}.")
        if self._end is None:
            raise InputError(_NO_INTERVAL)
        with single_threaded_blas():
            return self._end((1 - level) / 2, where), self._end((1 + level) / 2, where)


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion(Fitted):
    """The filled array, and how far to trust it. `Fitted` lists its other attributes.

    Attributes
    ----------
    tensor : an ndarray with the observed entries as given, and the rest from `model`
    filled : the same in the type that came in, with its labels and attributes
    kinds : what each named column was taken to hold
    """

    tensor: Array = field(repr=False)
    filled: Any = field(default=None, repr=False)
    kinds: dict[str, str] = field(default_factory=dict, repr=False)

    def interval(self, level: float = 0.9) -> tuple[Any, Any]:
        """The low and the high ends, each like `filled`, that hold this share of the true values.

        Both equal the value where it was observed. A fit with no `expected_error` has none.
        """
        return self._ends(level, self)


@dataclass(frozen=True, eq=False, kw_only=True)
class EntryCompletion(Fitted):
    """`model.at(indices)` predicts entries."""

    def interval(self, level: float, indices: ArrayLike) -> tuple[Array, Array]:
        """The low and the high ends at N x order indices, that hold this share of true values."""
        return self._ends(level, indices)


def measured(problem: Problem, request: Request, fit: Fit, history: History) -> Fitted:
    model = fit.estimate.model(may_grow=not request.has_sizes)
    residual = _residual(problem, fit.estimate) if fit.residual is None else fit.residual
    residuals = history.residuals
    if request.learns:
        # The steps belong to several trial fits, so the list ends with the one that is returned.
        residuals = [*residuals[:-1], residual]
    is_list = problem.labels.held_as == "list"
    result = Fitted(
        model=model,
        sources={name: round(share, 6) for name, share in fit.sources.items()},
        residual=residual,
        residuals=residuals,
        held_out_errors=history.errors,
        stop_reason=fit.reason,
        notes=(*on_markers(problem.extremes, is_list=is_list), *fit.notes),
    )
    if fit.validation:
        result = _with_errors(result, fit.validation, problem)
    if request.learns:
        verdict = " ".join(
            [result.verdict, *fit.choices, notes.origin(result.sources, model)]
        ).lstrip()
        result = replace(result, verdict=verdict)
    return result


def _residual(problem: Problem, estimate: Estimate) -> float:
    size = problem.units.size

    def squares(part: Part) -> tuple[float, float]:
        values = part.flat(part.values).astype(float) / size
        misfits = values - part.flat(estimate.on(part)).astype(float) / size
        return float(misfits @ misfits), float(values @ values)

    of_misfits, of_values = problem.given.parts.total(squares)
    return math.sqrt(of_misfits / (of_values or 1.0))


def _with_errors(result: Fitted, validation: Validation, problem: Problem) -> Fitted:
    scores, errors, size = validation.scores, validation.errors, validation.scores.units.size
    expected = size * scores.expected(errors)
    baselines = {name: size * scores.expected(own) for name, own in validation.baselines.items()}
    result = replace(result, expected_error=expected, baseline_errors=baselines)
    if baselines:
        of_mean = scores.standard(errors) / (scores.standard(validation.baselines[MEAN]) or np.inf)
        is_noise = of_mean > notes.NO_GAIN and not problem.array()
        said = (*[notes.NO_STRUCTURE] * is_noise, *result.notes)
        result = replace(result, verdict=notes.verdict(expected, baselines, of_mean), notes=said)
    if scores.units.mode is None:
        return result

    def by_column(errors: Array) -> tuple[float, ...]:
        return tuple((size * scores.column_errors(errors)).tolist())

    of_baselines = {name: by_column(own) for name, own in validation.baselines.items()}
    return replace(result, column_errors=by_column(errors), column_baseline_errors=of_baselines)
