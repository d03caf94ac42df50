"""Between RGB and the planes of a movie's frame, where neighbouring pixels share their colour."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.samples import join_alpha, rescale, split_alpha, turn_back
from tlals_core.imaging.files.samples import turn_upright as turn
from tlals_core.support.arrays import Array, Mask

# FFmpeg's usual conversion darkens by a level or two, which would show as a patch.
_EXACT = 0x4 | 0x2000 | 0x4000 | 0x40000  # bicubic, full chroma out and in, accurate rounding
_RGB = {(8, 3): "rgb24", (8, 4): "rgba", (16, 3): "rgb48le", (16, 4): "rgba64le"}
FULL_RANGE = 2


@dataclass(frozen=True)
class Coding:
    """A pixel format, with FFmpeg's codes for what its numbers mean."""

    format: str
    matrix: int
    range: int


def depth_of(stored: Any) -> int:
    return max(int(component.bits) for component in stored.format.components)


def is_yuv(stored: Any) -> bool:
    return bool(stored.format.name.startswith(("yuv", "gray")))


def to_samples(stored: Any) -> tuple[Array, Array | None]:
    has_alpha = any(component.is_alpha for component in stored.format.components)
    format = _RGB[8 if depth_of(stored) <= 8 else 16, 3 + has_alpha]
    samples = stored.to_ndarray(format=format, interpolation=_EXACT, threads=1)
    return split_alpha(samples, 3)


def to_stored(frame: Frame, coding: Coding, gain: int, is_exact: bool) -> Any:
    """The frame to encode. Outside its repairs it has the samples that were decoded.

    A colour sample that marked and unmarked pixels share is replaced, unless `is_exact`.
    """
    import av

    if frame.stored is None or not is_yuv(frame.stored):
        return _from_picture(frame.picture, coding, gain)
    kept = _converted(frame.stored, coding)
    # The decoder may still refer to its frame.
    result = av.VideoFrame(kept.width, kept.height, kept.format.name)
    result.colorspace, result.color_range = coding.matrix, coding.range
    for target, source in zip(_planes(result), _planes(kept), strict=True):
        target[:] = source
    if frame.filled is not None and frame.filled.any():
        filled = turn_back(frame.filled, frame.picture.orientation)
        repaired = _from_picture(frame.picture, coding, gain)
        for target, source in zip(_planes(result), _planes(repaired), strict=True):
            where = ~_any_in(~filled, target.shape) if is_exact else _any_in(filled, target.shape)
            np.copyto(target, source, where=where)
    return result


def tinted(frame: Frame, marked: Mask) -> Mask:
    """The marked pixels, and those that share a colour sample with one and so show its damage."""
    if frame.stored is None or not is_yuv(frame.stored) or not marked.any():
        return marked
    plane, orientation = frame.stored.planes[:3][-1], frame.picture.orientation
    stored = turn_back(marked, orientation)
    rows, columns = _block(stored.shape, (plane.height, plane.width))
    shared = _any_in(stored, (plane.height, plane.width)).repeat(rows, 0).repeat(columns, 1)
    # With marks all over, the neighbours are most of what there is to go by.
    if shared.mean() > 0.3:
        return marked
    return turn(shared[: stored.shape[0], : stored.shape[1]], orientation)


def _from_picture(picture: Picture, coding: Coding, gain: int) -> Any:
    import av

    pixels = picture.pixels
    if pixels.dtype.kind == "f" or pixels.shape[2:] == (4,):
        pixels = picture.preview()
    pixels = np.dstack([pixels * gain] * 3) if pixels.ndim == 2 else pixels * gain
    alpha = None if picture.alpha is None else rescale(picture.alpha, pixels.dtype)
    samples = join_alpha(pixels, alpha)
    if picture.format in ("MP4", "MOV", "MKV", "WEBM"):  # These keep their display matrix.
        samples = turn_back(samples, picture.orientation)
    format = _RGB[8 * samples.itemsize, samples.shape[2]]
    return _converted(av.VideoFrame.from_ndarray(samples, format), coding)


def _converted(stored: Any, coding: Coding) -> Any:
    if stored.format.name.replace("yuvj", "yuv") == coding.format:
        return stored
    codes = {"dst_colorspace": coding.matrix, "dst_color_range": coding.range}
    codes = codes if coding.format.startswith(("yuv", "gray")) else {}
    return stored.reformat(format=coding.format, interpolation=_EXACT, threads=1, **codes)


def _planes(stored: Any) -> list[Array]:
    dtype = np.uint8 if depth_of(stored) <= 8 else np.uint16
    return [
        np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in stored.planes
    ]


def _block(fine: tuple[int, ...], coarse: tuple[int, ...]) -> tuple[int, int]:
    return -(-fine[0] // coarse[0]), -(-fine[1] // coarse[1])


def _any_in(mask: Mask, shape: tuple[int, ...]) -> Mask:
    rows, columns = _block(mask.shape, shape)
    found = np.zeros(shape, bool)
    for row, column in np.ndindex(rows, columns):
        part = mask[row::rows, column::columns]
        found[: part.shape[0], : part.shape[1]] |= part
    return found
