"""Wide holes beside PatchMatch, with two scores: PSNR alone rewards a smudge."""

import multiprocessing
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from skimage import data

from benchmarks.growth import large_photo, peak_gigabytes
from benchmarks.report import table, timed
from tlals_core import inpaint
from tlals_core.imaging.metrics import structure_score, texture_error
from tlals_core.support.arrays import Array, Mask, Shape

# The photo, then the ellipse's centre (row, column) and its half-axes.
HOLES = {
    "bricks": ("brick", (250, 250, 50, 50)),
    "grass": ("grass", (250, 250, 60, 60)),
    "gravel, in a corner": ("gravel", (500, 500, 90, 110)),
    "wood": ("coffee", (300, 520, 50, 45)),
    "fur": ("chelsea", (60, 230, 35, 40)),
    "a lawn": ("camera", (440, 90, 45, 60)),
    "tissue": ("immunohistochemistry", (150, 150, 50, 50)),
    "a flag": ("astronaut", (120, 50, 40, 35)),
}
# Holes that an edge or a thin thing runs through.
LINES = {
    "a tripod's leg": ("camera", (400, 345, 30, 28)),
    "a cup's rim": ("coffee", (185, 290, 25, 45)),
    "a helmet's rim": ("astronaut", (365, 435, 28, 35)),
    "a rocket": ("rocket", (270, 322, 35, 30)),
    "mortar": ("brick", (120, 380, 40, 25)),
    "a saucer's rim": ("coffee", (300, 105, 35, 30)),
}


def ellipse(shape: Shape, row: int, column: int, tall: int, wide: int) -> Mask:
    y, x = np.ogrid[: shape[0], : shape[1]]
    inside: Mask = ((y - row) / tall) ** 2 + ((x - column) / wide) ** 2 < 1
    return inside


def texture() -> None:
    methods: dict[str, Callable[[Array, Mask], Array]] = {
        "texture=False": lambda image, hole: inpaint(image, hole, texture=False, workers=1).image,
        "TLALS": lambda image, hole: inpaint(image, hole, workers=1).image,
    }
    try:
        import patchmatch

        methods["PatchMatch"] = partial(patchmatch.inpaint, patch_size=3)
    except ImportError:
        print("PyPatchMatch is not installed, so its column is left out.")
    _warm_up()

    def rows(holes: dict[str, tuple[str, tuple[int, int, int, int]]]) -> Iterator[list[str]]:
        scores = []
        for name, (source, place) in holes.items():
            photo = np.atleast_3d(getattr(data, source)())
            photo = photo.repeat(3 // photo.shape[2], axis=2)
            hole = ellipse(photo.shape, *place)
            scores.append([_scores(method, photo, hole) for method in methods.values()])
            yield [name, *map(_cell, scores[-1])]
        yield ["mean", *map(_cell, np.mean(scores, axis=0))]

    for title, holes in (("Wide holes", HOLES), ("Lines through holes", LINES)):
        table(f"{title}: structure in dB, texture error, seconds", ["hole", *methods], rows(holes))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, memory = pool.apply(_huge_hole)
    headings = ["megapixels", "seconds", "peak GB"]
    table(
        "A hole 1,000 pixels wide, on all cores",
        headings,
        [[12, f"{seconds:.1f}", f"{memory:.2f}"]],
    )


def _scores(method: Callable[[Array, Mask], Array], photo: Array, hole: Mask) -> Array:
    filled, seconds = timed(method, np.where(hole[..., None], 0, photo), hole)
    return np.array(
        [structure_score(photo, filled, hole), texture_error(photo, filled, hole), seconds]
    )


def _cell(scores: Array) -> str:
    return "{:.1f}, {:.2f}, {:.2f}".format(*scores)


def _warm_up() -> None:
    inpaint(data.coffee()[:96, :96], ellipse((96, 96), 48, 48, 20, 20))


def _huge_hole() -> tuple[float, float]:
    _warm_up()
    photo = large_photo(12)
    return timed(inpaint, photo, ellipse(photo.shape, 1500, 2000, 500, 500))[1], peak_gigabytes()
