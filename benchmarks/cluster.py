"""A Dask cluster of separate processes on this machine."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from distributed import LocalCluster


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """Each worker has one thread. Dask's variables for them do not stay in our environment."""
    with (
        patch.dict(os.environ),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster
