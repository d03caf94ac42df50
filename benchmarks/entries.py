"""`complete_entries` on tensors that could never be formed. Each run has a process of its own."""

import multiprocessing
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.growth import peak_gigabytes
from benchmarks.report import table, timed
from tlals_core import Diagram, Model, complete_entries
from tlals_core.support.arrays import Array, Shape

CUBE, GRID = (2000,) * 3, (10,) * 10
UNSEEN = 20_000
RUNS: tuple[tuple[Shape, int, dict[str, Any]], ...] = (
    (CUBE, 2_000_000, {"ranks": 5}),
    (CUBE, 20_000_000, {"ranks": 5}),
    (CUBE, 2_000_000, {}),
    (GRID, 100_000, {"diagram": "tt"}),
)


def lists() -> None:
    def rows() -> Iterator[list[object]]:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            for shape, count, options in RUNS:
                given = ", ".join(f"{name}={value!r}" for name, value in options.items())
                name = "rank 5, 2000³" if shape == CUBE else "exp(−‖x‖), 10¹⁰"
                yield [
                    name,
                    f"{count:,}",
                    given or "nothing",
                    *pool.apply(_run, (shape, count, options)),
                ]

    headings = ["tensor", "entries", "given", "unseen error", "iterations", "seconds", "peak GB"]
    table("Lists of entries, on all cores", headings, rows())


def low_rank(shape: Shape, rank: int = 5) -> Model:
    rng, ranks = np.random.default_rng(0), [rank] * len(shape)
    factors = [rng.standard_normal((size, rank)) for size in shape]
    return Model(Diagram.preset("tucker", ranks), factors, [rng.standard_normal(ranks)])


def sample(shape: Shape, count: int) -> Array:
    """Distinct indices in random order."""
    flat = np.random.default_rng(1).choice(np.prod(shape), count, replace=False)
    return np.stack([at.astype(np.int32) for at in np.unravel_index(flat, shape)], axis=1)


def _decay(indices: Array) -> Array:
    return np.asarray(np.exp(-np.linalg.norm(indices / (GRID[0] - 1), axis=1)))


def _run(shape: Shape, count: int, options: dict[str, Any]) -> list[object]:
    truth: Callable[[Array], Array] = low_rank(shape).at if shape == CUBE else _decay
    unseen, indices = np.split(sample(shape, count + UNSEEN), [UNSEEN])
    values = truth(indices)
    complete_entries(indices[:5000], values[:5000], max_iterations=1, **options)  # Loads the loops.
    result, seconds = timed(complete_entries, indices, values, shape, **options)
    error = np.linalg.norm(result.model.at(unseen) - truth(unseen)) / np.linalg.norm(truth(unseen))
    return [f"{error:.0e}", len(result.residuals), f"{seconds:.1f}", f"{peak_gigabytes():.2f}"]
