"""Which codec and pixel format a clip is written with."""

import struct
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip
from tlals_core.imaging.clip_files.description import FULL_RANGE, LIMITED_RANGE
from tlals_core.imaging.clip_files.planes import Layout, Stored
from tlals_core.support.errors import InputError

_QUICK_VP9 = {"cpu-used": "4", "row-mt": "1"}
_LOSSY = {
    "libx264": {"crf": "16", "preset": "fast"},
    "libx265": {"crf": "18", "preset": "fast", "x265-params": "log-level=none"},
    "libvpx-vp9": {"crf": "20", "b": "0", **_QUICK_VP9},
}
_LOSSLESS = {
    "libx264": {"qp": "0", "preset": "fast"},
    "libx264rgb": {"qp": "0", "preset": "fast"},
    "libvpx-vp9": {"lossless": "1", **_QUICK_VP9},
    "ffv1": {"level": "3"},
}
_SELDOM_PLAYED = {"libx265": "HEVC", "libx264": "H.264"}  # at 10 bits
_RGB_MATRIX, _BT709, _BT601 = 0, 1, 6
_PACKED = {"gbrp": "bgr0", "gbrap": "bgra"}  # the forms in which FFV1 and x264 take 8-bit RGB
_SMALLEST_HEVC, _SMALLEST_SLICED_FFV1 = 64, 16


@dataclass(frozen=True)
class Encoding:
    """`planes` is the pixel format, and `matrix` and `range` say what its numbers mean."""

    codec: str
    options: dict[str, str]
    planes: str
    matrix: int
    range: int
    notes: tuple[str, ...] = ()


def lossy_encoding(clip: Clip, format: str) -> Encoding:
    import av

    old, picture = clip.movie and clip.movie.description, clip.first.picture
    codec, is_deep = "libx264", bool(old and old.layout.depth > 8)
    # x265 writes no interlaced frames.
    suits_hevc = is_deep and min(clip.size) >= _SMALLEST_HEVC and not clip.is_interlaced
    if format == "WEBM":
        codec = "libvpx-vp9"
    elif suits_hevc and "libx265" in av.codecs_available:
        codec = "libx265"
    notes = ["The clip was compressed again, so every pixel may change slightly."]
    has_fields = codec == "libx264" and clip.is_interlaced and clip.stored_size[0] % 2 == 0
    layouts = (Layout("yuv", block) for block in ((2, 2), (1, 2), (1, 1)))
    layout = next(layout for layout in layouts if _fits(clip, layout, codec, has_fields))
    if layout.block != (2, 2):
        notes.append(
            f"At its size, {clip.size[1]}×{clip.size[0]}, the clip is stored as {layout.label}, "
            "which many players do not open. WebM takes any size."
        )
    if is_deep and replace(layout, depth=10).name in _formats_of(codec):
        layout = replace(layout, depth=10)
        if (
            (name := _SELDOM_PLAYED.get(codec))
            and old
            and old.codec != name.lower().replace(".", "")
        ):
            notes.append(
                f"To keep 10 bits, the clip is now {name}, which some browsers do not play."
            )
    if not old and picture.pixels.dtype != np.uint8:
        notes.append("The clip was reduced to 8 bits a channel.")
    if not old and picture.alpha is not None:
        notes.append("The clip's transparency is not kept.")
    codes = _BT709 if max(clip.size) >= 1280 else _BT601, LIMITED_RANGE
    if old and old.layout.family != "gbr":
        codes = old.matrix if old.matrix != _RGB_MATRIX else codes[0], old.range
    options = _LOSSY[codec] | ({"flags": "+ildct+ilme"} if has_fields else {})
    if codec == "libx265" and isinstance(stored := clip.first.content, Stored):
        options["x265-params"] += _mastering(stored.frame)
    return Encoding(codec, options, layout.name, *codes, tuple(notes))


def lossless_encoding(clip: Clip, format: str) -> Encoding:
    """Fields are not coded apart: x264 then changes a few samples, even at a quantiser of 0."""
    old, picture = clip.movie and clip.movie.description, clip.first.picture
    if picture.pixels.dtype.kind == "f" or picture.pixels.shape[2:] == (4,):
        raise InputError("No movie can hold float or CMYK pixels without loss: write a .tif file.")
    if old and old.is_float:
        raise InputError("The clip's samples are floats, which cannot be kept without loss.")
    codec = {"MKV": "ffv1", "WEBM": "libvpx-vp9"}.get(format, "libx264")
    depth, has_alpha = 8 * picture.pixels.itemsize, picture.alpha is not None
    layout = old.layout if old else Layout("gbr", depth=depth, has_alpha=has_alpha)
    notes = []
    if layout.has_alpha and layout.depth > (10 if layout.family == "yuv" else 12):
        if layout.depth < 16:  # Older FFmpegs, such as 5.1, read no such FFV1.
            notes.append(f"The clip's {layout.depth} bits a channel are stored, whole, in 16.")
        layout = replace(layout, depth=16)
    planes, codes = layout.name, (_RGB_MATRIX, FULL_RANGE)
    if old and layout.family != "gbr":
        codes = old.matrix, old.range
    elif format != "WEBM":
        codec, planes = codec.replace("x264", "x264rgb"), _PACKED.get(planes, planes)
    loses_alpha = has_alpha and codec != "ffv1"
    if loses_alpha or not _fits(clip, layout, codec) or planes not in _formats_of(codec):
        other = ".tif" if format == "MKV" else ".mkv"
        raise InputError(f"{format} cannot hold this clip without loss: write a {other} file.")
    is_tiny = codec == "ffv1" and min(clip.size) < _SMALLEST_SLICED_FFV1
    return Encoding(codec, {} if is_tiny else _LOSSLESS[codec], planes, *codes, tuple(notes))


def _fits(clip: Clip, layout: Layout, codec: str, has_fields: bool = False) -> bool:
    """H.264 and HEVC take only whole blocks, in each field."""
    (height, width), (rows, columns) = clip.stored_size, layout.block
    return not codec.startswith("libx26") or height % (rows << has_fields) == width % columns == 0


def _mastering(frame: Any) -> str:
    """HDR10's description of the display that the clip was graded on, as options of x265."""
    options = ""
    if (found := frame.side_data.get("MASTERING_DISPLAY_METADATA")) is not None:
        *ratios, has_primaries, has_luminance = struct.unpack("22i", bytes(found)[:88])
        if has_primaries and has_luminance and all(ratios[1::2]):
            values = np.divide(ratios[::2], ratios[1::2]) * ([50_000] * 8 + [10_000] * 2)
            template = ":master-display=G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})"
            options += template.format(*map(round, values))
    if (found := frame.side_data.get("CONTENT_LIGHT_LEVEL")) is not None:
        options += ":max-cll={},{}".format(*struct.unpack("2I", bytes(found)[:8]))
    return options


def _formats_of(codec: str) -> list[str]:
    import av

    if codec not in av.codecs_available:
        raise InputError(f"This build of PyAV has no {codec} encoder: choose another format.")
    return [format.name for format in av.Codec(codec, "w").video_formats]
