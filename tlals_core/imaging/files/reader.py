"""From a file to an upright Picture."""

import os
from dataclasses import replace
from pathlib import Path

from PIL import Image, UnidentifiedImageError

from tlals_core.imaging.files.common import decode_with_pillow
from tlals_core.imaging.files.formats import detect_format
from tlals_core.imaging.files.heif import decode_avif, decode_heic
from tlals_core.imaging.files.limits import MAX_BYTES, PIXEL_LIMIT, check_file_size
from tlals_core.imaging.files.metadata import upright_metadata
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.png import decode_png
from tlals_core.imaging.files.quiet import one_line, quiet_codecs
from tlals_core.imaging.files.samples import turn_upright
from tlals_core.imaging.files.tiff import decode_tiff
from tlals_core.support.errors import InputError

# A decoder returns pixels and metadata as stored, with the orientation that is still to apply.
_DECODERS = {"PNG": decode_png, "TIFF": decode_tiff, "AVIF": decode_avif, "HEIC": decode_heic}


def read_image(source: str | os.PathLike[str] | bytes) -> Picture:
    """Read an image from a path, or from the bytes of a file. The format is told by content.

    Raises InputError if the file is absent, empty, damaged, not an image or over the limits.
    """
    data = read_file(source) if isinstance(source, str | os.PathLike) else bytes(source)
    check_file_size(len(data))
    name = detect_format(data)
    return upright(_decode(data, name), name)


def upright(stored: Picture, format: str) -> Picture:
    pixels = turn_upright(stored.pixels, stored.orientation)
    return replace(
        stored,
        pixels=pixels,
        alpha=None if stored.alpha is None else turn_upright(stored.alpha, stored.orientation),
        format=format,
        metadata=upright_metadata(stored.metadata, stored.orientation, pixels.shape[:2]),
    )


def read_file(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_file_size(size)
            return file.read(size or MAX_BYTES + 1)  # A pipe has no size.
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot read {path}: {cause.lower()}.") from error


def _decode(data: bytes, name: str) -> Picture:
    try:
        with quiet_codecs():
            return _DECODERS[name](data) if name in _DECODERS else decode_with_pillow(data, name)
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"The image is over {PIXEL_LIMIT}.") from error
    except MemoryError as error:
        raise InputError(f"There is not enough memory to read this {name} file.") from error
    except Exception as error:  # The codecs report a bad file with a dozen unrelated types.
        cause = "unreadable header" if type(error) is UnidentifiedImageError else one_line(error)
        raise InputError(f"The {name} file is truncated or damaged ({cause}).") from error
