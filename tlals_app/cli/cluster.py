"""Spreading photos over the workers of a Dask cluster. Files travel as bytes: no disk is shared."""

import threading
import time
import uuid
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from tlals_app.cli.photos import Order, Repaired
from tlals_core import InputError
from tlals_core.support.quiet import ignoring_warnings

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60  # long enough for a worker to be started again


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._pending: dict[Any, Order] = {}
        self._changed = threading.Event()

    def submit(self, order: Order) -> None:
        # Dask runs a task on each of a worker's threads, so a task must not start its own.
        options = order.settings.options | {"workers": order.settings.options["workers"] or 1}
        order = replace(order, settings=replace(order.settings, options=options))
        key = f"tlals-inpaint-{uuid.uuid4().hex}"
        with _without_advice():
            future = self._client.submit(_carry_out, order, key=key)
        future.add_done_callback(lambda _: self._changed.set())
        self._pending[future] = order

    def finished(self, all_of_them: bool = False) -> Iterator[tuple[Order, Repaired | Exception]]:
        """Wait until there is room for more: two photos a thread are in hand, however many wait."""
        last_staffed = time.monotonic()
        while self._pending:
            self._changed.clear()
            for future in [future for future in self._pending if future.done()]:
                order = self._pending.pop(future)
                yield order, _outcome(future, order)
                last_staffed = time.monotonic()
            if threads := self._threads():
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > WORKERLESS_SECONDS:
                raise InputError(f"The cluster has had no worker for {WORKERLESS_SECONDS} seconds.")
            if len(self._pending) < (1 if all_of_them else 2 * threads):
                return
            self._changed.wait(1)

    def _threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise InputError("The connection to the scheduler was lost.") from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'tlals[cluster]'.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = "nothing answers there" if isinstance(error, OSError) else str(error).rstrip(".")
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {cause}.") from None
    with client:
        _check_versions(client)
        yield Cluster(client)


def _check_versions(client: Any) -> None:
    """`version` is in the standard library, so this can be asked of a worker that lacks ours."""
    ours = version("tlals")
    for worker, theirs in client.run(version, "tlals", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # OSError: it has just gone
            has = theirs if isinstance(theirs, str) else "none"
            raise InputError(f"Each worker needs tlals {ours}, and {worker} has {has}.")


def _carry_out(order: Order) -> Repaired | Exception:
    """A bad photo is an answer, and not a failure for the worker to log."""
    try:
        return order.carry_out()
    except (InputError, MemoryError) as error:
        return error


def _outcome(future: Any, order: Order) -> Repaired | Exception:
    from distributed import KilledWorker

    try:
        result: Repaired | Exception = future.result()
    except KilledWorker:
        return InputError(f"{order.path}: Every worker that took it died, perhaps out of memory.")
    except (Exception, CancelledError) as error:
        return InputError(f"{order.path}: The cluster failed ({type(error).__name__}: {error}).")
    return result


def _without_advice() -> AbstractContextManager[None]:
    """Dask would have a large photo scattered, but then it would die with its worker."""
    return ignoring_warnings(message="Sending large graph")
