"""GIF and PNG animations as they are stored: pieces, each drawn over what the last ones left.

Pillow decodes each piece as a still. Its own drawing loses 16 bits, and gets some disposals wrong.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.common import decode_with_pillow
from tlals_core.imaging.files.png import decode_png
from tlals_core.imaging.files.samples import full_scale, split_alpha
from tlals_core.support.arrays import Array

KEEP, CLEAR, RESTORE = 1, 2, 3  # what becomes of a piece after its time, in GIF's numbers
PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


@dataclass
class Header:
    """Filled in as the pieces are read. `plays` is 0 for ever."""

    size: tuple[int, int] = (0, 0)
    plays: int = 1
    pixel_shape: Fraction = Fraction(1)


@dataclass(frozen=True)
class Piece:
    still: bytes
    top: int
    left: int
    height: int
    width: int
    duration: Fraction
    disposal: int
    blends: bool = True


def gif_pieces(file: BinaryIO, header: Header) -> Iterator[Piece]:
    width, height, flags, _, shape = struct.unpack("<6xHHBBB", _read(file, 13))
    header.size = height, width
    header.pixel_shape = Fraction(shape + 15, 64) if shape else Fraction(1)
    palette, control, comment = _palette(file, flags), bytes(4), b""
    while (kind := file.read(1)) != b";":
        if not kind:
            raise EOFError("it has no end mark")
        if kind == b"!":
            label, content = _read(file, 1), _blocks(file)
            if label == b"\xf9":
                control = content[1:5]
            elif label == b"\xfe":
                comment = b"!\xfe" + content
            elif label == b"\xff" and content[1:14] == b"NETSCAPE2.0\x03\x01":
                repeats = int.from_bytes(content[14:16], "little")
                header.plays = repeats and repeats + 1
        elif kind == b",":
            left, top, *size, own = struct.unpack("<4HB", _read(file, 9))
            still = b"GIF89a" + struct.pack("<HHBH", *size, flags, 0) + palette + comment
            still += b"!\xf9\x04" + control + b"\0," + struct.pack("<4HB", 0, 0, *size, own)
            still += _palette(file, own) + _read(file, 1) + _blocks(file) + b";"
            duration = Fraction(int.from_bytes(control[1:3], "little"), 100)
            yield Piece(still, top, left, size[1], size[0], duration, min(control[0] >> 2 & 7, 3))
            control = bytes(4)


def _palette(file: BinaryIO, flags: int) -> bytes:
    return _read(file, 6 << (flags & 7)) if flags & 0x80 else b""


def _blocks(file: BinaryIO) -> bytes:
    parts = []
    while (length := _read(file, 1)) != b"\0":
        parts.append(length + _read(file, length[0]))
    return b"".join(parts) + b"\0"


def png_pieces(file: BinaryIO, header: Header) -> Iterator[Piece]:
    """Pixels before the first frame's control are a still for viewers that cannot animate."""
    _read(file, len(PNG_SIGNATURE))
    about, shared, control, declared, found = b"", b"", b"", 0, 0
    pixels: list[bytes] = []
    for kind, content in _png_chunks(file):
        if kind in (b"fcTL", b"IEND"):
            if control:
                yield _png_piece(control, about, shared, b"".join(pixels))
            control, pixels, found = content, [], found + bool(control)
        elif kind == b"IHDR":
            width, height = struct.unpack(">II", content[:8])
            header.size, about = (height, width), content[8:]
        elif kind == b"acTL":
            declared, header.plays = struct.unpack(">II", content)
        elif kind in (b"IDAT", b"fdAT"):
            pixels.append(content[4 * (kind == b"fdAT") :])
        elif not pixels and not found:
            shared += png_chunk(kind, content)
    if found < declared:
        raise EOFError(f"it holds {found} of its {declared} frames")


def _png_piece(control: bytes, about: bytes, shared: bytes, pixels: bytes) -> Piece:
    width, height, left, top, count, unit, disposal, blends = struct.unpack(">4x4I2H2B", control)
    still = PNG_SIGNATURE + png_chunk(b"IHDR", control[4:12] + about) + shared
    still += png_chunk(b"IDAT", pixels) + png_chunk(b"IEND", b"")
    duration = Fraction(count, unit or 100)
    return Piece(still, top, left, height, width, duration, disposal + 1, bool(blends))


def _png_chunks(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    kind = b""
    while kind != b"IEND":
        length, kind = struct.unpack(">I4s", _read(file, 8))
        content = _read(file, length)
        if _read(file, 4) != zlib.crc32(kind + content).to_bytes(4):
            raise ValueError("a checksum is wrong")
        yield kind, content


def png_chunk(kind: bytes, content: bytes) -> bytes:
    return len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4)


def _read(file: BinaryIO, count: int) -> bytes:
    if len(content := file.read(count)) < count:
        raise EOFError("it breaks off")
    return content


def drawn(pieces: Iterable[Piece], size: tuple[int, int]) -> Iterator[tuple[Picture, Fraction]]:
    """Each frame, with alpha, and its duration. As in browsers, the background is transparent."""
    canvas: Array | None = None
    for piece in pieces:
        is_png = piece.still.startswith(PNG_SIGNATURE)
        picture = decode_png(piece.still) if is_png else decode_with_pillow(piece.still, "GIF")
        pixels, alpha = np.atleast_3d(picture.pixels), picture.alpha
        top = int(full_scale(pixels))
        if canvas is None:
            canvas = np.zeros((*size, pixels.shape[2] + 1 if is_png else 4), pixels.dtype)
        part = canvas[piece.top :, piece.left :][: piece.height, : piece.width]
        new = np.empty((piece.height, piece.width, canvas.shape[2]), canvas.dtype)
        new[..., :-1], new[..., -1] = pixels, top if alpha is None else alpha
        new, before = new[: part.shape[0], : part.shape[1]], part.copy()
        part[:] = _over(new, before, top) if piece.blends and alpha is not None else new
        pixels, alpha = split_alpha(canvas.copy(), canvas.shape[2] - 1)
        yield replace(picture, pixels=pixels, alpha=alpha), piece.duration
        if piece.disposal in (CLEAR, RESTORE):
            part[:] = before if piece.disposal == RESTORE else 0


def _over(new: Array, old: Array, top: int) -> Array:
    result = np.where(new[..., -1:] > 0, new, old)
    partly = (new[..., -1] > 0) & (new[..., -1] < top)
    front, back = new[partly] / top, old[partly] / top
    behind = back[:, -1:] * (1 - front[:, -1:])
    alpha = front[:, -1:] + behind
    colours = (front[:, :-1] * front[:, -1:] + back[:, :-1] * behind) / alpha
    result[partly] = np.rint(top * np.hstack([colours, alpha]))
    return result
