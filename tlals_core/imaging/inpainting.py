"""`inpaint`: an image and its mask in, through one of the two layouts, and an image out."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.imaging.clip_repair.fit import by_patches_in_time
from tlals_core.imaging.excerpt import Excerpt
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.lines.guides import checked_guides
from tlals_core.imaging.patches.fit import Settings, by_patches
from tlals_core.imaging.reshape_fit import SolverOptions, by_reshaping
from tlals_core.imaging.result import Inpainting
from tlals_core.solver.progress import Callback
from tlals_core.support.checks import one_of
from tlals_core.support.errors import InputError
from tlals_core.support.threads import single_threaded_blas

__all__ = ["LAYOUTS", "Inpainting", "inpaint"]

LAYOUTS = ("patches", "reshape")


def inpaint(
    image: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    layout: str = "patches",
    effort: str = "balanced",
    texture: bool = True,
    guides: Iterable[ArrayLike] = (),
    diagram: Diagram | str | None = None,
    shape: Sequence[int] | str | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    callback: Callback | None = None,
    **solver_options: Unpack[SolverOptions],
) -> Inpainting:
    """Fill the missing values of an image or a clip.

    Parameters
    ----------
    image : array, H x W, H x W x C, or T x H x W x C for a clip
        Integers or floats, of any range.
    missing : array of bool, H x W, T x H x W or the image's shape, optional
        True where a value is to be filled; those values are never read. Default: the NaNs.
    layout : {"patches", "reshape"}
        Fit groups of similar patches, which repairs best, or the whole image as one tensor.
    effort : {"fast", "balanced", "best"}
        Time against quality, in the patches layout.
    texture : bool
        In the patches layout, fill holes 19 pixels wide or more with texture from around them.
        False gives the least-squares estimate, which is smooth there, and has the higher PSNR.
    guides : list of lines, each a list of (row, column) points
        In the patches layout of a photo, lines that the fill is to follow. Each leads along an
        edge or a thin thing, from outside a hole into it or across it, and may be a few pixels off.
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
    >>> import numpy as np
    >>> stripes = np.tile(np.uint8([40, 40, 200, 200]), (32, 8))
    >>> hole = np.zeros((32, 32), bool)
    >>> hole[14:18, 14:18] = True
    >>> int(np.abs(inpaint(stripes, hole).image - stripes.astype(int)).max()) < 5
    True
    """
    one_of(layout, "layout", LAYOUTS)
    settings = Settings.checked(effort, texture, diagram, seed, workers)
    for name in solver_options.keys() - SolverOptions.__annotations__.keys():
        raise TypeError(f"inpaint() got an unexpected keyword argument {name!r}")
    if layout == "patches" and (solver_options or shape is not None):
        name = next(iter(solver_options), "shape")
        raise InputError(f"{name} applies only to the reshape layout: set layout to reshape.")
    excerpt = Excerpt.of(image, missing) if layout == "patches" else None
    levels = excerpt.levels() if excerpt else Levels.of(image, missing, clips=layout == "patches")
    paths = checked_guides(guides, (excerpt.photo if excerpt else levels.pixels).shape)
    if paths and (layout != "patches" or levels.pixels.ndim == 4):
        raise InputError("guides apply only to a photo, in the patches layout.")
    with single_threaded_blas():
        if layout == "reshape":
            return by_reshaping(levels, shape, diagram, seed, callback, solver_options)
        if levels.pixels.ndim == 4:
            return by_patches_in_time(levels, settings, callback)
        if excerpt:
            watched, paths = excerpt.watched(callback), excerpt.moved(paths)
            return excerpt.whole(by_patches(levels, settings, watched, paths))
        return by_patches(levels, settings, callback, paths)
