"""A Dask array and a Dask table on one worker and on two, beside the same fit in memory."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from dask import delayed
from distributed import Client

from benchmarks.cluster import local_cluster
from benchmarks.entries import CUBE, low_rank, sample
from benchmarks.report import table
from tlals_core import complete, complete_entries
from tlals_core.solver.parts.block import within
from tlals_core.support.arrays import Array

ITERATIONS, PARTS = 8, 8
SHAPE, RANK, ENTRIES = (400, 300, 300), 20, 8_000_000


def iterations() -> None:
    headings = ["data", "its MB", "where", "seconds", "speed over one worker", "MB sent"]
    table("An iteration on a cluster; a worker has one thread", headings, _rows())


def _rows() -> Iterator[list[object]]:
    height = SHAPE[0] // PARTS
    blocks = [da.from_delayed(delayed(_block)(k), (height, *SHAPE[1:]), "f4") for k in range(PARTS)]
    name = f"array, {'×'.join(map(str, SHAPE))}, rank {RANK}"
    yield from _compared(name, partial(complete, ranks=RANK), da.concatenate(blocks))
    partitions = dd.from_map(_partition, range(PARTS), meta=_partition(0)[:0])
    name = f"table, {ENTRIES:,} entries, rank 5"
    yield from _compared(name, partial(complete_entries, ranks=5), partitions)


def _block(number: int) -> Array:
    rows = slice(number * SHAPE[0] // PARTS, (number + 1) * SHAPE[0] // PARTS)
    block = within(low_rank(SHAPE, RANK), (rows, slice(None), slice(None))).to_tensor()
    hidden = np.random.default_rng(number).random(block.shape) < 0.7
    return np.where(hidden, np.nan, block).astype("f4")


def _partition(number: int) -> Any:
    indices = sample(CUBE, ENTRIES)[number::PARTS]
    return pd.DataFrame(indices, columns=[*"ijk"]).assign(value=low_rank(CUBE).at(indices))


def _compared(name: str, fit: Callable[..., Any], lazy: Any) -> Iterator[list[object]]:
    local = lazy.compute()
    size = local.nbytes if isinstance(local, np.ndarray) else local.memory_usage().sum()
    found = {"in memory, all cores": _one_iteration(fit, local)}
    for count, where in ((1, "one worker"), (2, "two workers")):
        with local_cluster(count) as cluster, Client(cluster):
            found[where] = _one_iteration(fit, lazy)
    for where, (seconds, sent) in found.items():
        speed = f"{found['one worker'][0] / seconds:.2f}×"
        yield [name, f"{size / 1e6:.0f}", where, f"{seconds:.2f}", speed, f"{sent / 1e6:.1f}"]


def _one_iteration(fit: Callable[..., Any], data: Any) -> tuple[float, float]:
    """The median after the first. All traffic on this machine counts, Dask's own included."""
    marks: list[tuple[float, int]] = []
    fit(
        data,
        tol=0,
        max_iterations=ITERATIONS,
        callback=lambda _: marks.append((time.perf_counter(), psutil.net_io_counters().bytes_sent)),
    )
    seconds, sent = np.median(np.diff(marks, axis=0), axis=0)
    return float(seconds), float(sent)
