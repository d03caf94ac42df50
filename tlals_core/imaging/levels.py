"""Between an image's own numbers and the centred floats that the layouts work on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.imaging.gaps import Box
from tlals_core.support.array_checks import as_mask, as_numbers, gaps
from tlals_core.support.arrays import Array, Mask, Shape, shape_text
from tlals_core.support.errors import InputError

MAX_CHANNELS = 16
BAND = 20_000  # pixels
SAMPLES = 100_000


@dataclass(frozen=True, eq=False)
class Levels:
    """An image as H x W x C, or a clip, with its mask and the statistics of its observed values."""

    pixels: Array
    missing: Mask
    given_shape: Shape
    means: Array
    span: float
    limits: tuple[float, float]

    @staticmethod
    def of(image: ArrayLike, missing: ArrayLike | None, *, clips: bool = False) -> "Levels":
        shape = as_numbers(image, "image").shape
        pixels, mask = map(np.atleast_3d, gaps(image, _full_mask(missing, shape, clips), "image"))
        pixels, mask = np.ascontiguousarray(pixels), np.ascontiguousarray(mask)
        channels = pixels.shape[-1]
        low, high = _limits(pixels.ravel(), mask.ravel())
        sample = [
            _sample(pixels.reshape(-1, channels)[:, c], mask.reshape(-1, channels)[:, c])
            for c in range(channels)
        ]
        pooled = np.concatenate(sample)
        means = np.array([(values if values.size else pooled).mean() for values in sample])
        # A few hot pixels must not set the scale.
        span = max(float(np.ptp(np.percentile(pooled, [0.1, 99.9]))), 1e-4 * (high - low)) or 1.0
        return Levels(pixels, mask, shape, means, span, (low, high))

    def part(self, box: Box) -> "Levels":
        """The same box of each frame of a clip."""
        pixels, missing = self.pixels[:, *box], np.ascontiguousarray(self.missing[:, *box])
        return replace(self, pixels=pixels, missing=missing, given_shape=pixels.shape)

    def working(self) -> Array:
        """float32, centred, spanning about 1, and zero where missing."""
        values = np.empty(self.pixels.shape, np.float32)
        for band, means in self._bands():
            known = self._flat[band].astype(means.dtype)
            np.copyto(known, means, where=self.missing.ravel()[band])
            known -= means
            np.divide(known, self.span, out=values.ravel()[band], casting="unsafe")
        return values

    def restored(self, working: Array, *, keep_observed: bool = True) -> Array:
        """Back to the image's shape and dtype, within the range of its observed values."""
        image, filled = self._flat.copy(), working.ravel()
        for band, means in self._bands():
            where = np.flatnonzero(self.missing.ravel()[band]) if keep_observed else slice(None)
            values = filled[band][where].astype(means.dtype) * self.span + means[where]
            values.clip(*self.limits, out=values)
            image[band][where] = values if image.dtype.kind == "f" else np.rint(values)
        return image.reshape(self.given_shape)

    @cached_property
    def _flat(self) -> Array:
        return self.pixels.ravel()

    def _bands(self) -> Iterator[tuple[slice, Array]]:
        """Runs of the flat image, so that no float64 copy is made, with their channels' means."""
        is_coarse = self.pixels.dtype.kind != "f" and self.pixels.itemsize <= 2
        means = np.tile(self.means, BAND).astype(np.float32 if is_coarse else float)
        for first in range(0, self.pixels.size, len(means)):
            yield slice(first, first + len(means)), means[: self.pixels.size - first]


def _limits(values: Array, missing: Mask) -> tuple[float, float]:
    """Of the observed values, of which there is one at least."""
    lows, highs, step = [], [], 16 * BAND
    for first in range(0, len(values), step):
        band, gaps = values[first : first + step], missing[first : first + step]
        if not gaps.all():
            band = np.where(gaps, band[gaps.argmin()], band)
            lows.append(float(band.min()))
            highs.append(float(band.max()))
    return min(lows), max(highs)


def _sample(values: Array, missing: Mask) -> Array:
    """Of the observed values. They are thinned first if that leaves plenty."""
    step = len(values) // SAMPLES + 1
    if step > 1 and missing[::step].mean() > 0.5:
        values = values[~missing]
        return values[:: len(values) // SAMPLES + 1].astype(float)
    return np.asarray(values[::step][~missing[::step]], float)


def checked_image(image: ArrayLike, missing: ArrayLike | None) -> tuple[Array, Mask]:
    """An image and a mask of its shape. Unlike with `Levels.of`, every value may be missing."""
    pixels = as_numbers(image, "image")
    mask = _full_mask(missing, pixels.shape, clips=False)
    marked = np.isnan(pixels) if mask is None else mask
    if marked.shape == pixels.shape and marked.all():
        return pixels, marked
    return gaps(image, mask, "image")


def _full_mask(missing: ArrayLike | None, shape: Shape, clips: bool) -> Mask | None:
    """Checks the image's shape, and repeats the mask over the channels and frames that it lacks."""
    if len(shape) == 4 and not clips:
        raise InputError(
            f"Only inpaint's patches layout takes a clip, and this array is {shape_text(shape)}."
        )
    if len(shape) not in (2, 3, 4) or (len(shape) > 2 and shape[-1] > MAX_CHANNELS):
        raise InputError(
            f"An image is H×W, or H×W×C with at most {MAX_CHANNELS} channels, not "
            f"{shape_text(shape)}. A clip is T×H×W×C, with C = 1 if it is grey. For other arrays, "
            "use complete."
        )
    if missing is None:
        return None
    mask = as_mask(missing)
    if len(shape) > 2 and mask.shape != shape:
        if mask.shape in (shape[:-1], shape[-3:-1]):
            mask = mask[..., None]
        if mask.shape in ((*shape[:-1], 1), (*shape[-3:-1], 1)):
            mask = np.concatenate([mask] * shape[-1], axis=-1)
        if mask.shape == shape[-3:] and len(shape) == 4:
            mask = mask[None].repeat(shape[0], axis=0)
    return mask
