"""Inpainting in the reshape layout: its defaults, and its call of the solver."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from tlals_core.completion import solve
from tlals_core.data.in_memory import InMemory
from tlals_core.diagram import Diagram
from tlals_core.fitting.request import Request, choose_diagram
from tlals_core.imaging.gaps import is_clumped, lookalike_gaps
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.reshape import Reshape, preset_budget
from tlals_core.imaging.result import Inpainting, unchanged
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.solver.brisk import CLUMPED, SCATTERED, Pace
from tlals_core.solver.cost import affordable_cost
from tlals_core.solver.loop import DEFAULT_KAPPA, Options
from tlals_core.solver.progress import Callback, Progress
from tlals_core.support.arrays import Mask
from tlals_core.support.checks import one_of, real_number
from tlals_core.support.seeds import random_numbers

STARTS = ("smooth", "paper")


class SolverOptions(TypedDict, total=False):
    """The reshape layout's options for `complete`."""

    ranks: int | Sequence[int] | None
    kappa: float | Sequence[float]
    ridge: float
    holdout: float
    factor_solve: str
    tol: float
    max_iterations: int
    start: str


RESHAPE_DEFAULTS: SolverOptions = {
    "kappa": DEFAULT_KAPPA,
    "ridge": 3.0,
    "holdout": 0.03,
    "factor_solve": "exact",
    "tol": 1e-4,
    "max_iterations": 40,
}


def pace_for(missing: Mask) -> Pace:
    return CLUMPED if is_clumped(missing) else SCATTERED


def by_reshaping(
    levels: Levels,
    shape: Sequence[int] | str | None,
    choice: Diagram | str | None,
    seed: int | None,
    callback: Callback | None,
    chosen: SolverOptions,
) -> Inpainting:
    options: Any = RESHAPE_DEFAULTS | chosen
    layout = Reshape.of(levels.pixels.shape, shape)
    observed = int(np.count_nonzero(~levels.missing))
    if not isinstance(choice, Diagram):
        kind = "tr" if choice is None else choice
        choice = layout.preset(kind, preset_budget(kind, levels.missing))
    diagram = choose_diagram(choice, options.pop("ranks", None), layout.shape, observed)
    if not levels.missing.any():
        return unchanged(levels, diagram, layout.shape)
    affordable_cost(diagram, layout.shape, observed)
    working = levels.working()
    start = one_of(options.pop("start", "smooth"), "start", STARTS)
    share = real_number(options.pop("holdout"), "holdout", 0, 0.5)
    held = lookalike_gaps(levels.missing, share, random_numbers(seed))

    def report(progress: Progress) -> object:
        as_image = replace(
            progress, estimate=lambda: levels.restored(layout.to_image(progress.estimate()))
        )
        return callback is not None and callback(as_image)

    tensor, gaps = layout.to_tensor(working), layout.to_tensor(levels.missing, padding=True)
    checked = Options.checked(len(layout.shape), **options)
    request = Request(
        False,
        diagram,
        None,
        replace(checked, pace=pace_for(levels.missing) if diagram.bonds and held.any() else None),
        random_numbers(seed),
        holdout=layout.to_tensor(held),
        start=layout.smooth_guess if start == "smooth" else None,
    )
    fit = solve(InMemory(tensor, gaps, None, None), request, report)
    return Inpainting(
        image=levels.restored(layout.to_image(fit.tensor)),
        start=levels.restored(smooth_fill(working, levels.missing)),
        model_image=levels.restored(layout.to_image(fit.model.to_tensor()), keep_observed=False),
        diagram=fit.model.diagram,
        shape=layout.shape,
        model=fit.model,
        residuals=fit.residuals,
        held_out_errors=fit.held_out_errors,
        stop_reason=fit.stop_reason,
        residual=fit.residual,
        # An image has no markers, and its fills are kept within its range.
        notes=tuple(n for n in fit.notes if getattr(n, "kind", "") not in ("marker", "far_fills")),
    )
