"""Undoing the allocator setting that Dask gives its workers."""

import ctypes
import os
import platform
import sys
from functools import cache

_TOP_PAD, _MMAP_THRESHOLD = -2, -3  # as in glibc's malloc.h


def keep_spare_memory() -> None:
    """Under Dask's setting each temporary array takes fresh pages, which halves our speed.

    This lets each thread keep some tens of MB. Elsewhere glibc does so by itself.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and _is_worker_process():
        _tune_allocator()


def _is_worker_process() -> bool:
    """Dask also leaves its setting in the environment of the program that starts a cluster."""
    distributed = sys.modules.get("distributed")
    try:
        # A worker with no nanny may be a thread of that program.
        return distributed is not None and distributed.get_worker().nanny is not None
    except (ValueError, AttributeError):  # not in a task, or another thread is importing Dask
        return False


@cache
def _tune_allocator() -> None:
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TOP_PAD, 64 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)
