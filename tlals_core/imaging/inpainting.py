"""`inpaint`: an image and its mask in, through one of the two layouts, and an image out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.imaging.gaps import lookalike_gaps
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.patches.recipe import EFFORTS, recipe_for
from tlals_core.imaging.patches.rounds import Refinement
from tlals_core.imaging.reshape import Reshape
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.network.model import Model
from tlals_core.solver.completion import choose_diagram, complete
from tlals_core.solver.cost import affordable_cost
from tlals_core.solver.progress import Callback, Outcome, Progress, StopReason
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.checks import one_of, real_number, whole_number
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import core_count, single_threaded_blas

LAYOUTS = ("patches", "reshape")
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


RESHAPE_DEFAULTS: SolverOptions = {"ridge": 3.0, "holdout": 0.03, "max_iterations": 40}


@dataclass(frozen=True, eq=False, kw_only=True)
class Inpainting(Outcome):
    """The three images have the input's shape and dtype.

    Attributes
    ----------
    image : the result, with the observed values bit for bit
    start : the smooth fill that the tensor model began from
    model_image : the model alone, in place of the observed values too
    diagram : what was fitted, with the ranks that survived truncation
    shape : the tensor it was fitted to: the reshaped image, or one group of patches
    model : in the reshape layout, the model of the centred and scaled image
    """

    image: Array = field(repr=False)
    start: Array = field(repr=False)
    model_image: Array = field(repr=False)
    diagram: Diagram = field(repr=False)
    shape: Shape
    model: Model | None = field(default=None, repr=False)

    @property
    def ranks(self) -> Shape:
        return self.diagram.ranks

    @property
    def parameter_count(self) -> int:
        return self.diagram.parameter_count(self.shape)


def inpaint(
    image: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    layout: str = "patches",
    effort: str = "balanced",
    diagram: Diagram | str | None = None,
    shape: Sequence[int] | str | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    callback: Callback | None = None,
    **solver_options: Unpack[SolverOptions],
) -> Inpainting:
    """Fill the missing values of an image.

    Parameters
    ----------
    image : array, H x W or H x W x C
        Integers or floats, of any range.
    missing : array of bool, H x W or the image's shape, optional
        True where a value is to be filled; those values are never read. Default: the NaNs.
    layout : {"patches", "reshape"}
        Fit groups of similar patches, which repairs best, or the whole image as one tensor.
    effort : {"fast", "balanced", "best"}
        Time against quality, in the patches layout.
    diagram : Diagram or {"tucker", "tt", "tr", "cp", "ht"}, optional
        The core network. A group of patches has the modes patch, row, column and channel.
    shape : sequence of int or str, optional
        The tensor of the reshape layout, such as "15x9x18x11x3".
    seed : int or None
        The same seed gives the same result, whatever the number of workers.
    workers : int, optional
        Threads for the patches layout. Default: all cores.
    callback : callable, optional
        Gets a `Progress` after each iteration, and within one on a large image. Returning True
        stops the run.
    **solver_options
        For the reshape layout: `ranks`, `kappa`, `ridge`, `holdout`, `factor_solve`, `tol` and
        `max_iterations`, as in `complete`; and `start`, "smooth" (the default) or "paper".

    Examples
    --------
    >>> stripes = np.tile(np.uint8([40, 40, 200, 200]), (32, 8))
    >>> hole = np.zeros((32, 32), bool)
    >>> hole[14:18, 14:18] = True
    >>> int(np.abs(inpaint(stripes, hole).image - stripes.astype(int)).max()) < 5
    True
    """
    one_of(layout, "layout", LAYOUTS)
    one_of(effort, "effort", EFFORTS)
    workers = core_count() if workers is None else whole_number(workers, "workers", 1, 1024)
    for name in solver_options.keys() - SolverOptions.__annotations__.keys():
        raise TypeError(f"inpaint() got an unexpected keyword argument {name!r}")
    if layout == "patches" and (solver_options or shape is not None):
        name = next(iter(solver_options), "shape")
        raise InputError(f"{name} applies only to the reshape layout: set layout to reshape.")
    levels = Levels.of(image, missing)
    with single_threaded_blas():
        if layout == "patches":
            return _by_patches(levels, effort, diagram, seed, workers, callback)
        options = RESHAPE_DEFAULTS | solver_options
        return _by_reshaping(levels, shape, diagram, seed, callback, options)


def _by_patches(
    levels: Levels,
    effort: str,
    choice: Diagram | str | None,
    seed: int | None,
    workers: int,
    callback: Callback | None,
) -> Inpainting:
    recipe = recipe_for(levels.missing, effort)
    diagram = recipe.diagram(choice)
    recipe.affordable_cost(diagram)
    rng = random_numbers(seed)
    if not levels.missing.any():
        return _unchanged(levels, diagram, recipe.shape)
    working = levels.working()
    variance = float(np.vdot(working, working)) / np.count_nonzero(~levels.missing) or 1.0
    working = smooth_fill(working, levels.missing)
    start = levels.restored(working)
    refinement = Refinement(working, levels.missing, recipe, diagram, rng, workers)
    residuals: list[float] = []
    reason = StopReason.FINISHED
    for report in refinement.run():
        residual = math.sqrt(report.squares / variance)
        if report.ends_round:
            residuals.append(residual)
        progress = Progress(
            report.round + 1, residual, lambda: levels.restored(working), fraction=report.fraction
        )
        if callback is not None and callback(progress) and len(residuals) < recipe.rounds:
            reason = StopReason.STOPPED
            break
    return Inpainting(
        image=levels.restored(working),
        start=start,
        model_image=levels.restored(refinement.model_image(), keep_observed=False),
        diagram=diagram,
        shape=recipe.shape,
        residuals=residuals,
        stop_reason=reason,
    )


def _by_reshaping(
    levels: Levels,
    shape: Sequence[int] | str | None,
    choice: Diagram | str | None,
    seed: int | None,
    callback: Callback | None,
    options: Any,
) -> Inpainting:
    layout = Reshape.of(levels.pixels.shape, shape)
    observed = int(np.count_nonzero(~levels.missing))
    if not isinstance(choice, Diagram):
        choice = layout.preset("tr" if choice is None else choice, observed)
    diagram = choose_diagram(choice, options.pop("ranks", None), layout.shape, observed)
    if not levels.missing.any():
        return _unchanged(levels, diagram, layout.shape)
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

    fit = complete(
        layout.to_tensor(working),
        layout.to_tensor(levels.missing, padding=True),
        diagram=diagram,
        holdout=layout.to_tensor(held),
        seed=seed,
        callback=report,
        start=layout.smooth_guess if start == "smooth" else None,
        **options,
    )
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
        notes=fit.notes,
    )


def _unchanged(levels: Levels, diagram: Diagram, shape: Shape) -> Inpainting:
    image = levels.pixels.reshape(levels.given_shape).copy()
    return Inpainting(
        image=image,
        start=image,
        model_image=image,
        diagram=diagram,
        shape=shape,
        residuals=[],
        stop_reason=StopReason.NOTHING_MISSING,
    )
