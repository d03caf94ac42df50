"""Telling that a movie was cut short, or is over the limits, without decoding it."""

import io
from fractions import Fraction
from typing import Any, BinaryIO

from tlals_core.imaging.clip_files.clip import Limits
from tlals_core.imaging.clip_files.containers import packets_of, picture_stream
from tlals_core.imaging.clip_files.formats import HEAD, transport_packet_size

_SLACK = 0.25  # seconds by which a header may overstate the length
_UNSTATED_SIZE = 2**32 - 1  # of an AVI that was written to a pipe


def check_packets(container: Any, name: str, limits: Limits) -> tuple[int, dict[int, Fraction]]:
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


def check_length(file: BinaryIO, name: str) -> None:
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
