"""From frames to a file."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from tlals_core.imaging.clip_files.animation_writer import write_png, write_stack, write_webp
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import CLIP_FORMATS, MOVIES, clip_format_for, mime_of
from tlals_core.imaging.clip_files.gif_writer import TOO_MANY_COLOURS, write_gif
from tlals_core.imaging.clip_files.movie_writer import write_movie
from tlals_core.imaging.clip_files.movies import container_of
from tlals_core.imaging.files import Encoded
from tlals_core.imaging.files.quiet import one_line
from tlals_core.support.atomic import drafted
from tlals_core.support.errors import InputError

_WRITERS = {"GIF": write_gif, "PNG": write_png, "WEBP": write_webp, "TIFF": write_stack}


def write_clip(
    clip: Clip,
    frames: Iterable[Frame],
    path: str | os.PathLike[str],
    *,
    lossless: bool = False,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write `frames` in place of those of `clip`, atomically, in the format of the suffix.

    Returns notes on what was lost. With `lossless`, a format that would change an unmarked pixel
    is refused.
    """
    format = clip_format_for(path)
    with drafted(path, overwrite=overwrite) as draft:
        if format in MOVIES:
            return _movie(clip, frames, draft, format, lossless)
        notes: dict[str, None] = {}
        with draft.open("wb") as file:
            for note in _WRITERS[format](clip, frames, file):
                notes[note] = None
                if lossless and (note == TOO_MANY_COLOURS or " bits" in note):
                    raise InputError(
                        f"{format} cannot hold this clip without loss: write a .tif file."
                    )
        return (*notes, *_lost_sound(clip, format))


def encode_clip(clip: Clip, frames: Iterable[Frame], format: str, lossless: bool) -> Encoded:
    suffix = CLIP_FORMATS[format][0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"clip{suffix}")
        notes = write_clip(clip, frames, path, lossless=lossless)
        return Encoded(path.read_bytes(), notes, suffix, mime_of(format))


def _movie(
    clip: Clip, frames: Iterable[Frame], path: Path, format: str, lossless: bool
) -> tuple[str, ...]:
    import av

    try:
        return tuple(write_movie(clip, frames, path, format, lossless))
    except av.FFmpegError as error:
        cause = error.strerror or one_line(error)
        raise InputError(f"The clip cannot be written as {format} ({cause}).") from error


def _lost_sound(clip: Clip, format: str) -> tuple[str, ...]:
    if clip.format not in MOVIES:
        return ()
    with container_of(clip.open, clip.format) as container:
        return (f"{format} cannot hold the clip's sound.",) * bool(container.streams.audio)
