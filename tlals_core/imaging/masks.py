"""Masks from files, transparency or a colour. A mask is True where pixels are to be filled."""

import io
import math
import os
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.files.formats import FORMATS
from tlals_core.imaging.files.picture import FIRST_FRAME
from tlals_core.imaging.files.samples import full_scale, is_sideways, turn_back, turn_upright
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

# Differences below this share of full scale are compression noise rather than paint.
_NOISE = 1 / 8


class MaskSizeError(InputError):
    """A mask is not the size of its image."""


@dataclass(frozen=True, eq=False)
class MaskFile:
    """`missing` is H x W and True where to fill; `notes` are sentences for the user."""

    missing: Mask
    notes: tuple[str, ...] = ()


def read_mask(
    source: str | os.PathLike[str] | bytes,
    size: tuple[int, int],
    *,
    invert: bool = False,
    scale: bool = False,
    orientation: int = 1,
) -> MaskFile:
    """Read a mask in which white, or the paint on a transparent layer, marks what to fill.

    Parameters
    ----------
    source : a path, or the bytes of an image file
    size : (height, width) of the upright image
    invert : fill the other part
    scale : resize a mask of another size, rather than raise MaskSizeError
    orientation : the image's `Picture.orientation`, to turn a mask drawn on its sideways pixels
    """
    return mask_from(read_image(source), size, invert=invert, scale=scale, orientation=orientation)


def mask_from(
    picture: Picture, size: tuple[int, int], *, invert: bool, scale: bool, orientation: int
) -> MaskFile:
    notes = [note for note in picture.notes if note == FIRST_FRAME]
    missing = _marked(picture, notes)
    if invert:
        missing = ~missing  # Before scaling, which favours what is to be filled.
    height, width = missing.shape
    missing = _turn_to_fit(missing, size, picture.orientation, orientation, notes)
    if missing.shape != tuple(size):
        if not scale:
            hint = ", so the mask may be sideways" if (width, height) == tuple(size) else ""
            raise MaskSizeError(
                f"The mask is {width}×{height} but the image is {size[1]}×{size[0]}{hint}."
            )
        missing = _scale_to_fit(missing, size, notes)
    share = np.count_nonzero(missing) / missing.size
    if 0.5 < share < 1:
        notes.append(f"The mask looks inverted: it fills {min(share, 0.99):.0%} of the image.")
    return MaskFile(missing, tuple(notes))


def _marked(picture: Picture, notes: list[str]) -> Mask:
    alpha = picture.alpha
    if alpha is None or alpha.min() > alpha.max() / 2:
        return _bright(picture, notes)
    painted = _painted(alpha)
    coverage = painted.mean()
    if coverage <= 0.5:
        return painted

    # Mostly opaque: wide white strokes, a black and white mask with a margin, or erased holes.
    channels = _channels(picture)
    noise, top = _NOISE * full_scale(channels), full_scale(channels)
    white = (channels.min(axis=2) > top - noise)[painted].mean()
    black = (channels.max(axis=2) < noise)[painted].mean()
    if white > 0.99 and coverage < 0.9:
        return painted
    if white and black and white + black > 0.95:
        return np.asarray(painted & (channels.max(axis=2) > top / 2))
    notes.append("The mask is mostly opaque, so its transparent holes are filled.")
    return ~painted


def _painted(alpha: Array) -> Mask:
    """Where a layer has paint: up to the middle of a soft edge, and all of a faint stroke."""
    peak = float(alpha.max())
    strong, visible = alpha > peak / 2, alpha > peak * _NOISE
    if np.array_equal(strong, visible):
        return strong
    strokes, count = ndimage.label(visible, structure=np.ones((3, 3)))
    is_faint = np.ones(count + 1, bool)
    is_faint[0] = is_faint[strokes[strong]] = False
    painted: Mask = strong | is_faint[strokes]
    return painted


def _channels(picture: Picture) -> Array:
    """H x W x 1 or 3. No colour profile is applied, since it would shift a 0/1 mask."""
    pixels = np.atleast_3d(picture.pixels)
    if pixels.shape[2] == 4:
        return Picture(pixels).preview()
    return np.nan_to_num(pixels, nan=1, posinf=1, neginf=0) if pixels.dtype.kind == "f" else pixels


def _bright(picture: Picture, notes: list[str]) -> Mask:
    level = _brightness(_channels(picture))
    low, high, top = float(level.min()), float(level.max()), full_scale(level)
    if high - low >= _NOISE * top:
        quarter = (high - low) / 4
        if ((level > low + quarter) & (level < high - quarter)).mean() > 0.3:
            notes.append("The mask has many mid-tones, like a photo; its lighter part is filled.")
        return level > (low + high) / 2
    # Little contrast: labels such as 0 and 1, or else a blank mask.
    is_exact = picture.format in FORMATS and not FORMATS[picture.format].lossy
    if low <= 1 and level.dtype.kind == "u" and is_exact:
        return level > 0
    return np.full(level.shape, low > top / 2)


