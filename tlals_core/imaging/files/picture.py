"""An image in memory, with what its file said about it."""

from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.imaging.files.colour import colour_mode, to_srgb
from tlals_core.imaging.files.metadata import Metadata
from tlals_core.imaging.files.samples import full_scale
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

_SAMPLE_TYPES = (np.uint8, np.uint16, np.float16, np.float32, np.float64)

FIRST_FRAME = "The file has several frames or pages; only the first is used."
FROM_PALETTE = "The image's palette was expanded to 8 bits a channel."
FROM_ONE_BIT = "The 1-bit image was expanded to 8-bit grey."


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels, their alpha and their metadata.

    Attributes
    ----------
    pixels : H x W (grey), H x W x 3 (RGB) or H x W x 4 (CMYK); uint8, uint16 or float
    alpha : H x W, not premultiplied, or None
    format : the format of the source file, such as "JPEG", or None
    notes : sentences for the user about how the file was read
    orientation : the EXIF orientation of the source file, already applied to the pixels
    """

    pixels: Array
    alpha: Array | None = None
    format: str | None = None
    notes: tuple[str, ...] = ()
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int = 1

    def __post_init__(self) -> None:
        shape = self.pixels.shape
        if len(shape) < 2 or shape[2:] not in ((), (3,), (4,)) or 0 in shape:
            raise InputError(f"An image must be H x W, H x W x 3 or H x W x 4, not {shape}.")
        for samples in (self.pixels, self.alpha):
            if samples is not None and samples.dtype not in _SAMPLE_TYPES:
                raise InputError(f"An image must be uint8, uint16 or float, not {samples.dtype}.")
        if self.alpha is not None and self.alpha.shape != shape[:2]:
            raise InputError(f"The alpha has shape {self.alpha.shape}, the image {shape[:2]}.")

    @property
    def lossless_format(self) -> str:
        """PNG, or TIFF if the source was TIFF or PNG cannot hold the pixels."""
        beyond_png = self.pixels.dtype.kind == "f" or colour_mode(self.pixels) == "CMYK"
        return "TIFF" if beyond_png or self.format == "TIFF" else "PNG"

    def with_pixels(self, pixels: Array, opaque: Mask | None = None) -> "Picture":
        """The same picture with new pixels, made fully opaque where `opaque` is True."""
        alpha = self.alpha
        if alpha is not None and opaque is not None:
            if opaque.shape != alpha.shape:
                raise InputError(f"The mask has shape {opaque.shape}, the image {alpha.shape}.")
            alpha = np.where(opaque, alpha.dtype.type(full_scale(alpha)), alpha)
        return replace(self, pixels=pixels, alpha=alpha)

    def brightening(self) -> int:
        """Instruments save 8, 10 or 12 bits in a 16-bit file, which would show as nearly black."""
        if self.pixels.dtype != np.uint16 or colour_mode(self.pixels) == "CMYK":
            return 1
        top = int(self.pixels.max())
        return next((65535 // (2**bits - 1) for bits in (8, 10, 12) if 0 < top < 2**bits), 1)

    def preview(self, gain: int = 1) -> Array:
        """H x W x 3 uint8 sRGB for display, `gain` times as bright.

        Alpha is ignored and NaN is black.
        """
        pixels = np.minimum(self.pixels, 65535 // gain) * gain if gain > 1 else self.pixels
        return to_srgb(pixels, self.metadata.icc_profile)
