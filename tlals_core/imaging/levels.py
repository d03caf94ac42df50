"""Between an image's own numbers and the centred floats that the layouts work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.support.array_checks import as_mask, as_numbers, gaps
from tlals_core.support.arrays import Array, Mask, Shape, shape_text
from tlals_core.support.errors import InputError

MAX_CHANNELS = 16


@dataclass(frozen=True, eq=False)
class Levels:
    """An image as H x W x C with its mask, and the statistics of its observed values."""

    pixels: Array
    missing: Mask
    given_shape: Shape
    means: Array
    span: float
    limits: tuple[float, float]

    @staticmethod
    def of(image: ArrayLike, missing: ArrayLike | None) -> "Levels":
        shape = as_numbers(image, "image").shape
        if len(shape) not in (2, 3) or (len(shape) == 3 and shape[2] > MAX_CHANNELS):
            raise InputError(
                f"An image is H×W, or H×W×C with at most {MAX_CHANNELS} channels, not "
                f"{shape_text(shape)}. For other arrays, use complete."
            )
        if missing is not None:
            missing = as_mask(missing)
            if len(shape) == 3 and missing.shape in (shape[:2], (*shape[:2], 1)):
                missing = np.atleast_3d(missing).repeat(shape[2], axis=2)
        pixels, mask = map(np.atleast_3d, gaps(image, missing, "image"))
        observed = [pixels[..., c][~mask[..., c]] for c in range(pixels.shape[2])]
        present = [values for values in observed if values.size]
        low, high = min(float(v.min()) for v in present), max(float(v.max()) for v in present)
        sample = [values[:: len(values) // 100_000 + 1].astype(float) for values in observed]
        pooled = np.concatenate(sample)
        means = np.array([(values if values.size else pooled).mean() for values in sample])
        # A few hot pixels must not set the scale.
        span = max(float(np.ptp(np.percentile(pooled, [0.1, 99.9]))), 1e-4 * (high - low)) or 1.0
        return Levels(pixels, np.ascontiguousarray(mask), shape, means, span, (low, high))

    def working(self) -> Array:
        """float32, centred, spanning about 1, and zero where missing."""
        values = np.empty(self.pixels.shape, np.float32)
        for rows in self._bands():
            known = np.where(self.missing[rows], self.means, self.pixels[rows])
            values[rows] = (known - self.means) / self.span
        return values

    def restored(self, working: Array, *, keep_observed: bool = True) -> Array:
        """Back to the image's shape and dtype, within the range of its observed values."""
        image = self.pixels.copy()
        for rows in self._bands():
            values = np.clip(working[rows].astype(float) * self.span + self.means, *self.limits)
            values = values if image.dtype.kind == "f" else np.rint(values)
            where = self.missing[rows] if keep_observed else True
            np.copyto(image[rows], values, casting="unsafe", where=where)
        return image.reshape(self.given_shape)

    def _bands(self) -> list[slice]:
        """A band at a time, so that no float64 copy of a large image is ever made."""
        step = max(100_000 // self.pixels[0].size, 1)
        return [slice(top, top + step) for top in range(0, len(self.pixels), step)]
