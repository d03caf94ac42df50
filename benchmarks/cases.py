"""The photos and masks."""

import sys
from pathlib import Path

import numpy as np
from skimage import data

from tlals_app.cli.marking import images_in
from tlals_core import InputError
from tlals_core.imaging.files import read_image
from tlals_core.imaging.patterns import hide
from tlals_core.support.arrays import Array, Mask, Shape

SIDE = 256
SCATTERED = {
    "50% of values": ("entries", 0.5),
    "90% of values": ("entries", 0.9),
    "50% of pixels": ("pixels", 0.5),
    "80% of pixels": ("pixels", 0.8),
    "scratches": ("scratches", 0.08),
    "text": ("text", 0.08),
    "16 px blocks": ("blocks", 0.04),
}
HOLES = {"48 px hole": 48, "96 px hole": 96, "64 px corner": 64, "24 px band": 24}
MASKS = (*SCATTERED, *HOLES)


def photos(folder: Path | None) -> list[Array]:
    """The central 256 x 256 pixels of each, in 8-bit RGB."""
    if folder is None:
        names = ("astronaut", "chelsea", "coffee", "rocket", "immunohistochemistry")
        return [_centre(getattr(data, name)()) for name in names] + [
            _centre(data.stereo_motorcycle()[0])
        ]
    found = []
    for path in images_in(folder):
        try:
            found.append(_centre(read_image(path).preview()))
        except InputError as error:
            print(f"{path.name}: {error}", file=sys.stderr)
    return found


def mask(name: str, shape: Shape) -> Mask:
    if name in SCATTERED:
        return hide(shape, *SCATTERED[name])
    height, width = (min(HOLES[name], side // 2) for side in shape[:2])
    top, left = (shape[0] - height) // 2, (shape[1] - width) // 2
    missing = np.zeros(shape, bool)
    if name.endswith("corner"):
        missing[:height, -width:] = True
    elif name.endswith("band"):
        missing[top : top + height] = True
    else:
        missing[top : top + height, left : left + width] = True
    return missing


def _centre(image: Array) -> Array:
    top, left = (max(side - SIDE, 0) // 2 for side in image.shape[:2])
    return image[top : top + SIDE, left : left + SIDE].copy()
