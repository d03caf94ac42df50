"""Reading movies, through PyAV."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, dropwhile, islice
from typing import Any

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits, Movie, Watch
from tlals_core.imaging.clip_files.containers import (
    Opener,
    container_of,
    packets_of,
    picture_stream,
)
from tlals_core.imaging.clip_files.description import describe
from tlals_core.imaging.clip_files.formats import OLD_MOVIES
from tlals_core.imaging.clip_files.planes import Stored, filtered, in_layout
from tlals_core.imaging.clip_files.timeline import NO_STAMP, timeline_of
from tlals_core.imaging.clip_files.truncation import check_length, check_packets
from tlals_core.imaging.files import MAX_PIXELS
from tlals_core.support.errors import InputError

_FEW = 0.1  # a clip with a smaller share of interlaced frames is not interlaced


def open_movie(opener: Opener, name: str, limits: Limits, watch: Watch) -> Clip:
    with container_of(opener, name) as container:
        count, first_times = check_packets(container, name, limits)
    with opener() as file:
        check_length(file, name)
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
