"""Running the examples in a Markdown page."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from tlals_app.cli.main import main
from tlals_app.paths import ROOT, sample_path
from tlals_core.experiments import synthetic

from clip_makers import make_animation, make_movie, panning

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    return "".join(blocks(page, "console")).splitlines()


def run_python(code, name):
    exec(compile("\n".join(code), name, "exec"), {})


def run_commands(lines):
    for line in lines:
        assert main(shlex.split(line.removeprefix("$ tlals "))) == 0, line


def make_example_files():
    """The files that the examples name, in the current folder."""
    box = (40, 30, 140, 110)
    with Image.open(sample_path("scratched.png")) as photo:
        photo.crop(box).save("photo.jpg")
    with Image.open(sample_path("scratched_mask.png")) as mask:
        mask.crop(box).save("mask.png")
    shutil.copy("photo.jpg", "photo.heic")
    for folder, source, name in (("photos", "photo.jpg", "a.jpg"), ("masks", "mask.png", "a.png")):
        Path(folder).mkdir()
        shutil.copy(source, Path(folder, name))
    make_example_clips()
    tensor, missing = synthetic(3, 0.5, side=20)
    np.save("data.npy", np.where(missing, np.nan, tensor))
    np.savetxt("ratings.tns", np.column_stack([np.argwhere(~missing) + 1, tensor[~missing]]), "%g")
    np.savetxt("wanted.csv", np.argwhere(missing)[:5] + 1, "%d", ",")


def make_example_clips():
    frames, logo = panning(3), np.zeros((48, 64), np.uint8)
    logo[20:26, 30:40] = 255
    frames[:, logo > 0] = 255, 0, 255
    Image.fromarray(logo).save("logo.png")
    make_movie(Path("clip.mp4"), frames)
    make_animation(Path("loop.gif"), frames)
    tifffile.imwrite("stack.tif", frames, photometric="rgb")
    tifffile.imwrite("masks.tif", np.array([logo] * 3), photometric="minisblack")
