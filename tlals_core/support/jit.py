"""The one way that loops are compiled.

Users wait for the compiler on their first repair. So a loop gets its arrays from the caller, and
uses no slices or array functions: each of those takes longer to compile than the loop itself.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])

# An index that cannot be negative needs no check, which lets its loop vectorise.
unsigned = np.uint64

# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where there is a place for it."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
