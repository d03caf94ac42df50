"""`inpaint`: an image and its mask in, through one of the two layouts, and an image out."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.patches.recipe import EFFORTS, recipe_for
from tlals_core.imaging.patches.rounds import Refinement
from tlals_core.imaging.reshape_fit import SolverOptions, by_reshaping
from tlals_core.imaging.result import Inpainting, unchanged
from tlals_core.imaging.smooth import fill_smoothly
from tlals_core.imaging.texture.holes import sites
from tlals_core.imaging.texture.synthesis import add_texture
from tlals_core.solver.progress import Callback, Progress, StopReason
from tlals_core.support.checks import one_of, whole_number
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import core_count, single_threaded_blas

__all__ = ["LAYOUTS", "Inpainting", "inpaint"]

LAYOUTS = ("patches", "reshape")
TEXTURE_SHARE = 0.4  # of the time, roughly, where there is a wide hole


def inpaint(
    image: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    layout: str = "patches",
    effort: str = "balanced",
    texture: bool = True,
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
    texture : bool
        In the patches layout, fill holes 19 pixels wide or more with texture from around them.
        False gives the least-squares estimate, which is smooth there, and has the higher PSNR.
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
            return _by_patches(levels, effort, texture, diagram, seed, workers, callback)
        return by_reshaping(levels, shape, diagram, seed, callback, solver_options)


def _by_patches(
    levels: Levels,
    effort: str,
    texture: bool,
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
        return unchanged(levels, diagram, recipe.shape)
    working = levels.working()
    variance = float(np.vdot(working, working)) / np.count_nonzero(~levels.missing) or 1.0
    fill_smoothly(working, levels.missing)
    start = levels.restored(working)
    refinement = Refinement(working, levels.missing, recipe, diagram, rng, workers)
    holes = sites(levels.missing) if texture else []
    share = 1 - TEXTURE_SHARE if holes else 1.0
    residuals: list[float] = []

    def stops(iteration: int, residual: float, fraction: float) -> bool:
        progress = Progress(iteration, residual, lambda: levels.restored(working), None, fraction)
        return callback is not None and bool(callback(progress)) and fraction < 1

    stopped = False
    for report in refinement.run():
        residual = math.sqrt(report.squares / variance)
        if report.ends_round:
            residuals.append(residual)
        if stopped := stops(report.round + 1, residual, share * report.fraction):
            break
    model_image = levels.restored(refinement.model_image(), keep_observed=False)
    del refinement  # its sums are as large as the image
    stopped = stopped or any(
        stops(recipe.rounds, residuals[-1], 1 - TEXTURE_SHARE * (1 - fraction))
        for fraction in add_texture(working, holes, rng)
    )
    return Inpainting(
        image=levels.restored(working),
        start=start,
        model_image=model_image,
        diagram=diagram,
        shape=recipe.shape,
        textured=bool(holes) and not stopped,
        residuals=residuals,
        stop_reason=StopReason.STOPPED if stopped else StopReason.FINISHED,
    )
