"""`tlals inpaint` on full HD movies, beside FFmpeg's `delogo`. Each run is a process of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from benchmarks.report import table
from tlals_core.imaging.gaps import bounds, grown
from tlals_core.imaging.metrics import flicker, psnr
from tlals_core.support.arrays import Array, Mask

HEIGHT, WIDTH, FRAMES, LONG = 1080, 1920, 60, 300
SPEED = 3.3  # of the pan, in pixels a frame
NOISE = 1.5
OURS = [sys.executable, "-c", "import sys, tlals_app.cli.main as m; sys.exit(m.main())", "inpaint"]
AS_OURS = ["-c:v", "libx264", "-crf", "16", "-preset", "fast"]


class Cost(NamedTuple):
    seconds: float
    processor: float
    gigabytes: float


def speed() -> None:
    if shutil.which("ffmpeg") is None:
        print("\nThe part movies needs the program ffmpeg.")
        return
    headings = ["marks", "frames", "seconds", "over delogo", "in processor time", "peak GB"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        table("Full HD", [*headings, "PSNR, flicker", "delogo's"], _rows())


def _rows() -> Iterator[list[object]]:
    cases = masks()
    write_movie(cases["a logo"], 4)
    _cost(*OURS, "in.mp4", "--mask", "mask.png", "-o", "ours.mp4")  # It may have to compile.
    for name, count in [*((name, FRAMES) for name in cases), ("a logo", LONG)]:
        write_movie(mask := cases[name], count)
        rows, columns = bounds(mask)
        box = f"delogo=x={columns.start - 1}:y={rows.start - 1}"
        box += f":w={columns.stop - columns.start + 2}:h={rows.stop - rows.start + 2}"
        peer = _cost("ffmpeg", "-y", "-i", "in.mp4", "-vf", box, *AS_OURS, "peer.mp4")
        ours = _cost(*OURS, "in.mp4", "--mask", "mask.png", "-o", "ours.mp4", "--force")
        ratios = (f"{own / other:.1f}×" for own, other in zip(ours[:2], peer[:2], strict=True))
        scores = (quality(path, mask) for path in ("ours.mp4", "peer.mp4"))
        yield [name, count, f"{ours.seconds:.1f}", *ratios, f"{ours.gigabytes:.2f}", *scores]


def masks() -> dict[str, Mask]:
    logo, band = np.zeros((2, HEIGHT, WIDTH), bool)
    logo[60:140, 1660:1860] = True
    sheet = Image.new("1", (WIDTH, HEIGHT))
    line, font = "We should have left before the tide came in.", ImageFont.load_default(56)
    ImageDraw.Draw(sheet).text((WIDTH // 2, 980), line, 1, font, "mm", stroke_width=2)
    letters = grown(np.array(sheet), 5)
    band[bounds(letters)] = True
    return {"a logo": logo, "subtitles' letters": letters, "subtitles' box": band}


def filmed(speed: float = SPEED) -> Iterator[Array]:
    """A camera that pans over a wall of photos, and back."""
    photos = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket()]
    tiles = [np.asarray(Image.fromarray(photo).resize((800, 640))) for photo in photos]
    wall = Image.fromarray(np.vstack([np.hstack(tiles[:3]), np.hstack(tiles[:0:-1])]))
    rng = np.random.default_rng(0)
    grain = np.rint(rng.normal(0, NOISE, (2 * HEIGHT, WIDTH, 3))).astype(np.int16)
    for place in range(LONG):
        left = speed * abs(place % 200 - 100)
        box = left, left / 5, left + WIDTH, left / 5 + HEIGHT
        view = np.asarray(wall.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC, box))
        yield np.clip(view + grain[rng.integers(HEIGHT) :][:HEIGHT], 0, 255).astype(np.uint8)


def write_movie(mask: Mask, count: int, speed: float = SPEED) -> None:
    Image.fromarray(mask).save("mask.png")
    painted = ~grown(~mask, 5)  # The marks take in what compression smears.
    with av.open("in.mp4", "w") as output:
        stream = output.add_stream("libx264", 30, {"crf": "18", "preset": "veryfast"})
        stream.height, stream.width = HEIGHT, WIDTH
        for pixels in islice(filmed(speed), count):
            pixels[painted] = 255, 220, 0
            output.mux(stream.encode(av.VideoFrame.from_ndarray(pixels)))
        output.mux(stream.encode(None))


def quality(path: str, mask: Mask, speed: float = SPEED) -> str:
    box = bounds(mask)
    with av.open(path) as movie:
        frames = islice(movie.decode(video=0), FRAMES)
        filled = np.array([frame.to_ndarray(format="rgb24")[box].copy() for frame in frames])
    clean = np.array([pixels[box].copy() for pixels in islice(filmed(speed), len(filled))])
    missing = np.broadcast_to(mask[box], clean.shape[:3])
    return f"{psnr(clean[missing], filled[missing]):.1f}, {flicker(clean, filled, missing):.1f}"


def _cost(*command: str) -> Cost:
    """The peak is read while it runs: the system's own figure starts from this process's."""
    began, peak = time.perf_counter(), 0
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        status = Path(f"/proc/{process.pid}/status")
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            found = status.read_text().partition("VmHWM:")[2].split() if status.exists() else []
            peak = int(found[0]) if found else peak
            time.sleep(0.02)
    if ended[1]:
        raise RuntimeError(f"{command} failed.")
    return Cost(time.perf_counter() - began, sum(ended[2][:2]), peak * 1024 / 1e9)
