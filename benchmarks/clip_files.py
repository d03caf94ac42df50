"""The memory that `tlals inpaint` takes as a movie grows. Each run has a process of its own."""

import contextlib
import io
import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from PIL import Image
from skimage import data

from benchmarks.growth import peak_gigabytes
from benchmarks.report import table, timed
from tlals_app.cli.main import main

HEIGHT, WIDTH = 360, 480
LENGTHS = (60, 600)


def memory() -> None:
    def rows() -> Iterator[list[str]]:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            pool.apply(_run, (4,))  # so that no measured run compiles anything
            peaks = []
            for count in LENGTHS:
                seconds, peak = pool.apply(_run, (count,))
                peaks.append(peak)
                yield [f"{count}", f"{seconds:.0f}", f"{peak:.3f}", f"{peak / peaks[0]:.2f}×"]

    title = f"A logo on a {WIDTH}×{HEIGHT} MP4"
    table(title, ["frames", "seconds", "peak GB", "over the shortest"], rows())


def _run(count: int) -> tuple[float, float]:
    logo, photo = np.zeros((HEIGHT, WIDTH), bool), data.coffee()
    logo[20:32, 400:460] = True
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Image.fromarray(logo).save("logo.png")
        with av.open("clip.mp4", "w") as output:
            stream = output.add_stream("libx264", 25, {"preset": "ultrafast"})
            stream.height, stream.width = HEIGHT, WIDTH
            for place in range(count):
                left = abs(place % 200 - 100)
                pixels = photo[:HEIGHT, left : left + WIDTH] | logo[..., None] * np.uint8(255)
                output.mux(stream.encode(av.VideoFrame.from_ndarray(pixels)))
            output.mux(stream.encode(None))
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            status, seconds = timed(main, ["inpaint", "clip.mp4", "--mask", "logo.png"])
        if status or not Path("clip-repaired.mp4").exists():
            raise RuntimeError("The repair failed.")
    return seconds, peak_gigabytes()
