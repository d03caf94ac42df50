"""The solver's hot loops as a share of this machine's matrix product, all on one thread."""

import math
import timeit
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.entries import CUBE, low_rank, sample
from benchmarks.report import table
from tlals_core.solver.dense import Dense, design_for
from tlals_core.solver.observed import Observed
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.rows import row_sums
from tlals_core.support.arrays import mode_product

SIDE = 1500
SHAPE, RANK, SHARE = (145, 145, 200), 30, 0.2
ENTRIES = 500_000

# (name, the type of its products, its flops, the work)
Loop = tuple[str, str, float, Callable[[], object]]


def shares() -> None:
    def rate(flops: float, work: Callable[[], object]) -> float:
        return flops / min(timeit.repeat(work, number=1, repeat=5)) / 1e9

    def peak(kind: str) -> float:
        matrix, other = np.ones((2, SIDE, SIDE), kind)
        return rate(2 * SIDE**3, lambda: matrix @ other)

    def rows() -> Iterator[list[str]]:
        for name, kind, flops, work in _loops():
            own, most = rate(flops, work), peak(kind)
            yield [name, kind, f"{own:.1f}", f"{most:.0f}", f"{own / most:.0%}"]

    table("Hot loops", ["loop", "type", "Gflop/s", "the matrix product's", "share"], rows())


def _loops() -> Iterator[Loop]:
    model, seen = low_rank(SHAPE, RANK), np.random.default_rng(0).random(SHAPE) < SHARE
    tensor = model.to_tensor()
    observed, design = Observed(tensor * seen, seen), design_for(model, 0)
    yield (
        "array: a factor's normal equations",
        "float32",
        2 * observed.count * RANK * (RANK + 2),
        lambda: row_sums(observed.rows(0), design, model.factors[0], np.dtype("f4")),
    )
    expansion = 2 * SHAPE[1] * RANK**2 * (RANK + SHAPE[0])
    yield (
        "array: a step on the core",
        "float64",
        2 * expansion + 4 * observed.count * RANK,
        lambda: Dense(observed).pulled(model, model.nodes[0]),
    )
    single, square = tensor.astype("f4"), np.ones((SHAPE[1],) * 2, "f4")
    flops = 2 * math.prod(SHAPE) * SHAPE[1]
    yield "array: the prior along a mode", "float32", flops, lambda: mode_product(single, square, 1)
    small, indices = low_rank(CUBE), sample(CUBE, ENTRIES)
    part, rank = Entries(indices, small.at(indices)).grouped(indices[:, 0]), small.ranks[0]
    flops = ENTRIES * (2 * rank**3 + 3 * rank**2)
    yield "list: a factor's normal equations", "float64", flops, lambda: part.row_sums(small, 1)
    flops += ENTRIES * 2 * rank**4
    yield "list: the core's normal equations", "float64", flops, lambda: part.node_sums(small, 0, 0)
