"""Quality and time on photos."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.cases import MASKS, mask
from benchmarks.report import table, timed
from tlals_core import inpaint, suggest_diagram
from tlals_core.diagram import PRESETS
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.metrics import biharmonic, psnr
from tlals_core.imaging.patches.recipe import EFFORTS
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.support.arrays import Array, Mask

Method = Callable[[Array, Mask], Array]


def ours(image: Array, missing: Mask, **options: Any) -> Array:
    return inpaint(image, missing, texture=False, workers=1, **options).image


def smooth_start(image: Array, missing: Mask) -> Array:
    levels = Levels.of(image, missing)
    return levels.restored(smooth_fill(levels.working(), missing))


def measure(method: Method, photos: Sequence[Array], name: str) -> tuple[float, float]:
    """Mean PSNR and seconds. The method never gets the hidden values."""
    scores = []
    for photo in photos:
        missing = mask(name, photo.shape)
        filled, seconds = timed(method, np.where(missing, 0, photo), missing)
        scores.append((psnr(photo, filled), seconds))
    decibels, seconds = np.mean(scores, axis=0)
    return decibels, seconds


def quality(photos: Sequence[Array]) -> None:
    methods: dict[str, Method] = {
        "Navier-Stokes": peers.navier_stokes,
        "biharmonic": biharmonic,
        "FSR": peers.fsr,
        "smooth start": smooth_start,
        **{effort: partial(ours, effort=effort) for effort in EFFORTS},
    }
    times = []

    def rows() -> Iterator[list[str]]:
        for name in MASKS:
            found = {label: measure(method, photos, name) for label, method in methods.items()}
            best, peer = max(score for score, _ in found.values()), found["FSR"][1]
            times.append(
                [
                    name,
                    f"{peer:.2f}",
                    *(f"{peer / t:.1f}×" for key, (_, t) in found.items() if key != "FSR"),
                ]
            )
            yield [name, *(f"**{s:.2f}**" if s == best else f"{s:.2f}" for s, _ in found.values())]

    table("PSNR in dB", ["missing", *methods], rows())
    others = [label for label in methods if label != "FSR"]
    table("Times faster than FSR, on one thread", ["missing", "FSR, seconds", *others], times)


def reshape(photos: Sequence[Array]) -> None:
    methods: dict[str, Method] = {"biharmonic": biharmonic, "smooth start": smooth_start}
    for start in ("smooth", "paper"):
        for kind in PRESETS if start == "smooth" else ("tucker", "tt", "tr"):
            label = PRESETS[kind] + ", from the paper's start" * (start == "paper")
            methods[label] = partial(ours, layout="reshape", diagram=kind, start=start)
    found = ((label, *measure(method, photos, MASKS[0])) for label, method in methods.items())
    rows = ((label, f"{score:.2f}", f"{seconds:.2f}") for label, score, seconds in found)
    table(f"The reshape layout, {MASKS[0]} missing", ["method", "PSNR", "seconds"], rows)


def search(photos: Sequence[Array]) -> None:
    def row(photo: Array) -> list[str]:
        missing = mask(MASKS[0], photo.shape)
        known = np.where(missing, 0, photo)
        fit = partial(inpaint, known, missing, layout="reshape")
        preset = max((fit(diagram=kind) for kind in PRESETS), key=lambda r: psnr(photo, r.image))
        bar, limit = psnr(photo, preset.image), preset.parameter_count
        result = fit(
            diagram=suggest_diagram(known, missing, layout="reshape", max_parameters=limit).diagram
        )
        gain = psnr(photo, result.image) - bar
        return [
            f"{preset.diagram.kind}, {bar:.2f} dB, {limit:,}",
            f"{result.diagram.kind}, {gain:+.2f} dB, {result.parameter_count:,}",
        ]

    headings = ["best preset", "suggestion no larger than it"]
    table("A 30-second search: kind, PSNR, parameters", headings, map(row, photos))
