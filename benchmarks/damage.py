"""Finding damage with no mask, on photos that the detector was not trained on."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

from benchmarks.growth import large_photo
from benchmarks.report import table, timed
from benchmarks.soiling import KINDS, soiled
from tlals_core import find_damage, inpaint
from tlals_core.imaging.masks import grow_mask
from tlals_core.imaging.metrics import psnr
from tlals_core.support.arrays import Array, Mask

Finder = Callable[[Array], Mask]


def finding() -> None:
    photos = unseen_photos()
    finders: dict[str, Finder] = {
        **{f"median, threshold {t}": partial(by_median, threshold=t) for t in (40, 70)},
        **{f"sensitivity {s}": partial(find_damage, sensitivity=s) for s in (0.25, 0.5, 0.75)},
    }

    def rows() -> Iterator[list[str]]:
        for kinds in (*((kind,) for kind in KINDS), KINDS):
            pairs = [(photo, soiled(photo, kinds, seed)) for seed, photo in enumerate(photos)]
            gains = [[_gain(*pair, find(pair[1])) for pair in pairs] for find in finders.values()]
            gains.append([_gain(a, b, np.abs(a.astype(int) - b).max(axis=2) > 8) for a, b in pairs])
            yield ["all four" if kinds[1:] else kinds[0], *(f"{np.mean(g):+.1f}" for g in gains)]
        shares = [np.mean([find(photo).mean() for photo in photos]) for find in finders.values()]
        yield ["clean photos: share marked", *(f"{share:.2%}" for share in shares), "0"]

    table("Gain in dB from repairing what is found", ["damage", *finders, "true mask"], rows())
    _speed()


def unseen_photos() -> list[Array]:
    found = [data.astronaut(), data.chelsea(), data.rocket(), data.camera()]
    found.append(data.stereo_motorcycle()[0])
    return [np.asarray(Image.fromarray(photo).convert("RGB")) for photo in found]


def by_median(photo: Array, threshold: int) -> Mask:
    """As an editor's dust and scratches filter chooses its pixels."""
    grey = np.asarray(Image.fromarray(photo).convert("L"))
    return grow_mask(np.abs(grey.astype(int) - ndimage.median_filter(grey, 7)) > threshold, 1)


def _gain(photo: Array, damaged: Array, missing: Mask) -> float:
    return psnr(photo, inpaint(damaged, missing, effort="fast").image) - psnr(photo, damaged)


def _speed() -> None:
    scan = np.tile(soiled(large_photo(0.75), KINDS, 0), (4, 4, 1))
    ours, peer = timed(find_damage, scan)[1], timed(by_median, scan, 40)[1]
    row = [f"{ours:.1f}", f"{peer:.1f}", f"{ours / peer:.2f}×"]
    table("A 12-megapixel scan, in seconds", ["find_damage", "median", "ratio"], [row])
