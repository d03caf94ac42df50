"""TIFF. tifffile handles the pixels and Pillow the EXIF directories."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from tlals_core.imaging.files.colour import colour_mode
from tlals_core.imaging.files.common import pillow_samples
from tlals_core.imaging.files.limits import check_pixel_count
from tlals_core.imaging.files.metadata import DAMAGED_EXIF, Metadata, read_exif, stated_orientation
from tlals_core.imaging.files.picture import FIRST_FRAME, FROM_ONE_BIT, FROM_PALETTE, Picture
from tlals_core.imaging.files.samples import (
    full_scale,
    join_alpha,
    split_alpha,
    unpremultiply,
    widen,
)
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError

_MAX_CHANNELS = 8
_COLOUR_CHANNELS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_PHOTOMETRICS = {"L": "minisblack", "RGB": "rgb", "CMYK": "separated"}


def decode_tiff(data: bytes) -> Picture:
    source = io.BytesIO(data)
    with tifffile.TiffFile(source) as file:
        if not file.pages:
            raise EOFError("no image directory")
        picture = decode_page(file, file.pages.first, source)
        if has_several_pages(file):
            return replace(picture, notes=(FIRST_FRAME, *picture.notes))
        return picture


def has_several_pages(file: tifffile.TiffFile) -> bool:
    return any(not other.aspage().is_reduced for other in file.pages[1:3])


def full_pages(file: tifffile.TiffFile) -> Iterator[tifffile.TiffPage]:
    """All but the thumbnails."""
    pages = (page.aspage() for page in file.pages)
    return (page for page in pages if page.index == 0 or not page.is_reduced)


def decode_page(file: tifffile.TiffFile, page: tifffile.TiffPage, source: BinaryIO) -> Picture:
    """`source` is what `file` was opened on."""
    _check_header(page, file.filehandle.size)
    metadata, exif_notes = _read_metadata(file, page, source)
    notes = list(exif_notes)
    if _needs_colour_conversion(page):
        image = Image.open(source, formats=["TIFF"])
        image.seek(page.index)
        pixels, alpha = pillow_samples(image)
        notes.append(f"The {PHOTOMETRIC(page.photometric).name} image was converted to RGB.")
        orientation = 1  # Pillow turns a TIFF upright as it loads it.
    else:
        pixels, alpha = _read_samples(page, notes)
        orientation = stated_orientation(metadata)
    return Picture(pixels, alpha, notes=tuple(notes), metadata=metadata, orientation=orientation)


def _check_header(page: tifffile.TiffPage, file_size: int) -> None:
    check_pixel_count(page.imagewidth, page.imagelength * page.imagedepth)
    if page.is_dng or (page.is_reduced and page.subifds):
        raise InputError("The file is a camera raw file: export it as TIFF or JPEG first.")
    if page.photometric not in _COLOUR_CHANNELS:
        model = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"The TIFF's colour model ({model}) is not supported.")
    if page.samplesperpixel > _MAX_CHANNELS:
        raise InputError(f"The TIFF has {page.samplesperpixel} channels, too many for an image.")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise InputError("The TIFF's samples are of a kind that is not supported.")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        method = getattr(page.compression, "name", page.compression)
        raise InputError(f"The TIFF's compression ({method}) is not supported.")
    # Some codecs would quietly leave the absent rows black.
    ends = [sum(segment) for segment in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if max(ends) > file_size:
        raise EOFError("the pixels run past the end of the file")


def _needs_colour_conversion(page: tifffile.TiffPage) -> bool:
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.compression != COMPRESSION.JPEG  # The JPEG decoder gives RGB.
    return page.photometric == PHOTOMETRIC.CIELAB


def _read_samples(page: tifffile.TiffPage, notes: list[str]) -> tuple[Array, Array | None]:
    # Unsqueezed, the axes are: planes, depth, height, width, interleaved channels.
    stored = page.asarray(squeeze=False)[:, 0]
    samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, -1)
    if page.imagedepth > 1:
        notes.append(FIRST_FRAME)
    colours = _COLOUR_CHANNELS[page.photometric]
    pixels, alpha = split_alpha(_to_supported_type(samples, page, notes), colours)
    if page.photometric == PHOTOMETRIC.PALETTE:
        pixels = _palette(page)[samples[..., 0].astype(np.uint16)]
        notes += [FROM_PALETTE] if pixels.dtype == np.uint8 else []
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        pixels = full_scale(pixels) - pixels

    # OpenCV writes alpha without declaring it.
    first_extra = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    if first_extra == EXTRASAMPLE.UNSPECIFIED:
        alpha = None
    elif first_extra == EXTRASAMPLE.ASSOCALPHA and alpha is not None:
        pixels = unpremultiply(pixels, alpha)
        notes.append("The premultiplied alpha was converted to ordinary alpha.")
    if samples.shape[2] > colours + (alpha is not None):
        notes.append("The TIFF's extra channels, which are neither colour nor alpha, are not kept.")
    return pixels, alpha


def _to_supported_type(samples: Array, page: tifffile.TiffPage, notes: list[str]) -> Array:
    if samples.dtype.kind == "f":
        return samples
    if samples.dtype.kind == "i" or samples.itemsize > 2:
        notes.append(f"The {samples.dtype} samples were converted to floating point.")
        return samples.astype(np.float32 if samples.itemsize <= 2 else np.float64)
    if samples.dtype.kind == "b":
        notes.append(FROM_ONE_BIT)
        return samples.astype(np.uint8) * 255
    # Channels of unequal depth, as in RGB565, come from tifffile already stretched.
    return widen(samples, page.bitspersample) if isinstance(page.bitspersample, int) else samples


def _palette(page: tifffile.TiffPage) -> Array:
    """Entries are 16-bit by the standard, but nearly always hold 8-bit colours."""
    entries = np.asarray(page.colormap).T
    if entries.max() < 256:
        return entries.astype(np.uint8)
    high, low = np.divmod(entries, 256)
    return high.astype(np.uint8) if ((low == 0) | (low == high)).all() else entries


def _read_metadata(
    file: tifffile.TiffFile, page: tifffile.TiffPage, source: BinaryIO
) -> tuple[Metadata, tuple[str, ...]]:
    directory = Image.Exif()
    directory.bigtiff, directory.endian = file.is_bigtiff, file.byteorder
    try:
        directory.load_from_fp(source, page.offset)
        exif, notes = read_exif(directory)
    except Exception:  # As in `read_exif`: bad metadata should not cost the image.
        exif, notes = {}, (DAMAGED_EXIF,)
    if Base.Orientation in page.tags:  # Pillow cannot parse a big-endian BigTIFF.
        exif[Base.Orientation] = page.tags[Base.Orientation].value
    if page.is_shaped or page.is_imagej or page.is_ome:
        exif.pop(Base.ImageDescription, None)  # It describes the layout of the source file.
    xmp = page.tags.valueof(Base.XMLPacket)
    xmp = xmp.encode() if isinstance(xmp, str) else xmp if isinstance(xmp, bytes) else None
    return Metadata(page.iccprofile, exif, xmp), notes


def write_page(tiff: tifffile.TiffWriter, picture: Picture, description: str | None = None) -> None:
    metadata, xmp = picture.metadata, picture.metadata.xmp
    tiff.write(
        join_alpha(picture.pixels, picture.alpha),
        photometric=_PHOTOMETRICS[colour_mode(picture.pixels)],
        extrasamples=None if picture.alpha is None else ["unassalpha"],
        compression="adobe_deflate",
        predictor=picture.pixels.dtype.kind == "u",
        resolution=metadata.dpi,
        iccprofile=metadata.icc_profile,
        extratags=[(Base.XMLPacket, "B", len(xmp), xmp, True)] if xmp else None,
        description=description.encode() if description else None,
        metadata=None,
        software=False,
    )


def encode_tiff(picture: Picture) -> bytes:
    metadata, file = picture.metadata, io.BytesIO()
    with tifffile.TiffWriter(file) as tiff:
        write_page(tiff, picture)
    if not metadata.exif:
        return file.getvalue()
    # tifffile cannot write EXIF directories, so Pillow writes a fuller directory to go in front.
    # It moves the strip offsets by that directory's length, so they still point at the pixels.
    directory = Image.Exif()
    file.seek(0)
    directory.load_from_fp(file)
    directory.update(metadata.exif)
    plain = file.getvalue()
    front = directory.tobytes().removeprefix(b"Exif\0\0")
    # Pillow does not promise that, and without it the file would open as garbage.
    if _first_strip(front + plain) != len(front) + _first_strip(plain):
        raise InputError("This version of Pillow cannot put EXIF into a TIFF: choose PNG.")
    return front + plain


def _first_strip(data: bytes) -> int:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        return int(file.pages.first.dataoffsets[0])
