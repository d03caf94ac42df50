"""Time and peak memory as photos grow, on all cores. Each run has a process of its own."""

import math
import multiprocessing
import resource
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from skimage import data

from benchmarks.report import table, timed
from tlals_app import warm_up
from tlals_core import inpaint
from tlals_core.imaging.patterns import hide
from tlals_core.support.arrays import Array

MEGAPIXELS = (0.25, 2.5, 12)
DAMAGE = {"1% scratched": ("scratches", 0.01), "50% of pixels": ("pixels", 0.5)}
MOST_RUNS, ENOUGH_SECONDS = 5, 30  # the median run counts


def sizes() -> None:
    def rows() -> Iterator[list[str]]:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            for name in DAMAGE:
                for size in MEGAPIXELS:
                    seconds, memory = pool.apply(_run, (name, size, True))
                    peer_seconds, peer_memory = pool.apply(_run, (name, size, False))
                    own = [f"{seconds:.1f}", f"{seconds / size:.1f}", f"{memory:.2f}"]
                    ratios = [f"{seconds / peer_seconds:.1f}×", f"{memory / peer_memory:.1f}×"]
                    yield [name, f"{size}", *own, *ratios]
            seconds, memory = pool.apply(_short_scratch)
            yield ["one short scratch", "50", f"{seconds:.1f}", "", f"{memory:.2f}", "", ""]

    headings = ["missing", "megapixels", "seconds", "per megapixel", "peak GB"]
    table("Balanced effort", [*headings, "time over Navier-Stokes", "memory over it"], rows())


def large_photo(megapixels: float) -> Array:
    """A mirrored tiling of one photo."""
    height = round(math.sqrt(megapixels * 1e6 * 3 / 4))
    width, tile = height * 4 // 3, data.coffee()
    padding = [(0, max(height - len(tile), 0)), (0, max(width - tile.shape[1], 0)), (0, 0)]
    return np.pad(tile, padding, "symmetric")[:height, :width].copy()


def peak_gigabytes() -> float:
    """On Linux, `ru_maxrss` starts from the parent's peak, which would hide a smaller one."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _short_scratch() -> tuple[float, float]:
    photo = large_photo(50)
    missing, along = np.zeros(photo.shape[:2], bool), np.arange(300)[:, None]
    missing[3000 + along, 4000 + along + np.arange(4)] = True
    warm_up.run()
    seconds = [timed(inpaint, photo, missing)[1] for _ in range(MOST_RUNS)]
    return float(np.median(seconds)), peak_gigabytes()


def _run(name: str, megapixels: float, is_ours: bool) -> tuple[float, float]:
    photo = large_photo(megapixels)
    missing = hide(photo.shape, *DAMAGE[name])[..., 0].copy()
    photo[missing] = 0
    if is_ours:
        warm_up.run()
        work = partial(inpaint, photo, missing)
    else:
        work = partial(cv2.inpaint, photo, missing.view(np.uint8), 3, cv2.INPAINT_NS)
    seconds = [timed(work)[1]]
    while len(seconds) < MOST_RUNS and sum(seconds) < ENOUGH_SECONDS:
        seconds.append(timed(work)[1])
    return float(np.median(seconds)), peak_gigabytes()
