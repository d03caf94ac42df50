"""From frames to a file."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from tlals_core.imaging.clip_files.animation_writer import write_png, write_stack, write_webp
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.description import not_kept
from tlals_core.imaging.clip_files.formats import CLIP_FORMATS, MOVIES, clip_format_for, mime_of
from tlals_core.imaging.clip_files.gif_writer import LOSSES, write_gif
from tlals_core.imaging.clip_files.movie_writer import write_movie
from tlals_core.imaging.clip_files.showing import HLG, PQ
from tlals_core.imaging.files import Encoded, encode_image, format_for
from tlals_core.imaging.files.quiet import one_line
from tlals_core.support.atomic import drafted, together, write_atomically
from tlals_core.support.errors import InputError

_WRITERS = {"GIF": write_gif, "PNG": write_png, "WEBP": write_webp, "TIFF": write_stack}
_NO_HDR = "The clip's HDR was converted to ordinary colours, with less bright highlights."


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
            for note in chain(_left_behind(clip, format), _WRITERS[format](clip, frames, file)):
                notes[note] = None
                if lossless and (note in (*LOSSES, _NO_HDR) or " bits" in note):
                    other = ".mkv" if clip.movie else ".tif"
                    raise InputError(
                        f"{format} cannot hold this clip without loss: write a {other} file."
                    )
        if lossless and clip.movie and clip.movie.description.layout.family == "yuv":
            notes["The clip's samples were converted to RGB, which rounds them."] = None
        return tuple(notes)


def write_stills(
    frames: Iterable[Frame], paths: Iterable[Path], *, overwrite: bool
) -> tuple[str, ...]:
    """Each frame to a file of its own. They appear together, once all are written."""
    notes: dict[str, None] = {}
    with together():
        for frame, path in zip(frames, paths, strict=True):
            still = encode_image(frame.picture, format_for(path))
            write_atomically(path, still.data, overwrite=overwrite)
            notes |= dict.fromkeys(still.notes)
    return tuple(notes)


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


def _left_behind(clip: Clip, format: str) -> Iterator[str]:
    """What an animation cannot take from a movie."""
    parts = ["pixel aspect ratio"] * (clip.pixel_shape != 1 and format != "GIF")
    tags = []
    if old := clip.movie and clip.movie.description:
        if old.has_sound:
            yield f"{format} cannot hold the clip's sound."
        if old.transfer in (PQ, HLG):
            yield _NO_HDR
        parts += ["interlacing flag"] * bool(old.fields) + list(old.extras)
        tags = list(old.tags)
    yield from not_kept(parts, tags)
