"""The one way that loops are compiled.

Users wait for the compiler on their first repair. So a loop gets its arrays from the caller, and
uses no slices or array functions: each of those takes longer to compile than the loop itself.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """numba's own fails the call when the disk is full, or the cache is another user's."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own first loads its whole compiler, for a second. Machine code needs only this.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            # The index is written first, and may now name the code of an earlier version.
            with suppress(OSError):
                self.flush()


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where there is a place for it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder can be written to.
        dispatcher._cache = _OptionalCache(function)  # as `cache=True` does
    return cast(Function, dispatcher)
