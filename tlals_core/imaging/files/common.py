"""Reading and writing through Pillow: all of JPEG, WebP, BMP and GIF, and parts of the rest."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from tlals_core.imaging.files.colour import colour_mode
from tlals_core.imaging.files.limits import check_pixel_count
from tlals_core.imaging.files.metadata import Metadata, build_exif, read_exif, stated_orientation
from tlals_core.imaging.files.picture import FIRST_FRAME, FROM_ONE_BIT, FROM_PALETTE, Picture
from tlals_core.imaging.files.samples import join_alpha, split_alpha
from tlals_core.support.arrays import Array

COMMENT = "Comment"  # PNG's keyword for what JPEG and GIF call a comment

_IPTC_RESOURCE = 0x0404
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    # Without `exact`, libwebp discards the colours of transparent pixels.
    "WEBP": {"lossless": True, "exact": True, "quality": 50, "method": 2},
    "AVIF": {"quality": 90, "subsampling": "4:4:4", "speed": 8},
}


def open_header(data: bytes, name: str) -> Image.Image:
    """Parse the header and check the size; no pixels are decoded yet."""
    image = Image.open(io.BytesIO(data), formats=[name])
    check_pixel_count(*image.size)
    return image


def decode_with_pillow(data: bytes, name: str) -> Picture:
    image = open_header(data, name)
    if name == "JPEG" and image.info.get("jfif_unit") not in (1, 2):
        image.info.pop("dpi", None)  # Pillow makes up 72 when EXIF has no resolution.
    picture = describe(image, *pillow_samples(image))
    return replace(picture, notes=picture.notes + _jpeg_losses(image))


def _jpeg_losses(image: Image.Image) -> tuple[str, ...]:
    segments = [content for _, content in getattr(image, "applist", ())]
    notes = []
    # Pillow opens a JPEG with an HDR gain map as a plain one, not as MPO.
    if image.format == "MPO" or any(b"hdrgm:Version" in content for content in segments):
        notes.append("The JPEG's extra images (preview, depth, HDR or second view) are not kept.")
    if image.info.get("photoshop", {}).get(_IPTC_RESOURCE):
        notes.append("The JPEG's IPTC block (caption, keywords, credit) is not kept.")
    if any(content.startswith(_EXTENDED_XMP) for content in segments):
        notes.append("The JPEG's XMP data beyond the first 64 kB is not kept.")
    return tuple(notes)


def pillow_samples(image: Image.Image) -> tuple[Array, Array | None]:
    """Decode to 8-bit pixels and alpha."""
    if image.mode == "CMYK":
        return np.asarray(image), None
    grey = image.mode in ("1", "L", "LA") or _has_grey_palette(image)
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    samples = np.asarray(image if image.mode == mode else image.convert(mode))
    return split_alpha(samples, 1 if grey else 3)


def _has_grey_palette(image: Image.Image) -> bool:
    if image.mode != "P" or image.info.get("icc_profile"):  # A palette's profile is for RGB.
        return False
    palette = image.getpalette() or []
    return palette[0::3] == palette[1::3] == palette[2::3]


def describe(image: Image.Image, pixels: Array, alpha: Array | None) -> Picture:
    """Join decoded samples to the metadata that Pillow found."""
    info = image.info
    exif, notes = read_exif(info.get("exif"))
    comment = info.get("comment")
    metadata = Metadata(
        icc_profile=_if_bytes(info.get("icc_profile")),
        exif=exif,
        xmp=_if_bytes(info.get("xmp")),
        dpi=info["dpi"] if isinstance(info.get("dpi"), tuple) else None,
        text={COMMENT: _comment_text(comment)} if isinstance(comment, bytes) else {},
    )
    if image.mode in ("1", "P"):
        notes += (FROM_ONE_BIT if image.mode == "1" else FROM_PALETTE,)
    if image.format != "MPO" and getattr(image, "is_animated", False):
        notes += (FIRST_FRAME,)
    orientation = stated_orientation(metadata)
    return Picture(pixels, alpha, notes=notes, metadata=metadata, orientation=orientation)


def _if_bytes(value: object) -> bytes | None:
    """PNG text shares `info` with the real fields, and may use the same keys."""
    return value if isinstance(value, bytes) else None


def _comment_text(comment: bytes) -> str:
    try:
        return comment.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return comment.rstrip(b"\0").decode("latin-1")


def encode_with_pillow(picture: Picture, name: str) -> bytes:
    metadata = picture.metadata
    image = _to_pillow(picture)
    if name == "GIF":
        image = _to_palette(image)
    # JPEG and BMP have a field for the resolution; the others keep it in EXIF.
    needs_exif = metadata.exif or name != "JPEG"
    options = {
        "icc_profile": metadata.icc_profile,
        "exif": build_exif(metadata.exif, metadata.dpi) if needs_exif else None,
        "xmp": metadata.xmp,
        "dpi": metadata.dpi or (0, 0),  # Zero is "unknown"; Pillow's default for BMP is 96.
        "comment": metadata.text.get(COMMENT, "").encode(),
    }
    file = io.BytesIO()
    image.save(file, name, **{k: v for k, v in options.items() if v}, **_SAVE_OPTIONS.get(name, {}))
    return file.getvalue()


def _to_pillow(picture: Picture) -> Image.Image:
    mode = colour_mode(picture.pixels) + ("" if picture.alpha is None else "A")
    samples = join_alpha(picture.pixels, picture.alpha)
    return Image.frombytes(mode, samples.shape[1::-1], samples.tobytes())


def _to_palette(image: Image.Image) -> Image.Image:
    """Median cut, which is exact when the colours fit; the last entry is kept for transparency."""
    if not image.has_transparency_data:
        return image if image.mode == "L" else image.quantize(256)
    indexed = image.convert("RGB").quantize(255)
    palette = indexed.getpalette() or []
    indexed.putpalette(palette + [0] * (768 - len(palette)))
    indexed.paste(255, mask=Image.fromarray(np.asarray(image.getchannel("A")) < 128))
    indexed.info["transparency"] = 255
    return indexed
