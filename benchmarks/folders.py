"""A folder of scans through `tlals inpaint --auto`, locally and on a Dask cluster."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.cluster import local_cluster
from benchmarks.growth import large_photo
from benchmarks.report import table, timed
from benchmarks.soiling import KINDS, soiled
from tlals_app.cli.main import main

SCANS, MEGAPIXELS = 8, 0.3


def workers() -> None:
    def rows() -> Iterator[list[str]]:
        seconds = {"no cluster, one thread": _seconds("--workers", "1")}
        seconds["no cluster, two threads"] = _seconds("--workers", "2")
        seconds |= {"one worker": _on_a_cluster(1), "two workers": _on_a_cluster(2)}
        for name, taken in seconds.items():
            yield [name, f"{taken:.1f}", f"{seconds['one worker'] / taken:.2f}×"]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        scan = soiled(large_photo(MEGAPIXELS), KINDS, 0)
        for name, count in (("scans", SCANS), ("first", 2)):
            Path(name).mkdir()
            for place in range(count):
                Image.fromarray(np.roll(scan, 64 * place, axis=1)).save(f"{name}/{place}.png")
        title = f"{SCANS} scans of {MEGAPIXELS} megapixels; a worker has one thread"
        table(title, ["where", "seconds", "speed over one worker"], rows())


def _on_a_cluster(count: int) -> float:
    with local_cluster(count) as cluster:
        return _seconds("--scheduler", cluster.scheduler_address)


def _seconds(*flags: str) -> float:
    """After a first folder, for which each process loads its compiled code."""
    for folder in ("first", "scans"):
        with contextlib.redirect_stdout(io.StringIO()):
            line = ["inpaint", folder, "--auto", "--force", "-o", "fixed", *flags]
            status, seconds = timed(main, line)
        if status:
            raise RuntimeError("The repair failed.")
    return seconds
