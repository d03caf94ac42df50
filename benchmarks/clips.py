"""Clips, beside repairing each frame alone. They are camera moves over photos."""

import multiprocessing
from collections.abc import Iterator
from itertools import repeat

import numpy as np
from scipy import ndimage
from skimage import data

from benchmarks.growth import peak_gigabytes
from benchmarks.report import table, timed
from tlals_app import warm_up
from tlals_core import inpaint, inpaint_frames
from tlals_core.imaging.metrics import flicker, psnr
from tlals_core.support.arrays import Array, Mask

FRAMES, HEIGHT, WIDTH = 20, 96, 128
NOISE = 1.5
LOGO = np.s_[30:54, 70:106]


def filmed(photo: Array, speed: float, zoom: float, count: int = FRAMES) -> Iterator[Array]:
    """A camera that pans by `speed` pixels and zooms by the share `zoom` in each frame."""
    rng = np.random.default_rng(0)
    for frame in range(count):
        corner, scale = (100 + speed * frame / 5, 120 + speed * frame, 0), (1 + zoom) ** -frame
        view = ndimage.affine_transform(
            photo, (scale, scale, 1), corner, (HEIGHT, WIDTH, 3), float, mode="mirror"
        )
        yield np.clip(view + rng.normal(0, NOISE, view.shape), 0, 255).astype(np.uint8)


def comparison() -> None:
    pan = np.array([*filmed(data.astronaut(), 2.3, 0)])
    zoom = np.array([*filmed(data.chelsea(), 1.0, 0.01)])
    clips = {
        "pan": pan,
        "zoom": zoom,
        "still": np.array([*filmed(data.coffee(), 0, 0)]),
        "cut": np.concatenate([pan[: FRAMES // 2], zoom[FRAMES // 2 :]]),
    }
    logo, dropped = np.zeros((2, FRAMES, HEIGHT, WIDTH), bool)
    logo[:, *LOGO] = dropped[[4, 14, 15]] = True
    masks = {"80% of pixels": np.random.default_rng(0).random(logo.shape) < 0.8}
    masks |= {"a logo": logo, "3 dropped frames": dropped}

    def row(clip: Array, missing: Mask) -> Iterator[str]:
        known = np.where(missing[..., None], 0, clip)
        for method in (_frame_by_frame, _whole, _streamed):
            filled, seconds = timed(method, known, missing)
            score = psnr(clip[missing], filled[missing])
            yield f"{score:.1f}, {flicker(clip, filled, missing):.1f}, {seconds:.1f}"

    rows = ([kind, name, *row(clips[name], masks[kind])] for kind in masks for name in clips)
    headings = ["missing", "clip", "frame by frame", "inpaint", "inpaint_frames"]
    table("Clips: PSNR in the gaps, flicker, seconds", headings, rows)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        peaks = ((count, f"{pool.apply(_stream, (count,)):.3f}") for count in (50, 500))
        table("inpaint_frames on a logo", ["frames", "peak GB"], peaks)


def _frame_by_frame(clip: Array, missing: Mask) -> Array:
    """A dropped frame is a cross-fade of the nearest whole ones."""
    whole = np.flatnonzero(~missing.all(axis=(1, 2)))
    filled = np.array([inpaint(clip[at], missing[at], workers=1).image for at in whole])
    shares = np.array([np.interp(range(len(clip)), whole, row) for row in np.eye(len(whole))])
    faded: Array = np.rint(np.tensordot(shares.T, filled, 1))
    return faded.astype(np.uint8)


def _whole(clip: Array, missing: Mask) -> Array:
    return inpaint(clip, missing, workers=1).image


def _streamed(clip: Array, missing: Mask) -> Array:
    return np.array([*inpaint_frames(zip(clip, missing, strict=True), workers=1)])


def _stream(count: int) -> float:
    warm_up.run()
    logo = np.zeros((HEIGHT, WIDTH), bool)
    logo[LOGO] = True
    frames = filmed(data.coffee()[:240, :300], 0.3, 0, count)
    for _ in inpaint_frames(zip(frames, repeat(logo)), effort="fast"):
        pass
    return peak_gigabytes()
