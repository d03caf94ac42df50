"""PNG. Pillow handles the metadata, and libpng the depths that Pillow gets wrong."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import imagecodecs
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from tlals_core.imaging.files.colour import colour_mode, profile_from_gamma
from tlals_core.imaging.files.common import describe, open_header, pillow_samples
from tlals_core.imaging.files.metadata import exif_bytes
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.samples import join_alpha, split_alpha
from tlals_core.support.errors import InputError

_SIGNATURE_LENGTH = 8
_HEADER_END = 33  # The signature and IHDR
_DEPTH_AT, _COLOUR_TYPE_AT = 24, 25
_GREY, _GREY_ALPHA = 0, 4
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_XMP_KEY = "XML:com.adobe.xmp"
# ImageMagick and GIMP keep EXIF in text, as hexadecimal.
_HEX_EXIF_KEYS = ("Raw profile type exif", "Raw profile type APP1")
# These would contradict the upright metadata that is written.
_SUPERSEDED_TEXT = (_XMP_KEY, *_HEX_EXIF_KEYS, "exif", "exif:Orientation")


def decode_png(data: bytes) -> Picture:
    try:
        return _decode(data)
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError):
        # Pillow gives up on a whole file over one bad or oversized chunk of metadata.
        for unwanted in (_TEXT_CHUNKS, (*_TEXT_CHUNKS, b"iCCP")):
            kept = b"".join(chunk for kind, chunk in chunks_of(data) if kind not in unwanted)
            if _SIGNATURE_LENGTH + len(kept) < len(data):
                with suppress(OSError, SyntaxError, ValueError):
                    picture = _decode(data[:_SIGNATURE_LENGTH] + kept)
                    lost = "text or colour profile" if b"iCCP" in unwanted else "text"
                    note = f"The PNG's {lost} is damaged or too large and was left out."
                    return replace(picture, notes=(*picture.notes, note))
        raise


def _decode(data: bytes) -> Picture:
    image = open_header(data, "PNG")
    image.load()  # Metadata may follow the pixels.
    depth, colour_type = data[_DEPTH_AT], data[_COLOUR_TYPE_AT]
    # Pillow cuts 16-bit colour to 8 bits, and misses the transparent key of 2- and 4-bit grey.
    if depth == 16 or (colour_type == _GREY and depth in (2, 4)):
        colours = 1 if colour_type in (_GREY, _GREY_ALPHA) else 3
        pixels, alpha = split_alpha(imagecodecs.png_decode(data), colours)
    else:
        pixels, alpha = pillow_samples(image)

    info, text = image.info, getattr(image, "text", {})
    for key in text.keys() & {"exif", "gamma", "chromaticity", "srgb"}:
        if isinstance(info.get(key), str):  # Text that took the place of a real field
            del info[key]
    for key in text.keys() & _HEX_EXIF_KEYS:
        with suppress(ValueError):
            info.setdefault("exif", bytes.fromhex("".join(text[key].split("\n")[3:])))
    if not info.get("icc_profile") and "srgb" not in info:
        info["icc_profile"] = profile_from_gamma(
            colour_mode(pixels), info.get("gamma"), info.get("chromaticity")
        )
    picture = describe(image, pixels, alpha)
    kept = {key: value for key, value in text.items() if key not in _SUPERSEDED_TEXT}
    return replace(picture, metadata=replace(picture.metadata, text=kept))


def chunks_of(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each chunk's type, and the whole chunk with its length and checksum."""
    start = _SIGNATURE_LENGTH
    while start < len(data):
        end = start + 12 + int.from_bytes(data[start : start + 4])
        yield data[start + 4 : start + 8], data[start:end]
        start = end


def encode_png(picture: Picture) -> bytes:
    # Level 3 is several times faster than the default on photos, for a slightly larger file.
    data = bytes(imagecodecs.png_encode(join_alpha(picture.pixels, picture.alpha), level=3))
    return data[:_HEADER_END] + _metadata_chunks(picture) + data[_HEADER_END:]


def _metadata_chunks(picture: Picture) -> bytes:
    """Have Pillow write the metadata for a one-pixel image, and take the chunks from that."""
    metadata = picture.metadata
    text = PngInfo()
    for key, value in metadata.text.items():
        text.add_text(key, value)
    if metadata.xmp:
        text.add_itxt(_XMP_KEY, metadata.xmp)
    file = io.BytesIO()
    Image.new("L", (1, 1)).save(
        file,
        "PNG",
        pnginfo=text,
        icc_profile=metadata.icc_profile,
        exif=exif_bytes(metadata.exif, metadata.dpi) if metadata.exif else None,
        dpi=metadata.dpi,
    )
    structure = (b"IHDR", b"IDAT", b"IEND")
    return b"".join(chunk for kind, chunk in chunks_of(file.getvalue()) if kind not in structure)
