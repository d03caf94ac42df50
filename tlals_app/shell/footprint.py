"""How much memory something holds, without its help."""

import gc
import logging
import sys
import threading
from types import FrameType, FunctionType, ModuleType

import numpy as np
from PIL import Image

# These lead to the whole program.
_SHARED = (type, ModuleType, FrameType, threading.Thread, logging.Logger)


def footprint(root: object) -> int:
    """The bytes in all that `root` refers to. An array and its views count once."""
    total, seen, waiting = 0, {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not _is_shared(item):
            seen[id(item)] = item  # held, so that no other object gets its id
            total += _own_size(item)
            waiting += _parts(item)
    return total


def _is_shared(item: object) -> bool:
    return isinstance(item, _SHARED) or str(type(item).__module__).startswith("streamlit.")


def _own_size(item: object) -> int:
    if isinstance(item, np.ndarray):
        is_view = isinstance(item.base, np.ndarray | bytes)
        return 0 if is_view else item.nbytes
    if isinstance(item, Image.Image):
        return item.width * item.height * (1 if item.mode in ("1", "L", "P") else 4)
    return sys.getsizeof(item)


def _parts(item: object) -> list[object]:
    if isinstance(item, FunctionType):
        return list(item.__closure__ or ())
    parts = gc.get_referents(item)
    if isinstance(item, np.ndarray):
        parts += [item.base] if isinstance(item.base, np.ndarray | bytes) else []
        parts += list(item.flat) if item.dtype == object else []
    return parts
