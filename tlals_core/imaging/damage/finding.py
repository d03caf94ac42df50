"""`find_damage`: a photo in, and a mask of its dust, hairs, scratches and cracks out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tlals_core.imaging.damage.scales import NO_DAMAGE, odds_at_all_sizes
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.samples import display_range
from tlals_core.imaging.gaps import grown
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.arrays import Array, Mask, shape_text
from tlals_core.support.checks import real_number, whole_number
from tlals_core.support.errors import InputError
from tlals_core.support.threads import core_count, single_threaded_blas

USUAL_SENSITIVITY = 0.5

_STEPS = 8  # to a unit of log-odds
_FRINGE, _SURE, _PLAIN = -0.6, -0.5, 2.5  # in log-odds
_MOST_DOUBT = (2.2, 3.2)  # of a speck, and of a line
_CLEAN, _WORN = 1e-4, 8e-4  # shares of a photo that are plainly damaged
_SLENDER = 8  # a line's length over its width
_TOUCHING = np.ones((3, 3))


def find_damage(
    photo: ArrayLike, sensitivity: float = USUAL_SENSITIVITY, *, workers: int | None = None
) -> Mask:
    """Mark the dust, hairs, scratches and cracks in a photo, light or dark.

    Parameters
    ----------
    photo : array, H x W or H x W x C
        Grey or RGB, with or without alpha, or CMYK. Integers or floats, of any range.
    sensitivity : float, from 0 to 1
        Higher finds fainter damage, and marks more that belongs in the picture. It never marks
        less.
    workers : int, optional
        Threads. Default: all cores. They do not change the result.

    Returns
    -------
    missing : H x W array of bool, for `inpaint`

    Examples
    --------
    >>> photo = np.tile(np.linspace(60, 120, 64).astype(np.uint8), (64, 1))
    >>> photo[20:23, 30:33] = 250
    >>> missing = find_damage(photo)
    >>> bool(missing[20:23, 30:33].all()), bool(missing[30:].any())
    (True, False)
    """
    real_number(sensitivity, "sensitivity", 0, 1)
    picture = _as_picture(as_numbers(photo, "photo"))
    return Evidence.in_picture(picture, picture.brightening(), workers).marks(sensitivity)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the detector saw, from which the marks at any sensitivity follow quickly."""

    odds: Array  # int8, in steps of log-odds
    trust: Array  # the same, less what the photo as a whole gives cause to doubt

    @staticmethod
    def in_picture(picture: Picture, gain: int = 1, workers: int | None = None) -> "Evidence":
        workers = core_count() if workers is None else whole_number(workers, "workers", 1, 1024)
        rgb, unseen = picture.preview(gain), _unseen(picture)
        if unseen.any() and not unseen.all():  # Their colour means nothing, and must not stand out.
            nearest = ndimage.distance_transform_edt(
                unseen, return_distances=False, return_indices=True
            )
            rgb = rgb[tuple(nearest)]
        with single_threaded_blas():
            odds, hairs = (
                np.rint(plane.clip(NO_DAMAGE, -NO_DAMAGE) * _STEPS).astype(np.int8)
                for plane in odds_at_all_sizes(rgb, workers)
            )
        odds[unseen] = hairs[unseen] = NO_DAMAGE * _STEPS
        return Evidence(np.maximum(odds, hairs), np.maximum(odds - _doubt(odds, hairs), hairs))

    def marks(self, sensitivity: float) -> Mask:
        """Each likely patch of damage, out to its fringe, if it is sure enough somewhere."""
        boldness = real_number(sensitivity, "sensitivity", 0, 1) - USUAL_SENSITIVITY
        fringe = _FRINGE - 2.5 * boldness
        sure = _SURE - (4 if boldness > 0 else 7) * boldness
        patches, count = ndimage.label(self.odds > fringe * _STEPS, _TOUCHING)
        is_sure = np.zeros(count + 1, bool)
        is_sure[patches[self.trust > sure * _STEPS]] = True
        is_sure[0] = False
        return np.asarray(is_sure[patches])


def _doubt(odds: Array, hairs: Array) -> Array:
    """A faint line is a crack on a print that has plain cracks, and a whisker on one that has none.

    Any plain damage vouches for specks. The detector sees too little at a time to know this.
    """
    patches, count = ndimage.label(odds > _FRINGE * _STEPS, _TOUCHING)
    boxes = ndimage.find_objects(patches)
    spans = np.array([0, *(sum((side.stop - side.start) ** 2 for side in box) for box in boxes)])
    is_line = spans > _SLENDER * np.bincount(patches[patches > 0], minlength=count + 1)
    is_plain = odds > _PLAIN * _STEPS
    other = is_plain & ~grown(hairs > (_SURE - 0.5) * _STEPS, 5)
    # Loose hairs lie on sound prints too, so by themselves they are no sign of wear.
    plain = patches[other if other.sum() < is_plain.sum() / 2 else is_plain]
    shares = np.array([len(plain), is_line[plain].sum()]) / odds.size
    unworn = np.interp(np.log(shares + 1e-9), np.log([_CLEAN, _WORN]), [1, 0])
    doubts = (unworn * _MOST_DOUBT)[is_line.astype(int)]
    return np.asarray(np.rint(doubts * _STEPS).astype(np.int8)[patches])


def _unseen(picture: Picture) -> Mask:
    unseen = (
        np.zeros(picture.pixels.shape[:2], bool) if picture.alpha is None else picture.alpha == 0
    )
    if picture.pixels.dtype.kind == "f":
        unseen |= ~np.isfinite(np.atleast_3d(picture.pixels)).all(axis=2)
    return unseen


def _as_picture(photo: Array) -> Picture:
    if photo.ndim not in (2, 3) or photo.shape[2:] > (4,) or not photo.size:
        raise InputError(
            f"A photo is H×W, or H×W×C with at most 4 channels, not {shape_text(photo.shape)}."
        )
    if photo.dtype not in (np.uint8, np.uint16):
        photo = photo.astype(np.float32)
    photo, alpha = np.atleast_3d(photo), None
    channels = photo.shape[2]
    # Alpha is mostly opaque, and the black of CMYK is hardly ever at its fullest.
    if channels == 2 or (channels == 4 and _is_mostly_full(photo)):
        photo, alpha = photo[..., :-1], photo[..., -1]
    return Picture(photo[..., 0] if photo.shape[2] == 1 else photo, alpha)


def _is_mostly_full(photo: Array) -> bool:
    return bool(np.mean(photo[..., -1] >= display_range(photo)[1]) > 0.2)
