"""From a file to a Clip."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from tlals_core.imaging.clip_files.animations import open_animation
from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits, Watch
from tlals_core.imaging.clip_files.formats import ALL_MOVIES, ANIMATIONS, HEAD, format_of
from tlals_core.imaging.clip_files.movies import open_movie
from tlals_core.imaging.clip_files.stacks import is_stack, open_stack
from tlals_core.imaging.files.quiet import one_line, quiet_codecs
from tlals_core.support.errors import InputError

Source = str | os.PathLike[str] | bytes

_READ = ALL_MOVIES | ANIMATIONS
NOT_A_CLIP = f"The file is not a clip in a supported format ({', '.join(_READ)})."
LIMITS = Limits()


def open_clip(source: Source, limits: Limits = LIMITS, watch: Watch = lambda _: None) -> Clip:
    """Open a local file, or the bytes of one. The format is told by content.

    Every frame is decoded once, so that a damaged file is refused before any work is spent on it.
    Raises InputError if the file is absent, damaged, not a clip or over the limits.
    """
    name = kind_of(source)
    if name not in _READ:
        raise InputError(NOT_A_CLIP)
    opening = open_movie if name in ALL_MOVIES else open_stack if name == "TIFF" else open_animation
    with _decoding(name):
        clip = opening(lambda: _open(source), name, limits, watch)
    return replace(clip, frames=lambda place: _guarded(clip.frames(place), name))


def kind_of(source: Source) -> str | None:
    with _open(source) as file:
        return format_of(file.read(HEAD))


def is_movie(source: Source) -> bool:
    return (isinstance(source, bytes) or Path(source).is_file()) and kind_of(source) in ALL_MOVIES


def has_several_frames(source: Source) -> bool:
    """Without decoding any. A file too damaged to tell has not, and is left to `read_image`."""
    if not isinstance(source, bytes) and not Path(source).is_file():
        return False
    name = kind_of(source)
    if name not in ANIMATIONS:
        return name in ALL_MOVIES
    try:
        with _open(source) as file, _decoding(name):
            if name == "TIFF":
                return is_stack(file)
            return bool(getattr(Image.open(file, formats=[name]), "is_animated", False))
    except InputError:
        return False


def _open(source: Source) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    try:
        if Path(source).exists() and not Path(source).is_file():
            raise OSError("a clip must be an ordinary file")
        return Path(source).open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot read {source}: {cause.lower()}.") from error


def _guarded(reading: Iterator[Frame], name: str) -> Iterator[Frame]:
    while True:
        with _decoding(name):
            frame = next(reading, None)
        if frame is None:
            return
        yield frame


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    try:
        with quiet_codecs():
            yield
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError("The clip's frames are far over the limit on their size.") from error
    except Exception as error:  # As for images, the codecs have no common type of error.
        # FFmpeg's own MemoryError, which has an errno, is its answer to absurd sizes in a header.
        if isinstance(error, MemoryError) and not hasattr(error, "errno"):
            raise
        cause = getattr(error, "strerror", None) or one_line(error)
        raise InputError(f"The {name} file is truncated or damaged ({cause}).") from error
