"""Writing MP4, MOV, MKV and WebM files, through PyAV."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tlals_core.imaging.clip_files import matroska
from tlals_core.imaging.clip_files.background import frames_in_hand, in_background
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.containers import container_of, picture_stream
from tlals_core.imaging.clip_files.description import changes, describe, lasting_tags, not_kept
from tlals_core.imaging.clip_files.encodings import (
    Encoding,
    lossless_encoding,
    lossy_encoding,
)
from tlals_core.imaging.clip_files.planes import EXACT, Stored, filtered
from tlals_core.imaging.clip_files.showing import RGB_FORMATS
from tlals_core.imaging.clip_files.sound import Tracks
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.samples import join_alpha, rescale

_MUXERS = {"MP4": "mp4", "MOV": "mov", "MKV": "matroska", "WEBM": "webm"}
_FIELD_ORDERS = {"tff": 2, "bff": 3}
_JITTER = 0.002  # seconds by which the frames of a steady rate may differ in length
# Any other tag needs a list of named keys, which fewer programs read.
_QUICKTIME_TAGS = {"title", "artist", "album", "comment", "copyright", "date", "genre"}
_QUICKTIME_TAGS |= {"creation_time", "timecode"}


def write_movie(
    clip: Clip, frames: Iterable[Frame], path: Path, format: str, lossless: bool
) -> list[str]:
    """The frames are encoded in another thread, while the next are made. They may end early."""
    import av

    encoding = (lossless_encoding if lossless else lossy_encoding)(clip, format)
    patches_shape = format in ("MKV", "WEBM") and clip.pixel_shape != 1
    with ExitStack() as stack:
        source = clip.movie and stack.enter_context(container_of(clip.movie.open, clip.format))
        tags = lasting_tags(source.metadata) if source else {}
        options = _muxer_options(format, tags)
        options |= matroska.MUXER_OPTIONS if patches_shape else {}
        output = av.open(f"file:{path}", "w", _MUXERS[format], container_options=options)
        stream = _add_picture(stack.enter_context(output), clip, encoding)
        output.metadata.update(tags)
        if source:
            stream.metadata.update(lasting_tags(picture_stream(source).metadata))
            output.set_chapters(source.chapters())
        stream.metadata.update(matroska.PLACEHOLDER_TAGS[format] if patches_shape else {})
        tracks = Tracks(clip, source, output, format, lossless)
        tick = Fraction(stream.time_base)
        output.start_encoding()
        durations: dict[int, int] = {}

        def mux(packets: list[Any]) -> None:
            for packet in packets:
                packet.duration = durations.pop(packet.pts, 0)  # Encoders forget it.
                output.mux(packet)

        def put(frame: Frame) -> None:
            coded = _coded(frame, clip, encoding, lossless)
            coded.pts, coded.time_base = round(frame.start / tick), tick
            durations[coded.pts] = round((frame.start + frame.duration) / tick) - coded.pts
            mux(stream.encode(coded))
            tracks.copy_until(frame.start)

        written = stack.enter_context(closing(in_background(put, frames, frames_in_hand(clip))))
        count = sum(1 for _ in written)
        mux(stream.encode(None))
        tracks.finish(float("inf") if count == clip.count else clip.seconds[count])
    if patches_shape:
        matroska.state_shape(path, format, clip.stored_size, clip.pixel_shape)
    return [*encoding.notes, *_losses(clip, path, format, lossless), *tracks.notes]


def _muxer_options(format: str, tags: dict[str, str]) -> dict[str, str]:
    if format in ("MKV", "WEBM"):
        # Otherwise every frame is delayed by the lead-in that a sound's decoder needs.
        return {"avoid_negative_ts": "disabled"}
    has_others = not {key.lower() for key in tags} <= _QUICKTIME_TAGS
    return {"movflags": "+faststart" + "+use_metadata_tags" * has_others}


def _add_picture(output: Any, clip: Clip, encoding: Encoding) -> Any:
    movie = clip.movie
    rate = movie.timeline.rate if movie else 1 / Fraction(np.median(np.diff(clip.seconds)))
    stream = output.add_stream(
        encoding.codec, rate.limit_denominator(65535), dict(encoding.options)
    )
    context = stream.codec_context
    context.height, context.width = clip.stored_size
    context.pix_fmt, context.colorspace = encoding.planes, encoding.matrix
    context.color_range, context.sample_aspect_ratio = encoding.range, clip.pixel_shape
    context.time_base = stream.time_base = movie.timeline.tick if movie else Fraction(1, 90_000)
    context.thread_type = "AUTO"
    if np.ptp(np.diff(clip.seconds)) > _JITTER:
        context.max_b_frames = 0  # With them, an MP4's length would follow the order of decoding.
    if encoding.codec == "libx265" and output.format.name != "matroska":
        context.codec_tag = "hvc1"  # Apple's players take no other.
    if movie:
        old = movie.description
        context.color_primaries, context.color_trc = old.primaries, old.transfer
        if old.siting:
            context.options["chroma_sample_location"] = old.siting
        if old.fields:
            context.field_order = _FIELD_ORDERS[old.fields]
        stream.set_display_matrix(old.display_matrix)
    return stream


def _coded(frame: Frame, clip: Clip, encoding: Encoding, lossless: bool) -> Any:
    """A frame for the encoder alone. Outside its repairs it has the samples that were decoded."""
    if isinstance(stored := frame.content, Stored):
        if lossless and frame.filled is not None:
            stored = stored.with_shared_colour_kept(frame.filled)
        fields = clip.movie and clip.movie.description.fields
        coded = filtered(stored.frame, "setfield", fields or "prog")
    else:
        coded = _from_picture(stored, clip.gain, lossless)
    if coded.format.name.replace("yuvj", "yuv") != encoding.planes:
        codes = {"dst_colorspace": encoding.matrix, "dst_color_range": encoding.range}
        codes = codes if encoding.planes.startswith("yuv") else {}
        coded = coded.reformat(format=encoding.planes, interpolation=EXACT, threads=1, **codes)
    coded.pict_type = 0  # or the encoder would copy the source's choice of key frames
    return coded


def _from_picture(picture: Picture, gain: int, lossless: bool) -> Any:
    import av

    pixels = picture.pixels
    if not lossless:
        is_plain = pixels.dtype == np.uint8 and pixels.shape[2:] == (3,)
        pixels = pixels if is_plain and not picture.metadata.icc_profile else picture.preview(gain)
    pixels = np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels
    alpha = None if picture.alpha is None else rescale(picture.alpha, pixels.dtype)
    samples = join_alpha(pixels, alpha)
    return av.VideoFrame.from_ndarray(samples, RGB_FORMATS[samples.itemsize, samples.shape[2]])


def _losses(clip: Clip, path: Path, format: str, lossless: bool) -> Iterator[str]:
    """Found by reading the new file, since muxers drop what they cannot hold without a word."""

    def opener() -> BinaryIO:
        return path.open("rb")

    with container_of(opener, format) as container:
        first = next(container.decode(picture_stream(container)), None)
    if first is None:
        return
    new = describe(opener, format, first)
    if clip.movie:
        yield from changes(clip.movie.description, new)
        return
    about = clip.first.picture.metadata
    lost = {
        "colour profile": about.icc_profile and lossless,  # Otherwise it has been applied.
        "EXIF data": about.exif,
        "XMP data": about.xmp,
        "ImageJ axes": clip.imagej,
        "pixel aspect ratio": clip.pixel_shape != new.pixel_shape,
    }
    yield from not_kept([part for part, is_lost in lost.items() if is_lost], list(about.text))
