"""Opening a movie's file with PyAV."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from tlals_core.imaging.files import MAX_PIXELS
from tlals_core.support.errors import InputError

Opener = Callable[[], BinaryIO]

_DEMUXERS = {
    "MP4": "mov",
    "MOV": "mov",
    "MKV": "matroska",
    "WEBM": "matroska",
    "AVI": "avi",
    "MTS": "mpegts",
    "DV": "dv",
}


@contextmanager
def container_of(opener: Opener, name: str) -> Iterator[Any]:
    """FFmpeg gets an open file, one demuxer and no protocol, so it can reach nothing else."""
    import av

    options = {"protocol_whitelist": "none", "max_pixels": str(MAX_PIXELS)}
    # An AVI may hold a subtitle file, for which FFmpeg would open a second demuxer.
    options["format_whitelist"] = _DEMUXERS[name]
    with (
        opener() as file,
        av.open(file, "r", _DEMUXERS[name], options, metadata_errors="replace") as container,
    ):
        yield container


def picture_stream(container: Any) -> Any:
    for stream in container.streams.video:
        if not is_cover(stream):
            if stream.codec_context is None:
                raise InputError("The clip's video codec is not supported.")
            return stream
    raise InputError("The file has no video in it, or its header is damaged.")


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & type(stream.disposition).attached_pic)


def packets_of(container: Any, streams: Any = ()) -> Iterator[Any]:
    """Without the empty ones with which PyAV ends each stream."""
    try:
        yield from (packet for packet in container.demux(streams) if packet.size)
    except IndexError:  # PyAV's last step fails on a stream that began in the middle of the file.
        return
