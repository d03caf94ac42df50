"""Undoing the allocator setting that Dask gives its workers."""

import ctypes
import os
import platform
from functools import cache

_TOP_PAD, _MMAP_THRESHOLD = -2, -3  # as in glibc's malloc.h


@cache
def keep_spare_memory() -> None:
    """Under Dask's setting each temporary array takes fresh pages, which halves our speed.

    This lets each thread keep some tens of MB. Elsewhere glibc does so by itself.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TOP_PAD, 64 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)
