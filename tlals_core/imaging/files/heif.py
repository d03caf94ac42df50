"""HEIC and AVIF, two codecs in the same container."""

import io
import re
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif

from tlals_core.imaging.files.colour import colour_mode, profile_from_codes
from tlals_core.imaging.files.common import describe, open_header, pillow_samples
from tlals_core.imaging.files.limits import check_pixel_count
from tlals_core.imaging.files.metadata import Metadata, exif_bytes, read_exif, stated_orientation
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.samples import join_alpha, split_alpha, unpremultiply, widen

# Neither Pillow nor imagecodecs reports an AVIF's depth or colour codes, so we find their boxes.
_AV1_FLAGS = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_COLOUR_CODES = re.compile(rb"colrnclx\0(.)\0(.)", re.DOTALL)
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def decode_heic(data: bytes) -> Picture:
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_pixel_count(*file.size)
    info = file.info
    samples = widen(np.asarray(file), info["bit_depth"])
    pixels, alpha = split_alpha(samples, 3 if file.mode.startswith("RGB") else 1)
    if alpha is not None and file.premultiplied_alpha:
        pixels = unpremultiply(pixels, alpha)
    exif, notes = read_exif(info.get("exif"))
    if len(file) > 1:
        notes += ("The file has several images; only the main one is used.",)
    if info.get("aux") or info.get("depth_images"):
        notes += ("The file's extra layers (HDR gain, depth or portrait mattes) are not kept.",)
    # The orientation stays 1: libheif has turned the pixels, and EXIF only repeats that turn.
    metadata = Metadata(info.get("icc_profile"), exif, info.get("xmp"))
    picture = Picture(pixels, alpha, notes=notes, metadata=metadata)
    if codes := info.get("nclx_profile"):
        return _with_codes(picture, codes["color_primaries"], codes["transfer_characteristics"])
    return picture


def decode_avif(data: bytes) -> Picture:
    image = open_header(data, "AVIF")
    flags = _AV1_FLAGS.search(data)
    if flags and ord(flags[1]) & _HIGH_DEPTH:  # Pillow would cut these to 8 bits.
        samples = np.atleast_3d(imagecodecs.avif_decode(data, index=0))
        if samples.dtype != np.uint8:
            samples = widen(samples, 12 if ord(flags[1]) & _TWELVE_BITS else 10)
        picture = describe(image, *split_alpha(samples, 3 if samples.shape[2] >= 3 else 1))
    else:
        picture = describe(image, *pillow_samples(image))
    # Only the container's turn counts, which Pillow reports as EXIF; XMP has no say.
    picture = replace(picture, orientation=stated_orientation(Metadata(exif=picture.metadata.exif)))
    if codes := _COLOUR_CODES.search(data):
        return _with_codes(picture, ord(codes[1]), ord(codes[2]))
    return picture


def _with_codes(picture: Picture, primaries: int, transfer: int) -> Picture:
    if picture.metadata.icc_profile or picture.pixels.ndim == 2:
        return picture
    profile, notes = profile_from_codes(primaries, transfer)
    metadata = replace(picture.metadata, icc_profile=profile)
    return replace(picture, metadata=metadata, notes=picture.notes + notes)


def encode_heic(picture: Picture) -> bytes:
    metadata = picture.metadata
    mode = colour_mode(picture.pixels) + ("" if picture.alpha is None else "A")
    if picture.pixels.dtype == np.uint16:
        mode += ";16"
    samples = join_alpha(picture.pixels, picture.alpha)
    options = {
        "icc_profile": metadata.icc_profile,
        "exif": exif_bytes(metadata.exif, metadata.dpi),
        "xmp": metadata.xmp,
    }
    file = io.BytesIO()
    pillow_heif.encode(
        mode,
        samples.shape[1::-1],
        samples.tobytes(),
        file,
        quality=90,
        **{key: value for key, value in options.items() if value},
    )
    return file.getvalue()