def _brightness(channels: Array) -> Array:
    """A level that sets coloured strokes apart from their background, black or white."""
    planes = np.moveaxis(channels, 2, 0)
    strongest, weakest = planes[0], planes[0]
    for plane in planes[1:]:  # Many times faster than reducing along the short last axis.
        strongest, weakest = np.maximum(strongest, plane), np.minimum(weakest, plane)
    on_white = (weakest > full_scale(weakest) / 2).mean() > 0.5
    level: Array = weakest if on_white or np.ptp(weakest) / 2 > np.ptp(strongest) else strongest
    return level


def _turn_to_fit(
    missing: Mask, size: tuple[int, int], own_turn: int, image_turn: int, notes: list[str]
) -> Mask:
    """Turn a mask that lies across its image, if either file's orientation tells which way."""
    height, width = missing.shape
    if (height - width) * (size[0] - size[1]) >= 0:
        return missing
    if is_sideways(own_turn):  # An editor turned the pixels but kept the photo's tag.
        notes.append("The mask's orientation tag was ignored, since it fits the image without it.")
        return turn_back(missing, own_turn)
    if is_sideways(image_turn):
        notes.append("The mask was drawn on the photo as stored, sideways, and was turned with it.")
        return turn_upright(missing, image_turn)
    return missing


def _scale_to_fit(missing: Mask, size: tuple[int, int], notes: list[str]) -> Mask:
    height, width = missing.shape
    found, wanted = f"{width}×{height}", f"{size[1]}×{size[0]}"
    stretched = not math.isclose(width * size[0], height * size[1], rel_tol=0.02)
    warning = ", which changed its proportions" if stretched else ""
    notes.append(f"The mask was scaled from {found} to {wanted}{warning}.")
    return np.ascontiguousarray(_scale_rows(_scale_rows(missing, size[0]).T, size[1]).T)


def _scale_rows(missing: Mask, rows: int) -> Mask:
    """A new row is marked wherever any old row that it overlaps was, so no scratch is lost."""
    edges = np.arange(rows + 1) * len(missing)
    first, last = edges[:-1] // rows, (edges[1:] - 1) // rows
    scaled: Mask = np.logical_or.reduceat(missing, first) | missing[last]
    return scaled


def encode_mask(missing: Mask) -> bytes:
    """A 1-bit PNG, white where `missing` is True."""
    file = io.BytesIO()
    Image.fromarray(_as_mask(missing)).save(file, "PNG")
    return file.getvalue()


def transparent_mask(picture: Picture) -> Mask:
    """The pixels that are transparent, even in part, so that a soft eraser leaves no halo."""
    if picture.alpha is not None:
        # Lossy formats leave opaque pixels a step or two short of full.
        missing = picture.alpha < 0.98 * full_scale(picture.alpha)
        if missing.any():
            return missing
    raise InputError("The image has no transparent pixels to use as a mask.")


def colour_mask(rgb_uint8: Array, colour: tuple[int, int, int], tolerance: int) -> Mask:
    """The pixels whose every channel is within `tolerance` of `colour`."""
    if rgb_uint8.shape[2:] != (3,) or rgb_uint8.dtype != np.uint8:
        raise InputError("Picking by colour needs an H x W x 3 image of uint8.")
    if len(colour) != 3 or not all(0 <= value <= 255 for value in colour):
        raise InputError(f"A colour is three values from 0 to 255, not {colour}.")
    if tolerance < 0:
        raise InputError(f"The tolerance must be 0 or more, not {tolerance}.")
    missing = np.ones(rgb_uint8.shape[:2], bool)
    for channel, value in enumerate(colour):
        missing &= (np.abs(np.arange(256) - value) <= tolerance)[rgb_uint8[..., channel]]
    return missing


def grow_mask(missing: Mask, pixels: int) -> Mask:
    """Add every pixel that is at most `pixels` away from the mask, in a straight line."""
    if pixels < 0:
        raise InputError(f"A mask grows by 0 pixels or more, not {pixels}.")
    # A disc is a stack of rows, each wider than the last towards the middle. Shifting whole
    # arrays row by row is far cheaper than a distance transform or a round footprint.
    widened = _as_mask(missing).copy()
    height, width = widened.shape
    grown = np.zeros_like(widened)
    reach = 0
    for rise in range(min(pixels, height - 1), -1, -1):
        half_width = min(math.isqrt(pixels**2 - rise**2), width)
        while reach < half_width:
            step = min(reach + 1, half_width - reach)  # A longer step would leave gaps.
            before = widened.copy()
            widened[:, step:] |= before[:, :-step]
            widened[:, :-step] |= before[:, step:]
            reach += step
        grown[rise:] |= widened[: height - rise]
        grown[: height - rise] |= widened[rise:]
    return grown


def _as_mask(missing: Mask) -> Mask:
    if missing.ndim != 2 or missing.size == 0:
        raise InputError(f"A mask must be H x W, not {missing.shape}.")
    return missing.astype(bool, copy=False)
