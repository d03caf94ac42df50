"""Control of the threads that the solver runs on."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it too)
from threadpoolctl import ThreadpoolController

from tlals_core.support.allocator import keep_spare_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORKER = "tlals-worker"
_lock = threading.Lock()
_limits: list[Any] = []


def core_count() -> int:
    """1 inside a worker of `ordered_map`, whose siblings have the other cores."""
    if threading.current_thread().name.startswith(_WORKER):
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int, ahead: int = 2
) -> Iterator[Result]:
    """Like `Executor.map`, but with only `ahead` items in hand for each worker."""
    if workers == 1:
        yield from map(function, items)
        return
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers, _WORKER) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > ahead * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Our products are small, and BLAS threads only slow them.

    The limit is process-wide, so overlapping runs share a stack: whichever ends last restores it.
    """
    keep_spare_memory()  # Every run passes here.
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


@cache
def _controller() -> Any:
    return ThreadpoolController()
