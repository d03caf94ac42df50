"""The files that hold clips: how each is recognised and named."""

import os
from pathlib import Path

from tlals_core.imaging.files.formats import FORMATS, detect_format
from tlals_core.support.errors import InputError

HEAD = 256  # bytes that tell the format

MOVIES = {"MP4": (".mp4", ".m4v"), "MOV": (".mov",), "MKV": (".mkv",), "WEBM": (".webm",)}
ANIMATIONS = {name: FORMATS[name].suffixes for name in ("GIF", "PNG", "WEBP", "TIFF")}
ANIMATIONS["PNG"] += (".apng",)
CLIP_FORMATS = MOVIES | ANIMATIONS
MOVIE_SUFFIXES = tuple(suffix for suffixes in MOVIES.values() for suffix in suffixes)

_OLD_QUICKTIME = (b"moov", b"mdat", b"wide", b"free", b"skip")


def format_of(head: bytes) -> str | None:
    """A key of CLIP_FORMATS or of the images' FORMATS, if the first bytes show one."""
    try:
        return detect_format(head)
    except InputError:
        pass
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        return "WEBM" if b"webm" in head[:64] else "MKV"
    if head[4:8] == b"ftyp" and head[8:12] != b"crx ":  # That one is Canon's raw photo.
        return "MOV" if head[8:12] == b"qt  " else "MP4"
    return "MOV" if head[4:8] in _OLD_QUICKTIME else None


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
