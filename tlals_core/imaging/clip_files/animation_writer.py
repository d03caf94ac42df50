"""Writing animated PNG and WebP files, and TIFF files of several pages.

Pillow would hold every frame in memory, and merge those that are equal. So each frame is encoded
as a still, and wrapped here.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np
import tifffile
from PIL.ExifTags import Base

from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.pieces import PNG_SIGNATURE, png_chunk
from tlals_core.imaging.files import Picture, encode_image
from tlals_core.imaging.files.png import chunks_of
from tlals_core.imaging.files.samples import join_alpha
from tlals_core.imaging.files.tiff import write_page
from tlals_core.imaging.gaps import Box, any_channel, bounds
from tlals_core.support.arrays import Mask

Notes = Iterator[str]

_NO_LOSS = {
    Base.Software,
    Base.Orientation,
    Base.XResolution,
    Base.YResolution,
    Base.ResolutionUnit,
}
_WEBP_FLAGS = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04}
_WEBP_ANIMATED, _WEBP_ALPHA, _WEBP_NO_BLENDING = 0x02, 0x10, 0x02


def write_stack(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    is_big = clip.count * clip.first.picture.pixels.nbytes > 2**31
    with tifffile.TiffWriter(file, bigtiff=is_big) as tiff:
        for place, frame in enumerate(frames):
            write_page(tiff, frame.picture, None if place else clip.imagej)
    if clip.format != "TIFF":
        yield "TIFF cannot hold the clip's timing."
    if clip.first.picture.metadata.exif.keys() - _NO_LOSS:
        yield "The EXIF data is not kept in a TIFF of several pages."


def write_png(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    def put(kind: bytes, content: bytes) -> None:
        file.write(png_chunk(kind, content))

    number = 0
    for frame, part, (rows, columns) in _changes(frames):
        still = encode_image(part, "PNG")
        yield from still.notes
        chunks = list(chunks_of(still.data))
        if is_first := number == 0:
            file.write(PNG_SIGNATURE)
            file.writelines(chunk for kind, chunk in chunks if kind not in (b"IDAT", b"IEND"))
            put(b"acTL", struct.pack(">II", clip.count, clip.plays))
        delay = min(frame.duration, Fraction(65535))
        delay = delay.limit_denominator(max(int(65535 / max(delay, Fraction(1))), 1))
        place = struct.pack(">5I", number, *part.pixels.shape[1::-1], columns.start, rows.start)
        put(b"fcTL", place + struct.pack(">HHBB", *delay.as_integer_ratio(), 0, 0))
        pixels = b"".join(chunk[8:-4] for kind, chunk in chunks if kind == b"IDAT")
        if is_first:
            put(b"IDAT", pixels)
        else:
            put(b"fdAT", (number + 1).to_bytes(4) + pixels)
        number += 1 if is_first else 2
    put(b"IEND", b"")


def write_webp(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    def three_bytes(*numbers: int) -> bytes:
        return b"".join(int(min(n, 2**24 - 1)).to_bytes(3, "little") for n in numbers)

    size = three_bytes(clip.size[1] - 1, clip.size[0] - 1)
    about = dict(_riff_chunks(encode_image(clip.first.picture, "WEBP").data))
    flags = sum(flag for kind, flag in _WEBP_FLAGS.items() if kind in about)
    flags |= _WEBP_ANIMATED | _WEBP_ALPHA * (clip.first.picture.alpha is not None)
    file.write(b"RIFF\0\0\0\0WEBP" + _riff(b"VP8X", flags.to_bytes(4, "little") + size))
    file.write(about.get(b"ICCP", b""))
    file.write(_riff(b"ANIM", struct.pack("<IH", 0, min(clip.plays, 65535))))
    for frame, part, (rows, columns) in _changes(frames):
        still = encode_image(part, "WEBP")
        yield from still.notes
        height, width = part.pixels.shape[:2]
        place = three_bytes(columns.start // 2, rows.start // 2, width - 1, height - 1)
        # Rounded so that the errors do not add up.
        delay = round(1000 * (frame.start + frame.duration)) - round(1000 * frame.start)
        timing = three_bytes(max(delay, 1)) + bytes([_WEBP_NO_BLENDING])
        pixels = dict(_riff_chunks(still.data))[b"VP8L"]
        file.write(_riff(b"ANMF", place + timing + pixels))
    file.write(about.get(b"EXIF", b"") + about.get(b"XMP ", b""))
    length = file.tell() - 8
    file.seek(4)
    file.write(length.to_bytes(4, "little"))


def changed_box(changed: Mask) -> Box:
    """A frame needs a pixel even if none has changed."""
    return bounds(changed) if changed.any() else np.s_[0:1, 0:1]


def _changes(frames: Iterable[Frame]) -> Iterator[tuple[Frame, Picture, Box]]:
    """Each frame, and the part in which it differs from the last. WebP wants an even corner."""
    last = None
    for frame in frames:
        picture = frame.picture
        samples = np.atleast_3d(join_alpha(picture.pixels, picture.alpha))
        # Floats are stretched to the range of what is encoded, so they go whole.
        is_whole = last is None or picture.pixels.dtype.kind == "f"
        changed = np.ones(samples.shape[:2], bool) if is_whole else any_channel(samples != last)
        rows, columns = (slice(side.start // 2 * 2, side.stop) for side in changed_box(changed))
        alpha = None if picture.alpha is None else picture.alpha[rows, columns]
        yield (
            frame,
            replace(picture, pixels=picture.pixels[rows, columns], alpha=alpha),
            (rows, columns),
        )
        last = samples


def _riff(kind: bytes, content: bytes) -> bytes:
    return kind + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def _riff_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 12
    while start < len(data):
        length = int.from_bytes(data[start + 4 : start + 8], "little")
        end = start + 8 + length + length % 2
        yield data[start : start + 4], data[start:end]
        start = end
