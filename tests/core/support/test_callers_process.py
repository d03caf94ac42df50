"""A program that calls the library finds its process as it left it."""

import resource
import runpy
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from unittest.mock import Mock

import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

from tlals_core.data.columns.dates import parse_dates
from tlals_core.support import allocator
from tlals_core.support.quiet import ignoring_warnings
from tlals_core.support.threads import single_threaded_blas


@pytest.fixture
def threads():
    """Two threads that stay alive. Each is a function that runs another there."""
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        yield [lambda *call, pool=pool: pool.submit(*call).result() for pool in (one, other)]


@contextmanager
def overlap(threads, block):
    """The first to enter is the first to leave. Pauses while only the second is inside."""
    stacks = ExitStack(), ExitStack()
    for on, stack in zip(threads, stacks, strict=True):
        on(stack.enter_context, block())
    threads[0](stacks[0].close)
    yield
    threads[1](stacks[1].close)


def blas_threads():
    """Other tests load OpenCV, whose own BLAS may have been built without threads."""
    ours = [one for one in threadpool_info() if "opencv" not in one["filepath"]]
    return {one["num_threads"] for one in ours if one["user_api"] == "blas"}


@pytest.fixture
def three_blas_threads():
    def set_and_let_go(limits):
        limiter = threadpool_limits(limits)
        with threadpool_limits():
            return limiter

    before = threadpool_info()
    set_and_let_go({"blas": 3})
    yield
    set_and_let_go(before)


def test_overlapping_runs_give_the_blas_threads_back(threads, three_blas_threads):
    with overlap(threads, single_threaded_blas):
        assert threads[1](blas_threads) == {1}
    assert blas_threads() == {3}


def test_after_a_run_another_thread_can_set_its_own_limit(threads, three_blas_threads):
    def run():
        with single_threaded_blas():
            return blas_threads()

    def own_limit():
        with threadpool_limits(2):
            return run(), blas_threads()

    assert threads[0](run) == {1}
    assert threads[1](own_limit) == ({1}, {2})
    assert blas_threads() == {3}


def test_overlapping_quiet_blocks_hide_only_their_own_warning_and_only_meanwhile(threads):
    before = list(warnings.filters)
    with overlap(threads, lambda: ignoring_warnings(message="ours")):
        warnings.warn("ours", RuntimeWarning, stacklevel=1)
        with pytest.raises(RuntimeWarning):
            warnings.warn("theirs", RuntimeWarning, stacklevel=1)
    assert warnings.filters == before


def test_dates_are_read_in_threads_and_the_warning_filters_stay():
    cells = ["3 March 2020", "2020-03-04 10:00 UTC"] * 20
    parse_dates(cells, None)
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(parse_dates, [cells] * 60, [None] * 60))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before


def test_the_allocator_is_left_alone_in_the_process_that_starts_a_cluster(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    monkeypatch.setattr(allocator, "_tune_allocator", tune := Mock())
    private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    private["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, **private) as local,
        Client(local, set_as_default=False) as client,
    ):
        allocator.keep_spare_memory()
        client.submit(allocator.keep_spare_memory).result()
    tune.assert_not_called()


@contextmanager
def no_room_beyond(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [0, 3000], ids=["no room", "room for the index alone"])
def test_a_full_disk_costs_only_the_cache(tmp_path, room):
    def version(number):
        path = tmp_path / "loop.py"
        code = f"from tlals_core.support.jit import compiled\n@compiled\ndef f(): return {number}"
        if not path.exists() or path.read_text() != code:
            path.write_text(code)
        return runpy.run_path(str(path), run_name=__name__)["f"]

    assert version(1)() == 1
    updated = version(22)
    with no_room_beyond(room):
        result = updated()
    assert result == version(22)() == 22
    assert (cached := version(22))() == 22
    assert sum(cached.stats.cache_hits.values()) == 1
