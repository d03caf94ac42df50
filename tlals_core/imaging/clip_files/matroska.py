"""Stating the pixels' shape in an MKV or WebM file, which PyAV has no way to do.

The muxer is made to write two needless elements, and a display width then takes their place. In
MKV the second is the one that says "shape unknown".
"""

import re
from pathlib import Path

PLACEHOLDER_TAGS = {
    "MKV": {"stereo_mode": "mono"},
    "WEBM": {"stereo_mode": "mono", "alpha_mode": "1"},
}
MUXER_OPTIONS = {"write_crc32": "0"}  # A checksum would not fit the changed header.

_PLACEHOLDERS = re.compile(rb"\x53\xb8\x81\x00(\x54\xb2\x81\x04|\x53\xc0\x81\x01)")
_HEADER = 2**20  # bytes in which the tracks are described


def state_display_width(path: Path, width: int) -> None:
    with path.open("r+b") as file:
        if found := _PLACEHOLDERS.search(file.read(_HEADER)):
            file.seek(found.start())
            file.write(b"\x54\xb0\x85" + width.to_bytes(5))
