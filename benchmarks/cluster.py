"""A Dask cluster of separate processes on this machine."""

from typing import Any

from distributed import LocalCluster


def local_cluster(workers: int) -> Any:
    """Each worker has one thread."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
