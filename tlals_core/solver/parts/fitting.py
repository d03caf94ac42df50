"""The whole fit of a source in parts, with the sizes given or chosen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.presets import preset_name
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.completion import choose_diagram, has_sizes, model_notes
from tlals_core.solver.loop import Iterate, Options, run
from tlals_core.solver.parts.growth import first_diagram, grow
from tlals_core.solver.parts.parted import Parted
from tlals_core.solver.progress import Callback, Outcome, Progress, StopReason
from tlals_core.support.arrays import Array, Shape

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


def fit_parts(
    source: Parted,
    scale: float,
    choice: Diagram | str,
    ranks: int | Sequence[int] | None,
    options: Options,
    rng: np.random.Generator,
    callback: Callback | None,
    estimate: Callable[[Model], Array],
) -> EntryCompletion:
    """`source` holds the values over `scale`. `estimate` is for the callback to use."""
    residuals: list[float] = []
    errors: list[float] = []

    def watch(step: Iterate, error: float | None = None) -> object:
        residuals.append(step.residual)
        errors.extend([] if error is None else [error])
        filled = partial(estimate, times(step.model, scale))
        return callback and callback(Progress(len(residuals), step.residual, filled, error))

    expected, notes, held = None, list[str](), None
    if not has_sizes(choice, ranks):
        kind = preset_name(choice)
        fitted, held = source.split(int(rng.integers(2**62)))
    if held and FEWEST_HELD <= held.count < source.count:
        diagram = first_diagram(kind, fitted)
        source.check_cost(diagram)
        model, error, reason = grow(diagram, fitted, held, options, rng, watch)
        expected = error * held.norm / math.sqrt(held.count) * scale
        notes += [_NO_STRUCTURE] * (error * held.norm > NO_GAIN * _spread(held) > 0)
        left = min(REFIT_ITERATIONS, options.max_iterations - len(residuals))
        if left and reason is not StopReason.STOPPED:
            model = run(source, model, options, rng, watch, left)[0].model
    else:
        diagram = choose_diagram(choice, ranks, source.shape, source.count)
        source.check_cost(diagram)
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


def _spread(source: Parted) -> float:
    """The norm of the values less their mean."""
    return math.sqrt(max((1 - 1e-9) * source.norm**2 - source.sum**2 / source.count, 0))
