"""Writing animated PNG and WebP files, and TIFF files of several pages.

Pillow would hold every frame in memory, and merge those that are equal. So each frame is encoded
as a still, and wrapped here.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO

import tifffile
from PIL.ExifTags import Base

from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.files import encode_image
from tlals_core.imaging.files.png import chunks_of
from tlals_core.imaging.files.tiff import write_page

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
            write_page(tiff, frame.picture, None if place else clip.description)
    if clip.format != "TIFF":
        yield "TIFF cannot hold the clip's timing."
    if clip.first.picture.metadata.exif.keys() - _NO_LOSS:
        yield "The EXIF data is not kept in a TIFF of several pages."


def write_png(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    def put(kind: bytes, content: bytes) -> None:
        file.write(len(content).to_bytes(4) + kind + content)
        file.write(zlib.crc32(kind + content).to_bytes(4))

    number, (height, width) = 0, clip.size
    for frame in frames:
        still = encode_image(frame.picture, "PNG")
        yield from still.notes
        chunks = list(chunks_of(still.data))
        if is_first := number == 0:
            file.write(still.data[:8])
            file.writelines(chunk for kind, chunk in chunks if kind not in (b"IDAT", b"IEND"))
            put(b"acTL", struct.pack(">II", clip.count, clip.plays))
        delay = min(frame.duration, Fraction(65535))
        delay = delay.limit_denominator(max(int(65535 / max(delay, Fraction(1))), 1))
        place = struct.pack(">5I", number, width, height, 0, 0)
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
        return b"".join(min(number, 2**24 - 1).to_bytes(3, "little") for number in numbers)

    size = three_bytes(clip.size[1] - 1, clip.size[0] - 1)
    about = dict(_riff_chunks(encode_image(clip.first.picture, "WEBP").data))
    flags = sum(flag for kind, flag in _WEBP_FLAGS.items() if kind in about)
    flags |= _WEBP_ANIMATED | _WEBP_ALPHA * (clip.first.picture.alpha is not None)
    file.write(b"RIFF\0\0\0\0WEBP" + _riff(b"VP8X", flags.to_bytes(4, "little") + size))
    file.write(about.get(b"ICCP", b""))
    file.write(_riff(b"ANIM", struct.pack("<IH", 0, min(clip.plays, 65535))))
    for frame in frames:
        still = encode_image(frame.picture, "WEBP")
        yield from still.notes
        timing = three_bytes(ticks(frame, 1000)) + bytes([_WEBP_NO_BLENDING])
        pixels = dict(_riff_chunks(still.data))[b"VP8L"]
        file.write(_riff(b"ANMF", three_bytes(0, 0) + size + timing + pixels))
    file.write(about.get(b"EXIF", b"") + about.get(b"XMP ", b""))
    length = file.tell() - 8
    file.seek(4)
    file.write(length.to_bytes(4, "little"))


def ticks(frame: Frame, per_second: int) -> int:
    """The duration, rounded so that the errors do not add up."""
    end = frame.start + frame.duration
    return max(round(end * per_second) - round(frame.start * per_second), 1)


def _riff(kind: bytes, content: bytes) -> bytes:
    return kind + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def _riff_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 12
    while start < len(data):
        length = int.from_bytes(data[start + 4 : start + 8], "little")
        end = start + 8 + length + length % 2
        yield data[start : start + 4], data[start:end]
        start = end
