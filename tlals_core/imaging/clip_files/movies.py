"""Reading movies, through PyAV."""

import io
from array import array
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain, dropwhile, islice
from typing import Any, BinaryIO

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits, Movie, Watch
from tlals_core.imaging.clip_files.containers import (
    Opener,
    container_of,
    packets_of,
    picture_stream,
)
from tlals_core.imaging.clip_files.description import describe
from tlals_core.imaging.clip_files.formats import HEAD, OLD_MOVIES, transport_packet_size
from tlals_core.imaging.clip_files.planes import Stored, filtered, in_layout
from tlals_core.imaging.clip_files.timeline import NO_STAMP, timeline_of
from tlals_core.imaging.files import MAX_PIXELS
from tlals_core.support.errors import InputError

_SLACK = 0.25  # seconds by which a header may overstate the length
_UNSTATED_SIZE = 2**32 - 1  # of an AVI that was written to a pipe
_FEW = 0.1  # a clip with a smaller share of interlaced frames is not interlaced


def open_movie(opener: Opener, name: str, limits: Limits, watch: Watch) -> Clip:
    with container_of(opener, name) as container:
        count, first_times = _check_packets(container, name, limits)
    with opener() as file:
        _check_length(file, name)
    stamps, keys, damaged, woven = array("q"), array("q"), array("q"), 0
    first = last = interlaced = None
    with container_of(opener, name) as container:
        stream = picture_stream(container)
        for place, last in enumerate(_decoded(container, name, is_rough=True)):
            first = first or last
            limits.check(last.width, last.height, place + 1)
            if (last.width, last.height) != (first.width, first.height):
                raise InputError(f"The clip changes its size at frame {place + 1}.")
            if last.is_corrupt and name not in OLD_MOVIES:
                raise ValueError(f"frame {place + 1} is corrupt")
            stamps.append(NO_STAMP if last.pts is None else last.pts)
            keys.extend([place] * last.key_frame)
            damaged.extend([place] * last.is_corrupt)
            if last.interlaced_frame:
                interlaced, woven = interlaced or last, woven + 1
            watch(min((place + 1) / count, 1))
        if last is None:
            raise EOFError("no frame can be decoded")
        if damaged and damaged[-1] >= len(stamps) - 3 and name == "MTS":  # It states no length.
            raise EOFError(f"it breaks off in frame {damaged[-1] + 1}")
        timeline = timeline_of(
            name, container, stream, stamps, keys, last.duration or 0, first_times
        )
    description = describe(opener, name, first, interlaced if woven > _FEW * len(stamps) else None)
    movie = Movie(opener, description, timeline)
    notes = []
    if damaged:
        notes.append(
            f"The file is damaged in {len(damaged)} of its frames, first in frame "
            f"{damaged[0] + 1}. They are taken as a player shows them."
        )
    if len(timeline.offsets) > 1:
        notes.append("The clip's clock jumps, as where recordings were joined; it now runs on.")
    frames, seconds = partial(_frames, movie, name), timeline.ticks * float(timeline.tick)
    shape = description.pixel_shape
    return Clip(name, next(frames(0)), seconds, frames, tuple(notes), 1, 0, shape, movie)


def _check_packets(container: Any, name: str, limits: Limits) -> tuple[int, dict[int, Fraction]]:
    """A file that was cut short may still decode, as a shorter clip.

    Returns the number of the picture's packets, and the time of each stream's first.
    """
    stream = picture_stream(container)
    size = stream.codec_context.width, stream.codec_context.height
    limits.check(*size)
    count, shown, end, last = 0, 0, 0.0, 0.0
    first_times: dict[int, Fraction] = {}
    for packet in packets_of(container):
        # In a transport stream the flag also marks a join, or a slip in reception.
        if packet.is_corrupt and name != "MTS":
            raise EOFError(f"it breaks off after {count} frames")
        if (stamp := packet.dts if name == "AVI" else packet.pts) is not None:
            first_times.setdefault(packet.stream_index, stamp * packet.time_base)
            end = max(end, float((stamp + (packet.duration or 0)) * packet.time_base))
        if packet.stream_index == stream.index:
            count, shown = count + 1, shown + (not packet.is_discard)
            last = float((packet.duration or 0) * packet.time_base)
            limits.check(*size, shown)
    if name in ("MP4", "MOV") and count < len(stream.index_entries):
        raise EOFError(f"it holds {count} of its {len(stream.index_entries)} frames")
    declared = (container.duration or 0) / 1e6
    if name in ("MKV", "WEBM") and declared > end + (_SLACK if last else 8 * _SLACK):
        raise EOFError(f"it holds {end:.1f} of its {declared:.1f} seconds")
    return max(shown, 1), first_times


