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
    """Our products are small, and BLAS threads only slow them."""
    keep_spare_memory()  # Every run passes here.
    per_thread, process_wide = _blas_libraries()
    with _shared_limit.held(process_wide), per_thread.limit(limits=1):
        yield


class _SharedLimit:
    """Overlapping runs share a process-wide limit: the first sets it, and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._runs = threading.Lock(), 0
        self._limiter: Any = None

    @contextmanager
    def held(self, libraries: Any) -> Iterator[None]:
        with self._lock:
            if not self._runs:
                self._limiter = libraries.limit(limits=1)
                _give_up_control(libraries)
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._limiter.restore_original_limits()
                    _give_up_control(libraries)


_shared_limit = _SharedLimit()


def _give_up_control(libraries: Any) -> None:
    """threadpoolctl ignores all other threads until the one that set a limit leaves a `with`."""
    with libraries.select(filepath=[]).limit():
        pass


@cache
def _blas_libraries() -> tuple[Any, Any]:
    """Those whose limit holds for one thread, and those whose limit holds for the process."""
    blas = ThreadpoolController().select(user_api="blas")
    per_thread, process_wide = list[str](), list[str]()
    for library in blas.info():
        kind = library["internal_api"], library.get("threading_layer")
        is_per_thread = kind[0] == "mkl" or kind == ("openblas", "openmp")
        (per_thread if is_per_thread else process_wide).append(library["filepath"])
    return blas.select(filepath=per_thread), blas.select(filepath=process_wide)
