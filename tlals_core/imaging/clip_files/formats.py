"""The files that hold clips: how each is recognised and named."""

import os
from pathlib import Path

from tlals_core.imaging.files.formats import FORMATS, detect_format
from tlals_core.support.errors import InputError

HEAD = 1024  # bytes that tell the format

MOVIES = {"MP4": (".mp4", ".m4v"), "MOV": (".mov",), "MKV": (".mkv",), "WEBM": (".webm",)}
# These are read, and not written. M2TS and TS files are of the format MTS.
OLD_MOVIES = {"AVI": (".avi",), "MTS": (".mts", ".m2ts", ".m2t", ".ts"), "DV": (".dv", ".dif")}
ALL_MOVIES = MOVIES | OLD_MOVIES
ANIMATIONS = {name: FORMATS[name].suffixes for name in ("GIF", "PNG", "WEBP", "TIFF")}
ANIMATIONS["PNG"] += (".apng",)
CLIP_FORMATS = MOVIES | ANIMATIONS  # those that are written
MOVIE_SUFFIXES = tuple(suffix for suffixes in ALL_MOVIES.values() for suffix in suffixes)
FOLDER = "FOLDER"  # of numbered frames

_OLD_QUICKTIME = (b"moov", b"mdat", b"wide", b"free", b"skip")


def format_of(head: bytes) -> str | None:
    """A key of ALL_MOVIES or of the images' FORMATS, if the first bytes show one."""
    try:
        return detect_format(head)
    except InputError:
        pass
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        return "WEBM" if b"webm" in head[:64] else "MKV"
    if head[4:8] == b"ftyp" and head[8:12] != b"crx ":  # That one is Canon's raw photo.
        return "MOV" if head[8:12] == b"qt  " else "MP4"
    if head[4:8] in _OLD_QUICKTIME:
        return "MOV"
    if head[:4] == b"RIFF" and head[8:12] == b"AVI ":
        return "AVI"
    if head[:3] == b"\x1f\x07\x00" and head[3:4] in (b"\x3f", b"\xbf"):
        return "DV"
    return "MTS" if transport_packet_size(head) else None


def transport_packet_size(head: bytes) -> int | None:
    """Each packet begins with a G, which in M2TS follows four bytes of time."""
    for size, first in ((188, 0), (192, 4)):
        if head[first::size][:4] == b"GGGG":
            return size
    return None


def usual_format(format: str, lossless: bool = False) -> str:
    """What a clip of this format is written as: MKV holds any movie without loss."""
    if format in ANIMATIONS:
        return format
    return "MKV" if lossless else format if format in MOVIES else "MP4"


def clip_format_for(path: str | os.PathLike[str]) -> str:
    """Name the format that the suffix of `path` asks for."""
    for name, suffixes in CLIP_FORMATS.items():
        if Path(path).suffix.lower() in suffixes:
            return name
    usual = ", ".join(suffixes[0] for suffixes in CLIP_FORMATS.values())
    raise InputError(f"Cannot write a clip to {path}: end the name in one of {usual}.")


def mime_of(format: str) -> str:
    movies = {"MP4": "mp4", "MOV": "quicktime", "MKV": "x-matroska", "WEBM": "webm"}
    return f"video/{movies[format]}" if format in movies else FORMATS[format].mime
