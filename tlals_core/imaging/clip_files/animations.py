"""Reading animated GIF, PNG and WebP files."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
from PIL import Image

from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits, Watch, as_a_frame
from tlals_core.imaging.clip_files.containers import Opener
from tlals_core.imaging.clip_files.pieces import Header, drawn, gif_pieces, png_pieces
from tlals_core.imaging.clip_files.timeline import USUAL_DURATION
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.common import describe
from tlals_core.imaging.files.reader import upright
from tlals_core.imaging.files.samples import full_scale, split_alpha
from tlals_core.support.errors import InputError

_PIECES = {"GIF": gif_pieces, "PNG": png_pieces}


def open_animation(opener: Opener, name: str, limits: Limits, watch: Watch) -> Clip:
    header, count = _checked_header(opener, name, limits)
    seconds, has_alpha = [0.0], False
    for frame in _frames(opener, name, header):
        alpha = frame.picture.alpha
        has_alpha = has_alpha or (alpha is not None and alpha.min() < full_scale(alpha))
        seconds.append(float(frame.start + frame.duration))
        watch((len(seconds) - 1) / count)

    def frames(place: int) -> Iterator[Frame]:
        for frame in islice(_frames(opener, name, header), place, None):
            yield frame if has_alpha else replace(frame, content=replace(frame.picture, alpha=None))

    first = next(frames(0))
    shape = header.pixel_shape
    return Clip(name, first, np.array(seconds), frames, first.picture.notes, 1, header.plays, shape)


def _checked_header(opener: Opener, name: str, limits: Limits) -> tuple[Header, int]:
    """With the number of frames, before any is decoded."""
    header, count = Header(), 0
    with opener() as file:
        if name in _PIECES:
            for count, piece in enumerate(_PIECES[name](file, header), 1):
                height, width = header.size
                limits.check(width, height, count)
                if piece.top + piece.height > height or piece.left + piece.width > width:
                    raise InputError(f"Frame {count} lies outside the clip's {width}×{height}.")
        else:
            image = Image.open(file, formats=[name])
            header.plays, count = image.info.get("loop", 1), getattr(image, "n_frames", 1)
            limits.check(*image.size, count)
    if not count:
        raise EOFError("it has no frames")
    return header, count


def _frames(opener: Opener, name: str, header: Header) -> Iterator[Frame]:
    start = Fraction(0)
    with opener() as file:
        if name in _PIECES:
            pictures = drawn(_PIECES[name](file, Header()), header.size)
        else:
            pictures = _webp_pictures(Image.open(file, formats=[name]))
        for picture, duration in pictures:
            duration = duration or USUAL_DURATION  # which is what browsers make of zero
            yield Frame(as_a_frame(upright(picture, name)), start, duration)
            start += duration


def _webp_pictures(image: Image.Image) -> Iterator[tuple[Picture, Fraction]]:
    for place in range(getattr(image, "n_frames", 1)):
        image.seek(place)
        picture = describe(image, *split_alpha(np.asarray(image.convert("RGBA")), 3))
        yield picture, Fraction(round(image.info.get("duration", 0)), 1000)
