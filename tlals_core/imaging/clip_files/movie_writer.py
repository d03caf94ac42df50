"""Writing MP4, MOV, MKV and WebM files, through PyAV."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import MOVIES
from tlals_core.imaging.clip_files.movies import container_of, display_matrix, picture_stream
from tlals_core.imaging.clip_files.planes import FULL_RANGE, Coding, depth_of, is_yuv, to_stored
from tlals_core.imaging.clip_files.sound import Tracks
from tlals_core.support.errors import InputError

_MUXERS = {"MP4": "mp4", "MOV": "mov", "MKV": "matroska", "WEBM": "webm"}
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
    "ffv1": {},
}
_RGB_MATRIX, _BT709, _BT601, _LIMITED_RANGE = 0, 1, 6, 1


@dataclass(frozen=True)
class Encoding:
    codec: str
    options: dict[str, str]
    coding: Coding
    notes: tuple[str, ...] = ()


def write_movie(
    clip: Clip, frames: Iterable[Frame], path: Path, format: str, lossless: bool
) -> list[str]:
    import av

    encoding = _lossless(clip, format) if lossless else _lossy(clip, format)
    options = {"movflags": "+faststart"} if format in ("MP4", "MOV") else {}
    with ExitStack() as stack:
        source = None
        if clip.format in MOVIES:
            source = stack.enter_context(container_of(clip.open, clip.format))
        output = av.open(f"file:{path}", "w", _MUXERS[format], container_options=options)
        stream = _add_picture(stack.enter_context(output), source, clip, encoding)
        tracks, tick = Tracks(source, output, format), Fraction(stream.time_base)
        output.start_encoding()
        durations: dict[int, int] = {}

        def put(stored: Any) -> None:
            for packet in stream.encode(stored):
                packet.duration = durations.pop(packet.pts, 0)  # Encoders forget it.
                output.mux(packet)

        for frame in frames:
            stored = to_stored(frame, encoding.coding, 1 if lossless else clip.gain, lossless)
            stored.pts, stored.time_base = round(frame.start / tick), tick
            durations[stored.pts] = round(frame.duration / tick)
            put(stored)
            tracks.copy_until(frame.start)
        put(None)
        tracks.finish()
        notes = [*encoding.notes, *tracks.notes]
        shape = stream.codec_context.sample_aspect_ratio or 1
    # H.264 and HEVC carry it themselves; PyAV cannot put it in the container for the others.
    if shape != 1 and format in ("MKV", "WEBM") and not encoding.codec.startswith("libx26"):
        notes.append(f"The clip's pixel aspect ratio, {shape}, is not kept: MP4 and MOV keep it.")
    return notes


def _add_picture(output: Any, source: Any, clip: Clip, encoding: Encoding) -> Any:
    stored, like = clip.first.stored, picture_stream(source) if source else None
    rate = (like and like.guessed_rate) or 1 / clip.first.duration
    stream = output.add_stream(encoding.codec, Fraction(rate), dict(encoding.options))
    context, coding = stream.codec_context, encoding.coding
    context.height, context.width = (stored.height, stored.width) if like else clip.size
    context.pix_fmt, context.colorspace = coding.format, coding.matrix
    context.color_range = coding.range
    context.time_base = stream.time_base = like.time_base if like else Fraction(1, 90_000)
    if encoding.codec == "libx265" and output.format.name != "matroska":
        context.codec_tag = "hvc1"  # Apple's players take no other.
    if like:
        context.color_primaries, context.color_trc = stored.color_primaries, stored.color_trc
        if like.sample_aspect_ratio:
            context.sample_aspect_ratio = like.sample_aspect_ratio
        if like.codec_context.name in ("h264", "hevc"):  # Their default, which FFV1 must be told.
            context.options = context.options | {"chroma_sample_location": "left"}
        if matrix := display_matrix(stored):
            stream.set_display_matrix(matrix)
        stream.metadata.update(like.metadata)
        output.metadata.update(source.metadata)
        output.set_chapters(source.chapters())
    return stream


def _lossy(clip: Clip, format: str) -> Encoding:
    import av

    stored, picture = clip.first.stored, clip.first.picture
    codec, is_deep = "libx264", stored is not None and depth_of(stored) > 8
    if format == "WEBM":
        codec = "libvpx-vp9"
    elif is_deep and "libx265" in av.codecs_available and min(clip.size) >= 64:
        codec = "libx265"
    # H.264 and HEVC cannot halve the colour of a side of odd length.
    planes = "yuv420p" if format == "WEBM" or not any(n % 2 for n in clip.size) else "yuv444p"
    notes = ["The clip was compressed again, so every pixel may change slightly."]
    if is_deep and f"{planes}10le" in _formats_of(codec):
        planes += "10le"
    elif picture.pixels.dtype != np.uint8:
        notes.append("The clip was reduced to 8 bits a channel.")
    if picture.alpha is not None:
        notes.append("The clip's transparency is not kept.")
    coding = Coding(planes, _BT709 if max(clip.size) >= 1280 else _BT601, _LIMITED_RANGE)
    if stored is not None and is_yuv(stored):
        coding = _coded_like(stored, planes)
    return Encoding(codec, _LOSSY[codec], coding, tuple(notes))


def _lossless(clip: Clip, format: str) -> Encoding:
    stored, picture = clip.first.stored, clip.first.picture
    if picture.pixels.dtype.kind == "f" or picture.pixels.shape[2:] == (4,):
        raise InputError("No movie can hold float or CMYK pixels without loss: write a .tif file.")
    codec = {"MKV": "ffv1", "WEBM": "libvpx-vp9"}.get(format, "libx264")
    if stored is not None and is_yuv(stored):
        coding = _coded_like(stored, stored.format.name.replace("yuvj", "yuv"))
    else:
        codec = codec.replace("x264", "x264rgb")
        if picture.pixels.dtype == np.uint16:
            planes = "gbrp16le" if picture.alpha is None else "gbrap16le"
        else:
            planes = "gbrp" if format == "WEBM" else "bgr0"
            planes = planes if picture.alpha is None else "bgra"
        coding = Coding(planes, _RGB_MATRIX, FULL_RANGE)
    is_odd = codec == "libx264" and "444" not in coding.format and any(n % 2 for n in clip.size)
    loses_alpha = picture.alpha is not None and codec != "ffv1"
    if is_odd or loses_alpha or coding.format not in _formats_of(codec):
        other = ".tif" if format == "MKV" else ".mkv"
        raise InputError(f"{format} cannot hold this clip without loss: write a {other} file.")
    return Encoding(codec, _LOSSLESS[codec], coding)


def _coded_like(stored: Any, planes: str) -> Coding:
    is_full = stored.format.name.startswith(("yuvj", "gray")) and not stored.color_range
    return Coding(planes, stored.colorspace, FULL_RANGE if is_full else stored.color_range)


def _formats_of(codec: str) -> list[str]:
    import av

    if codec not in av.codecs_available:
        raise InputError(f"This build of PyAV has no {codec} encoder: choose another format.")
    return [format.name for format in av.Codec(codec, "w").video_formats]
