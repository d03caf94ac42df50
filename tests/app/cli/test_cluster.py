import json
import os
import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client
from PIL import Image

from benchmarks.cluster import local_cluster
from tlals_app.cli import cluster, photos
from tlals_app.paths import WORN_SAMPLE, sample_path
from tlals_core.imaging.files import read_image
from tlals_core.support import allocator

WORN = read_image(sample_path(WORN_SAMPLE)).pixels


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as local, Client(local, set_as_default=False) as connected:
        yield connected


@pytest.fixture
def scans(tlals):
    Path("scans").mkdir()
    for n in range(8):
        Image.fromarray(WORN[30 * n : 30 * n + 64, :80]).save(f"scans/{n}.png")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def records(said):
    found = [
        json.loads(line) | {"seconds": 0, "output": 0, "mask": 0} for line in said.splitlines()
    ]
    return sorted(found, key=lambda record: record["input"])


def test_the_cluster_gives_the_local_result_bad_files_included(tlals, scans, client):
    Path("scans/bad.png").write_bytes(b"\x89PNG")
    line = "inpaint scans --auto --save-mask --json -o"
    here = tlals(f"{line} here", 1).out
    # The workers have another current folder, so they could not read these paths.
    there = tlals(f"{line} there --scheduler {client.scheduler.address}", 1).out
    assert contents("there") == contents("here")
    assert len(contents("there")) == 16
    assert records(there) == records(here)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_worker_is_killed_while_it_has_photos(tlals, scans, client, monkeypatch):
    mask = np.zeros((64, 80), bool)
    mask[20:24] = True
    Image.fromarray(mask).save("mask.png")
    tlals("inpaint scans --mask mask.png -o here")
    submit, orders = cluster.Cluster.submit, []
    address, pid = min(client.run(os.getpid).items())
    victim = psutil.Process(pid)
    victim.suspend()  # So that it cannot finish its share first, however fast it is.

    def submit_and_kill(self, order):
        submit(self, order)
        orders.append(order)
        if len(orders) == 4:
            while not client.processing()[address]:
                pass
            victim.kill()

    monkeypatch.setattr(cluster.Cluster, "submit", submit_and_kill)
    monkeypatch.setattr(cluster, "_check_versions", lambda client: None)
    try:
        tlals(f"inpaint scans --mask mask.png -o there --scheduler {client.scheduler.address}")
    finally:
        if len(orders) < 4:
            victim.resume()
    assert address not in client.nthreads()
    assert contents("there") == contents("here")


def test_each_photo_gets_one_thread_and_an_empty_cluster_is_given_up(tlals, scans, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0)
    sent, submit = [], Client.submit
    monkeypatch.setattr(Client, "submit", lambda *a, **k: sent.append(a[2]) or submit(*a, **k))
    with local_cluster(0) as empty:
        said = tlals(f"inpaint scans --auto -o out --scheduler {empty.scheduler_address}", 1)
    assert "has had no worker" in said.err
    assert isinstance(sent[0], photos.Order)
    assert sent[0].settings.options["workers"] == 1


def test_no_scheduler_another_version_and_no_dask(tlals, scans, client, monkeypatch):
    line = "inpaint scans --auto -o out --scheduler"
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert "nothing answers" in tlals(f"{line} 127.0.0.1:{unheard.getsockname()[1]}", 1).err
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 60)
    monkeypatch.setattr(Client, "run", lambda *_, **__: {"a worker": "0.0.1"})
    assert "a worker has 0.0.1" in tlals(f"{line} {client.scheduler.address}", 1).err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "tlals[cluster]" in tlals(f"{line} {client.scheduler.address}", 1).err
    assert not Path("out").exists()


def test_a_worker_process_keeps_spare_memory(client):
    def is_tuned():
        allocator.keep_spare_memory()
        return allocator._tune_allocator.cache_info().currsize

    assert client.submit(is_tuned).result() == 1
