"""The wait for the compiler, and how near the patches layout comes to the processor's limit."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from benchmarks.holes import ellipse
from benchmarks.report import table, timed
from tlals_core.imaging.patches.matching import match
from tlals_core.imaging.patches.recipe import recipe_for
from tlals_core.imaging.patches.rounds import BATCH_GROUPS
from tlals_core.imaging.patterns import hide
from tlals_core.solver.batched import fit_designs
from tlals_core.solver.kernels import solve_rows
from tlals_core.support.arrays import Array, Mask

COMMAND = "from tlals_app.cli.main import main; raise SystemExit(main())"
SIDE = 1000  # of the matrices whose product sets the peak


def first_run() -> None:
    photo = data.chelsea()
    masks = {
        "scratches": hide(photo.shape, "scratches", 0.02)[..., 0],
        "a wide hole": ellipse(photo.shape, 60, 230, 25, 25),
    }

    def row(name: str) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            source, mask = Path(folder, "photo.png"), Path(folder, "mask.png")
            Image.fromarray(photo).save(source)
            Image.fromarray(masks[name]).save(mask)
            line = [sys.executable, "-c", COMMAND, "inpaint", source, "--mask", mask, "--force"]
            options = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
            runs = [timed(subprocess.run, line, check=True, **options) for _ in range(2)]
        return [name, *(f"{seconds:.1f}" for _, seconds in runs)]

    title = "`tlals inpaint` after installing, in seconds"
    table(title, ["missing", "first run", "second run"], map(row, masks))


def hot_loops() -> None:
    matrix = np.ones((SIDE, SIDE), np.float32)
    peak = 2 * SIDE**3 / _least_seconds(lambda: matrix @ matrix)
    photo = data.coffee().astype(np.float32) / 255
    masks = {"scratches": ("scratches", 0.01), "50% of pixels": ("pixels", 0.5)}
    rows = (
        [name, step, f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"]
        for name, kind in masks.items()
        for step, rate in _rates(photo, hide(photo.shape, *kind))
    )
    title = f"One thread, where a float32 matrix product reaches {peak / 1e9:.0f} GFLOP/s"
    table(title, ["missing", "step", "GFLOP/s", "share of that"], rows)


def _rates(photo: Array, missing: Mask) -> Iterator[tuple[str, float]]:
    """On one batch of groups. Only the arithmetic that a step cannot do without is counted."""
    recipe, rng = recipe_for(missing, "balanced"), np.random.default_rng(0)
    count, rank, solved = recipe.shape[0], recipe.rank, recipe.solved
    entries, pixels = math.prod(recipe.shape[1:]), math.prod(recipe.patch)
    corners = 200 * photo.shape[1] + 50 + recipe.stride * np.arange(BATCH_GROUPS)
    tensors = rng.standard_normal((BATCH_GROUPS, *recipe.shape), np.float32)
    fit = partial(fit_designs, tensors, recipe.diagram(None), [])
    values = tensors.reshape(BATCH_GROUPS, count, entries)[:, :solved].copy()
    weights, ridges = np.ones((BATCH_GROUPS, solved, pixels), np.float32), np.ones(BATCH_GROUPS)
    pairs = rank * (rank + 1) / 2
    steps: dict[str, tuple[Callable[[], object], float]] = {
        "match": (
            partial(match, photo[None], missing[None], corners, recipe),
            4 * (2 * recipe.radius + 1) ** 2 * entries / recipe.skip,
        ),
        "fit": (fit, 6 * rank * count * entries + 2 * count * rank**2),
        "solve": (
            partial(solve_rows, fit(), values, weights, ridges),
            2 * pairs * (entries + solved * pixels) + solved * (2 * rank * entries + rank**3 / 3),
        ),
    }
    for name, (step, operations) in steps.items():
        yield name, BATCH_GROUPS * operations / _least_seconds(step)


def _least_seconds(work: Callable[[], object]) -> float:
    return min(timed(work)[1] for _ in range(30))
