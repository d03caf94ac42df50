"""From a Picture to a file."""

import os
from dataclasses import dataclass, field

from tlals_core.imaging.files.common import encode_with_pillow
from tlals_core.imaging.files.fitting import fit_to_format
from tlals_core.imaging.files.formats import format_for, format_named
from tlals_core.imaging.files.heif import encode_heic
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.png import encode_png
from tlals_core.imaging.files.quiet import one_line, quiet_codecs
from tlals_core.imaging.files.tiff import encode_tiff
from tlals_core.support.atomic import write_atomically
from tlals_core.support.errors import InputError

_ENCODERS = {"PNG": encode_png, "TIFF": encode_tiff, "HEIC": encode_heic}


@dataclass(frozen=True)
class Encoded:
    """The bytes of an image file. `notes` say what its format could not hold."""

    data: bytes = field(repr=False)
    notes: tuple[str, ...]
    suffix: str
    mime: str


def encode_image(picture: Picture, format: str | None = None) -> Encoded:
    """Encode `picture` in one of OUTPUT_FORMATS; by default, in its lossless format."""
    spec = format_named(format or picture.lossless_format)
    name = spec.name
    height, width = picture.pixels.shape[:2]
    if max(height, width) > spec.max_side:
        raise InputError(
            f"{name} cannot hold a {width}×{height} image: its limit is {spec.max_side} a side."
        )
    try:
        with quiet_codecs():
            held = fit_to_format(picture, spec)
            data = _ENCODERS[name](held) if name in _ENCODERS else encode_with_pillow(held, name)
    except Exception as error:  # Each codec has its own limits and its own exception types.
        raise InputError(f"The image cannot be written as {name} ({one_line(error)}).") from error
    return Encoded(data, held.notes, spec.suffixes[0], spec.mime)


def write_image(
    picture: Picture, path: str | os.PathLike[str], *, overwrite: bool = False
) -> tuple[str, ...]:
    """Write `picture` atomically, in the format of the suffix. Returns notes on what was lost."""
    encoded = encode_image(picture, format_for(path))
    write_atomically(path, encoded.data, overwrite=overwrite)
    return encoded.notes
