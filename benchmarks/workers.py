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
from distributed import Client

from benchmarks.cluster import local_cluster
from benchmarks.entries import CUBE, low_rank, sample
from benchmarks.report import table
from tlals_core import complete, complete_entries

ITERATIONS, PARTS = 4, 4
SHAPE, RANK, ENTRIES = (400, 300, 300), 20, 8_000_000


def iterations() -> None:
    headings = ["data", "its MB", "where", "seconds", "speed over one worker", "MB sent"]
    table("An iteration on a cluster; a worker has one thread", headings, _rows())


def _rows() -> Iterator[list[object]]:
    array = low_rank(SHAPE, RANK).to_tensor().astype(np.float32)
    array[np.random.default_rng(0).random(SHAPE, np.float32) < 0.7] = np.nan
    blocks = da.from_array(array, (len(array) // PARTS, -1, -1), name=False)
    name = f"array, {'×'.join(map(str, SHAPE))}, rank {RANK}"
    yield from _compared(name, array.nbytes, partial(complete, ranks=RANK), array, blocks)
    indices = sample(CUBE, ENTRIES)
    listed = pd.DataFrame(indices, columns=[*"ijk"]).assign(value=low_rank(CUBE).at(indices))
    name, size = f"table, {ENTRIES:,} entries, rank 5", listed.memory_usage().sum()
    partitions = dd.from_pandas(listed, PARTS)
    yield from _compared(name, size, partial(complete_entries, ranks=5), listed, partitions)


def _compared(
    name: str, size: int, fit: Callable[..., Any], local: Any, lazy: Any
) -> Iterator[list[object]]:
    found = {"in memory, all cores": _one_iteration(fit, local)}
    for count, where in ((1, "one worker"), (2, "two workers")):
        with local_cluster(count) as cluster, Client(cluster) as client:
            placed = client.persist(lazy)
            client.rebalance(placed)
            found[where] = _one_iteration(fit, placed)
    for where, (seconds, sent) in found.items():
        speed = f"{found['one worker'][0] / seconds:.2f}×"
        yield [name, f"{size / 1e6:.0f}", where, f"{seconds:.2f}", speed, f"{sent / 1e6:.1f}"]


def _one_iteration(fit: Callable[..., Any], data: Any) -> tuple[float, float]:
    """The mean after the first. All traffic on this machine counts, Dask's own included."""
    marks: list[tuple[float, int]] = []
    fit(
        data,
        tol=0,
        max_iterations=ITERATIONS,
        callback=lambda _: marks.append((time.perf_counter(), psutil.net_io_counters().bytes_sent)),
    )
    seconds, sent = np.diff(marks, axis=0).mean(axis=0)
    return float(seconds), float(sent)
