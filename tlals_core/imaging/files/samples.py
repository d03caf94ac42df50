"""Arithmetic on sample values: bit depth, alpha and orientation."""

from collections.abc import Iterator

import numpy as np

from tlals_core.support.arrays import Array

_BAND_PIXELS = 2**19


def full_scale(samples: Array) -> float:
    """The value of white, or of an opaque alpha."""
    return 1.0 if samples.dtype.kind == "f" else int(np.iinfo(samples.dtype).max)


def row_bands(samples: Array) -> Iterator[slice]:
    """Slices of rows, small enough that floating-point work on one takes little memory."""
    rows = max(1, _BAND_PIXELS // samples.shape[1])
    return (slice(top, top + rows) for top in range(0, len(samples), rows))


def display_range(samples: Array) -> tuple[float, float]:
    """The values to show as black and as white. Floats far from 0 to 1 are stretched."""
    if samples.dtype.kind != "f":
        return 0, full_scale(samples)
    low, high = np.inf, -np.inf
    for band in row_bands(samples):
        finite = samples[band][np.isfinite(samples[band])]
        if finite.size:
            low, high = min(low, float(finite.min())), max(high, float(finite.max()))
    # The margin lets a filled image overshoot a little without a jump in contrast.
    about_unit_range = low >= -0.25 and 0.01 < high <= 1.25
    return (0.0, 1.0) if about_unit_range or low >= high else (low, high)


def rescale(samples: Array, dtype: np.dtype, span: tuple[float, float] | None = None) -> Array:
    """Map `span` (by default 0 to full scale) onto the full range of `dtype`. NaN becomes 0."""
    low, high = span or (0, full_scale(samples))
    if samples.dtype == dtype and (low, high) == (0, full_scale(samples)):
        return samples
    result = np.empty(samples.shape, dtype)
    for band in row_bands(samples):
        with np.errstate(all="ignore"):
            unit = np.nan_to_num((samples[band].astype(float) - low) / (high - low)).clip(0, 1)
        result[band] = unit if dtype.kind == "f" else np.rint(unit * full_scale(result))
    return result


def widen(samples: Array, bits: int) -> Array:
    """Stretch samples of `bits` bits over the whole range of uint8 or uint16."""
    return rescale(samples, np.dtype(np.uint8 if bits <= 8 else np.uint16), (0, 2**bits - 1))


def split_alpha(samples: Array, colours: int) -> tuple[Array, Array | None]:
    """Split H x W (x C) samples into `colours` colour channels and the one after, if any."""
    samples = np.atleast_3d(samples)
    pixels = samples[..., 0] if colours == 1 else samples[..., :colours]
    return pixels, samples[..., colours] if samples.shape[2] > colours else None


def join_alpha(pixels: Array, alpha: Array | None) -> Array:
    return np.ascontiguousarray(pixels if alpha is None else np.dstack([pixels, alpha]))


def unpremultiply(pixels: Array, alpha: Array) -> Array:
    """Recover the colours of pixels that were stored multiplied by their alpha."""
    result = np.atleast_3d(pixels).copy()
    for band in row_bands(pixels):
        opacity = alpha[band, :, None] / full_scale(alpha)
        colours = result[band] / np.where(opacity > 0, opacity, 1)
        if pixels.dtype.kind != "f":
            colours = np.rint(colours).clip(0, full_scale(pixels))
        result[band] = colours
    return result.reshape(pixels.shape)


def is_sideways(orientation: int) -> bool:
    return orientation >= 5


def turn_upright(samples: Array, orientation: int) -> Array:
    """Apply an EXIF orientation, 1 to 8."""
    if is_sideways(orientation):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return np.require(samples, requirements=["C", "W"])


def turn_back(samples: Array, orientation: int) -> Array:
    """Undo `turn_upright`. All but two orientations undo themselves."""
    return turn_upright(samples, {6: 8, 8: 6}.get(orientation, orientation))
