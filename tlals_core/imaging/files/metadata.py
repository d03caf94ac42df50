"""What a file says about its pixels, cleaned so that it is still true of the upright result."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from PIL import Image
from PIL.ExifTags import IFD, Base

from tlals_core.imaging.files.samples import is_sideways

Tags: TypeAlias = dict[int, Any]
Dpi: TypeAlias = tuple[float, float]

DAMAGED_EXIF = "Some of the EXIF data is damaged and was left out."

# Tags that describe how the source stored its pixels, or that hold a copy of them.
_STORAGE_TAGS = {
    *range(254, 268),  # size, depth, compression, colour model
    *(273, *range(277, 285), *range(288, 294), 296, 297),  # strips, resolution, page number
    *(317, *range(320, 348), *range(512, 533)),  # predictor, palette, tiles, JPEG, YCbCr
    *(700, 34675),  # XMP and ICC, which have fields of their own
    *(34377, 37724, 50838, 50839),  # Photoshop's thumbnail and layers, ImageJ's stack
}
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>\s*))([1-8])""")
_XMP_THUMBNAILS = re.compile(rb"<(xmp|xap):Thumbnails>.*?</\1:Thumbnails>", re.DOTALL)


@dataclass(frozen=True)
class Metadata:
    """`exif` maps tag numbers to values; the Exif and GPS directories are nested dicts."""

    icc_profile: bytes | None = None
    exif: Tags = field(default_factory=dict)
    xmp: bytes | None = None
    dpi: Dpi | None = None
    text: Mapping[str, str] = field(default_factory=dict)


def read_exif(source: bytes | Image.Exif | None) -> tuple[Tags, tuple[str, ...]]:
    """The tags that can be read and written again, and a note if there were others.

    The thumbnail is left behind on purpose: it would still show what the user removed.
    """
    if not source:
        return {}, ()
    damaged: list[int] = []
    try:
        exif = source if isinstance(source, Image.Exif) else _parse_exif(source)
        tags = _sound_tags(exif, exif, None, damaged)
    except Exception:  # Pillow raises many types on bad EXIF, and none should cost the image.
        return {}, (DAMAGED_EXIF,)
    return tags, (DAMAGED_EXIF,) if damaged else ()


def _parse_exif(data: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(data)
    # Pillow reads a block that is cut short as an empty one, which ends in a count of zero.
    if not exif and data.removeprefix(b"Exif\0\0")[8:10].strip(b"\0"):
        raise EOFError
    return exif


def _sound_tags(
    exif: Image.Exif, directory: Mapping[int, Any], group: int | None, damaged: list[int]
) -> Tags:
    tags: Tags = {}
    for tag in list(directory):
        try:
            if (group, tag) in ((None, IFD.Exif), (None, IFD.GPSInfo), (IFD.Exif, IFD.Interop)):
                if nested := _sound_tags(exif, exif.get_ifd(tag), tag, damaged):
                    tags[tag] = nested
                continue
            value = directory[tag]
            if isinstance(value, str) and not value.isascii():
                value = value.encode("latin-1")  # The stored bytes; Pillow would write "?".
            if group is not None or tag not in _STORAGE_TAGS:
                exif_bytes({tag: value} if group is None else {group: {tag: value}})
            tags[tag] = value
        except Exception:
            damaged.append(tag)
    return tags


def build_exif(tags: Tags, dpi: Dpi | None = None) -> Image.Exif:
    exif = Image.Exif()
    exif.update(tags)
    if dpi:
        exif.update({Base.XResolution: dpi[0], Base.YResolution: dpi[1], Base.ResolutionUnit: 2})
    return exif


def exif_bytes(tags: Tags, dpi: Dpi | None = None) -> bytes:
    """An EXIF block, or nothing if there is nothing to say."""
    return build_exif(tags, dpi).tobytes() if tags or dpi else b""


def stated_orientation(stored: Metadata) -> int:
    """The orientation in EXIF or, failing that, in XMP. Nonsense counts as upright."""
    orientation = stored.exif.get(Base.Orientation)
    if orientation is None and (match := _XMP_ORIENTATION.search(stored.xmp or b"")):
        orientation = int(match[2])
    return orientation if isinstance(orientation, int) and 1 <= orientation <= 8 else 1


def upright_metadata(stored: Metadata, orientation: int, size: tuple[int, int]) -> Metadata:
    """The metadata of the image once turned by `orientation` to `size` (height, width)."""
    exif = {tag: value for tag, value in stored.exif.items() if tag not in _STORAGE_TAGS}
    if Base.Orientation in exif:
        exif[Base.Orientation] = 1
    if Base.ExifImageWidth in exif.get(IFD.Exif, ()):
        exif[IFD.Exif] = exif[IFD.Exif] | {
            Base.ExifImageHeight: size[0],
            Base.ExifImageWidth: size[1],
        }
    xmp = stored.xmp and _XMP_THUMBNAILS.sub(b"", _XMP_ORIENTATION.sub(rb"\g<1>1", stored.xmp))
    dpi = _sensible_dpi(stored.dpi) or _exif_dpi(stored.exif)
    if dpi and is_sideways(orientation):
        dpi = dpi[1], dpi[0]
    return Metadata(stored.icc_profile or None, exif, xmp or None, dpi, stored.text)


def _exif_dpi(tags: Tags) -> Dpi | None:
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        per_inch = {2: 1.0, 3: 2.54}[tags.get(Base.ResolutionUnit, 2)]
        across, down = float(tags[Base.XResolution]), float(tags[Base.YResolution])
        return _sensible_dpi((across * per_inch, down * per_inch))
    return None


def _sensible_dpi(dpi: Dpi | None) -> Dpi | None:
    if dpi is None or not all(0 < value < 1e8 for value in dpi):
        return None
    # PNG and BMP count whole pixels per metre, which turns 300 dpi into 299.9994.
    across, down = (float(round(v) or v) if abs(v - round(v)) < 0.015 else v for v in dpi)
    return across, down
