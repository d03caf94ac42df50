"""Reading MP4, MOV, MKV and WebM files, through PyAV."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from tlals_core.imaging.clip_files.clip import USUAL_DURATION, Clip, Frame, Limits, Opener
from tlals_core.imaging.clip_files.planes import to_samples
from tlals_core.imaging.files import MAX_PIXELS, Picture
from tlals_core.imaging.files.samples import turn_upright
from tlals_core.support.errors import InputError

# From the signs of a display matrix to the EXIF orientation that means the same.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}
_SLACK = 0.25  # seconds by which a header may overstate the length


@contextmanager
def container_of(opener: Opener, name: str) -> Iterator[Any]:
    """FFmpeg gets an open file, one demuxer and no protocol, so it can reach nothing else."""
    import av

    demuxer = "matroska" if name in ("MKV", "WEBM") else "mov"
    options = {"protocol_whitelist": "none", "max_pixels": str(MAX_PIXELS)}
    with (
        opener() as file,
        av.open(file, "r", demuxer, options, metadata_errors="replace") as container,
    ):
        yield container


def picture_stream(container: Any) -> Any:
    for stream in container.streams.video:
        if not stream.disposition & type(stream.disposition).attached_pic:
            if stream.codec_context is None:
                raise InputError("The clip's video codec is not supported.")
            return stream
    raise InputError("The file has no video in it, or its header is damaged.")


def display_matrix(stored: Any) -> list[int] | None:
    found = stored.side_data.get("DISPLAYMATRIX")
    return None if found is None else np.frombuffer(bytes(found), np.int32).tolist()


def open_movie(opener: Opener, name: str, limits: Limits) -> Clip:
    with container_of(opener, name) as container:
        stream = picture_stream(container)
        _check_packets(container, stream, limits)
        notes = []
        if {key.lower(): text for key, text in stream.metadata.items()}.get("alpha_mode") == "1":
            notes.append("The clip's transparency is not kept.")
    layouts = ((f.width, f.height) for f, _, _ in _decoded(opener, name, limits))
    runs = [(size, sum(1 for _ in run)) for size, run in itertools.groupby(layouts)]
    if not runs:
        raise EOFError("no frame can be decoded")
    if len(runs) > 1:
        raise InputError(f"The clip changes its size at frame {runs[0][1] + 1}.")
    frames = partial(_frames, opener, name, limits)
    return Clip(name, next(frames()), runs[0][1], frames, opener, tuple(notes))


def _check_packets(container: Any, stream: Any, limits: Limits) -> None:
    """A file that was cut short may still decode, as a shorter clip."""
    size = stream.codec_context.width, stream.codec_context.height
    limits.check(*size)
    count, shown, end, last = 0, 0, 0.0, 0.0
    for packet in container.demux():
        if packet.is_corrupt:
            raise EOFError(f"it breaks off after {count} frames")
        if packet.size and packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.size and packet.stream_index == stream.index:
            count, shown = count + 1, shown + (not packet.is_discard)
            last = float((packet.duration or 0) * packet.time_base)
            limits.check(*size, shown)
    if "mov" in container.format.name:
        if count < len(stream.index_entries):
            raise EOFError(f"it holds {count} of its {len(stream.index_entries)} frames")
    elif (declared := (container.duration or 0) / 1e6) > end + (_SLACK if last else 8 * _SLACK):
        raise EOFError(f"it holds {end:.1f} of its {declared:.1f} seconds")


def _decoded(opener: Opener, name: str, limits: Limits) -> Iterator[tuple[Any, Fraction, Fraction]]:
    """Each frame, its start and its own idea of its duration. The starts always rise."""
    with container_of(opener, name) as container:
        stream = picture_stream(container)
        stream.codec_context.options = {"err_detect": "explode", "max_pixels": str(MAX_PIXELS)}
        usual = 1 / Fraction(stream.guessed_rate) if stream.guessed_rate else USUAL_DURATION
        tick, before = Fraction(stream.time_base), None
        for count, stored in enumerate(container.decode(stream), 1):
            limits.check(stored.width, stored.height)
            if stored.is_corrupt:
                raise ValueError(f"frame {count} is corrupt")
            start = None if stored.pts is None else stored.pts * tick
            if start is None:
                start = Fraction(0) if before is None else before + usual
            before = start if before is None else max(start, before + tick)
            yield stored, before, (stored.duration or 0) * tick or usual


def _frames(opener: Opener, name: str, limits: Limits) -> Iterator[Frame]:
    orientation = None
    decoded = itertools.chain(_decoded(opener, name, limits), [None])
    for this, following in itertools.pairwise(decoded):
        assert this is not None
        stored, start, duration = this
        orientation = orientation or _orientation(display_matrix(stored))
        pixels, alpha = to_samples(stored)
        picture = Picture(
            turn_upright(pixels, orientation),
            None if alpha is None else turn_upright(alpha, orientation),
            format=name,
            orientation=orientation,
        )
        yield Frame(picture, start, following[1] - start if following else duration, stored)


def _orientation(matrix: list[int] | None) -> int:
    if matrix is None:
        return 1
    corner = np.array(matrix, float)[[0, 1, 3, 4]]
    signs = np.rint(corner / (np.abs(corner).max() or 1)).astype(int).tolist()
    return _ORIENTATIONS.get((signs[0], signs[1], signs[2], signs[3]), 1)
