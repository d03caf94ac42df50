"""Stating the pixels' shape in an MKV or WebM file, which PyAV has no way to do.

The muxer is made to write two needless elements, and the display's shape then takes their place.
In MKV the second is the one that says "shape unknown".
"""

import re
from fractions import Fraction
from pathlib import Path

PLACEHOLDER_TAGS = {
    "MKV": {"stereo_mode": "mono"},
    "WEBM": {"stereo_mode": "mono", "alpha_mode": "1"},
}
MUXER_OPTIONS = {"write_crc32": "0"}  # A checksum would not fit the changed header.

_PLACEHOLDERS = rb"\x53\xb8\x81\x00(?:\x54\xb2\x81\x04|\x53\xc0\x81\x01)"
# A track with its length in 8 bytes, up to its picture's part, with a length in 1.
_TRACK = re.compile(
    rb"(?s)\xae\x01\0{5}([\0-\x3e].)(\xd7\x81\x01.*?\xe0)([\x80-\xf8])(\xb0.{0,99}?)"
    + _PLACEHOLDERS
)
_WIDTH, _HEIGHT, _AS_A_RATIO = b"\x54\xb0", b"\x54\xba", b"\x54\xb2\x81\x03"
_HEADER = 2**20  # bytes in which the tracks are described


def state_shape(path: Path, format: str, size: tuple[int, int], pixel_shape: Fraction) -> None:
    """WebM has only a width in whole pixels. MKV can also have an exact ratio."""
    width = size[1] * pixel_shape
    with path.open("r+b") as file:
        header = file.read(_HEADER)
        if format == "MKV" and width.denominator > 1 and (track := _TRACK.search(header)):
            file.seek(track.start())
            file.write(_with_ratio(track, width / size[0]))
        elif found := re.search(_PLACEHOLDERS, header):
            file.seek(found.start())
            file.write(_WIDTH + b"\x85" + max(round(width), 1).to_bytes(5))


def _with_ratio(track: re.Match[bytes], ratio: Fraction) -> bytes:
    """It needs 6 bytes more than the placeholders have, which the track's length gives up."""
    ratio = ratio.limit_denominator(max(int(65535 / max(ratio, Fraction(1))), 1))
    width, height = (b"\x82" + min(side, 65535).to_bytes(2) for side in ratio.as_integer_ratio())
    length = (0x4000 + int.from_bytes(track[1]) + 6).to_bytes(2)
    start = b"\xae" + length + track[2] + bytes([track[3][0] + 6]) + track[4]
    return start + _WIDTH + width + _HEIGHT + height + _AS_A_RATIO
