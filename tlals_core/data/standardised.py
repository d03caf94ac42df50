"""The automatic fit in an array's own units: standardise, fit, restore, and say how it went."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from tlals_core.data import remarks
from tlals_core.data.automatic import Fit, fit_automatically
from tlals_core.data.limits import natural_limits
from tlals_core.data.lookalikes import gap_kinds
from tlals_core.data.units import Units
from tlals_core.data.unpacked import Unpacked
from tlals_core.diagram import Diagram
from tlals_core.network.building import in_full, times
from tlals_core.solver.completion import Completion, normalised
from tlals_core.solver.loop import Options
from tlals_core.solver.observed import Observed
from tlals_core.solver.progress import Callback, Progress, StopReason
from tlals_core.support.arrays import Array, Mask

SINGLE_PRECISION_FROM = 100_000  # entries
SINGLE_PRECISION_TOLERANCE = 1e-5


def complete_automatically(
    data: Unpacked,
    missing: Mask,
    wanted: Mask,
    bounds: tuple[float, float] | None,
    choice: Diagram | str,
    options: Options,
    rng: np.random.Generator,
    callback: Callback | None,
) -> Completion:
    """Fill the `wanted` ones of the `missing` entries; the others get values of no interest."""
    known, size = normalised(data.values, missing)
    dtype, units = known.values.dtype, Units.of(known, data.is_table)
    working = units.standardised(known)
    if missing.size >= SINGLE_PRECISION_FROM and options.tol >= SINGLE_PRECISION_TOLERANCE:
        working = Observed(working.values.astype(np.float32), working.mask)
    limits = (
        natural_limits(known, units.mode, 1 / size)
        if bounds is None
        else (np.array(bounds[0] / size), np.array(bounds[1] / size))
    )

    def filled(fill: Array) -> Array:
        values = np.clip(units.restored(fill), *limits) * size
        return np.where(missing, values, data.values).astype(dtype, copy=False)

    iterations = count(1)

    def watch(fill: Array, residual: float, error: float | None, fraction: float) -> object:
        progress = Progress(next(iterations), residual, partial(filled, fill), error, fraction)
        return callback is not None and callback(progress)

    kinds = gap_kinds(missing, wanted)
    fit = fit_automatically(working, kinds, units, data.coordinates, choice, options, rng, watch)
    if fit.model is None:
        clipped = np.clip(units.restored(fit.fill), *limits)
        model = times(in_full(np.where(missing, clipped, known.values)), size)
    else:
        # A model has one pair of bounds for all its columns, and an exact fit needs none.
        is_exact = fit.reason is StopReason.CONVERGED and bounds is None
        limits = (limits[0].min(), limits[1].max()) if not is_exact else _sign_limits(limits)
        model = times(units.restored_model(fit.model), size)
        restored = units.restored(fit.fill)
        if ((restored < limits[0]) | (restored > limits[1]))[missing].any():
            model = replace(model, bounds=(float(limits[0]) * size, float(limits[1]) * size))
    tensor = filled(fit.fill)
    notes = remarks.gap_notes(kinds, data.names)
    notes += remarks.range_notes(
        tensor, wanted, *(size * end for end in known.extremes(units.mode))
    )
    result = Completion(
        tensor=tensor, model=model, residuals=fit.residuals, stop_reason=fit.reason, notes=(*notes,)
    )
    return _with_errors(result, fit, size)


def _sign_limits(limits: tuple[Array, Array]) -> tuple[Array, Array]:
    return np.array(0.0 if (limits[0] == 0).all() else -np.inf), np.array(np.inf)


def _with_errors(result: Completion, fit: Fit, size: float) -> Completion:
    scores, errors = fit.scores, fit.errors
    if scores is None or errors is None:
        return result
    expected = size * scores.expected(errors)
    baselines = {n: size * scores.expected(scores.errors[at]) for n, at in fit.baselines.items()}
    of_mean = scores.standard(scores.errors[fit.baselines["mean"]])
    result = replace(
        result,
        expected_error=expected,
        baseline_errors=baselines,
        verdict=remarks.verdict(expected, baselines, scores.standard(errors) / (of_mean or np.inf)),
    )
    if scores.groups.units.mode is None:
        return result

    def by_column(errors: Array) -> tuple[float, ...]:
        return tuple((size * scores.column_errors(errors)).tolist())

    of_baselines = {name: by_column(scores.errors[at]) for name, at in fit.baselines.items()}
    return replace(result, column_errors=by_column(errors), column_baseline_errors=of_baselines)