def _check_length(file: BinaryIO, name: str) -> None:
    """The old formats have no index to hold the packets against."""
    head, length = file.read(HEAD), file.seek(0, io.SEEK_END)
    if name == "MTS" and length % (transport_packet_size(head) or 1):
        raise EOFError("it ends in the middle of a packet")
    if name == "DV" and length % (144_000 if head[3] & 0x80 else 120_000):
        raise EOFError("it ends in the middle of a frame")
    start = 0
    while name == "AVI" and head[:4] == b"RIFF":  # A large one has several parts.
        size = int.from_bytes(head[4:8], "little")
        start += 8 + size
        if start > length and size != _UNSTATED_SIZE:
            raise EOFError(f"it holds {length:,} of its {start:,} bytes")
        start = file.seek(start + size % 2)
        head = file.read(8)


def _decoded(container: Any, name: str, is_rough: bool = False) -> Iterator[Any]:
    """`is_rough` saves time where only the frames' soundness matters."""
    import av

    stream = picture_stream(container)
    context, is_old = stream.codec_context, name in OLD_MOVIES
    context.thread_type, context.options = "AUTO", {"max_pixels": str(MAX_PIXELS)}
    # H.264 flags its damaged frames, and would also stop at the harmless gaps that a cut leaves.
    if context.name != "h264" and not is_old:
        context.options["err_detect"] = "explode"
    if is_rough:
        context.options["skip_loop_filter"] = "all"
    for packet in chain(packets_of(container, stream), [None]):
        # A broadcast or a tape may begin in the middle of a frame, or have lost one.
        with suppress(*[av.InvalidDataError] * is_old):
            yield from context.decode(packet)


def _frames(movie: Movie, name: str, place: int) -> Iterator[Frame]:
    timeline, description = movie.timeline, movie.description
    places = range(place, len(timeline.stamps))
    for at, decoded in zip(places, _decoded_from(movie, name, place), strict=True):
        if bool(description.fields) != decoded.interlaced_frame:
            decoded = filtered(decoded, "setfield", description.fields or "prog")
        decoded = in_layout(decoded, description.layout)
        start, end = timeline.start(at), timeline.start(at + 1)
        yield Frame(Stored(decoded, description.orientation), start, end - start)


def _decoded_from(movie: Movie, name: str, place: int) -> Iterator[Any]:
    """A seek may land late, so it is tried from further and further back, and last of all not."""
    import av

    stamps, keys = movie.timeline.stamps, movie.timeline.keys
    keys = keys[keys <= place][::-1]
    is_known = place > 0 and stamps[0] != NO_STAMP and len(np.unique(stamps)) == len(stamps)
    for back in (0, 1, 4) if is_known and len(movie.timeline.offsets) == 1 else ():
        if back >= len(keys) or keys[back] == 0:
            break
        with container_of(movie.open, name) as container:
            key, stamp = int(keys[0]), int(stamps[keys[0]])
            try:
                container.seek(int(stamps[keys[back]]), stream=picture_stream(container))
                frames = dropwhile(partial(_is_before, stamp), _decoded(container, name))
                found = next(frames, None)
            except av.FFmpegError:
                continue
            if found is not None and found.pts == stamp and found.key_frame:
                yield from islice(chain([found], frames), place - key, None)
                return
    with container_of(movie.open, name) as container:
        yield from islice(_decoded(container, name), place, None)


def _is_before(stamp: int, frame: Any) -> bool:
    return frame.pts is None or frame.pts < stamp or not frame.key_frame
