"""Reading animated GIF, PNG and WebP files, and TIFF files of several pages."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image

from tlals_core.imaging.clip_files.clip import USUAL_DURATION, Clip, Frame, Limits, Opener
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.common import describe
from tlals_core.imaging.files.picture import FIRST_FRAME, FROM_PALETTE
from tlals_core.imaging.files.reader import upright
from tlals_core.imaging.files.samples import split_alpha
from tlals_core.imaging.files.tiff import decode_page, full_pages, has_several_pages
from tlals_core.support.errors import InputError

_PNG_DEPTH_AT = 24


def open_animation(opener: Opener, name: str, limits: Limits) -> Clip:
    with opener() as file:
        if name == "PNG" and file.read(32)[_PNG_DEPTH_AT] == 16:
            raise InputError("A 16-bit PNG cannot be read as a clip: save it as a TIFF of pages.")
        image = Image.open(file, formats=[name])
        limits.check(*image.size)
        loop = image.info.get("loop")
        # A PNG may begin with a still, for viewers that cannot animate.
        places = range(int(bool(image.info.get("default_image"))), getattr(image, "n_frames", 1))
        limits.check(*image.size, len(places))
        is_grey, has_alpha = name == "PNG" and image.mode in ("1", "L", "LA"), False
        size = image.size
        for place in places:
            image.seek(place)
            if image.size != size:
                raise InputError(f"Frame {place + 1} lies outside the clip's {size[0]}×{size[1]}.")
            image.load()
            if image.has_transparency_data and not has_alpha:
                has_alpha = bool(np.asarray(image.convert("RGBA"))[..., 3].min() < 255)
        if name == "GIF" and not _ends_as_a_gif(file):
            raise EOFError("it has no end mark")
    mode = ("L" if is_grey else "RGB") + "A" * has_alpha
    frames = partial(_animation_frames, opener, name, places, mode)
    first = next(frames())
    # A GIF counts the repeats, and the others count the plays.
    plays = 1 if loop is None else loop + (name == "GIF" and loop > 0)
    return Clip(name, first, len(places), frames, opener, first.picture.notes, plays=plays)


def _ends_as_a_gif(file: BinaryIO) -> bool:
    """Pillow takes a file that is cut between two frames for a shorter one."""
    file.seek(max(file.seek(0, 2) - 4096, 0))
    return b"\0;" in file.read()


def _animation_frames(opener: Opener, name: str, places: range, mode: str) -> Iterator[Frame]:
    with opener() as file:
        image, start = Image.open(file, formats=[name]), Fraction(0)
        for place in places:
            image.seek(place)
            samples = split_alpha(np.asarray(image.convert(mode)), 1 if mode[0] == "L" else 3)
            picture = upright(describe(image, *samples), name)
            # A PNG's durations are fractions, such as a thirtieth of a second.
            duration = Fraction(image.info.get("duration", 0) / 1000).limit_denominator(65535)
            duration = duration or USUAL_DURATION  # which is what browsers make of zero
            yield Frame(_as_a_frame(picture), start, duration)
            start += duration


def open_stack(opener: Opener, name: str, limits: Limits) -> Clip:
    with opener() as file, tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        limits.check(page.imagewidth, page.imagelength, len(tiff.pages))
        if _breaks_off(tiff):
            raise EOFError(f"the pages after page {len(tiff.pages)} are lost")
        imagej = tiff.imagej_metadata or {}
        if imagej.get("images", 0) > len(tiff.pages):
            raise EOFError(f"{imagej['images']} pages are declared, and {len(tiff.pages)} found")
        description = page.description if imagej else None
    seconds = imagej.get("finterval") or 1 / (imagej.get("fps") or 1 / USUAL_DURATION)
    duration = max(Fraction(seconds).limit_denominator(65535), Fraction(1, 1000))
    frames = partial(_stack_frames, opener, limits, duration)
    first, count, gains = next(frames()), 0, set()
    for count, frame in enumerate(frames(), 1):
        if _layout(frame.picture) != _layout(first.picture):
            raise InputError(f"Page {count} is not of the same size and type as the first.")
        if frame.picture.pixels.any():
            gains.add(frame.picture.brightening())
    gain, notes = min(gains, default=1), first.picture.notes
    return Clip(name, first, count, frames, opener, notes, gain, description=description)


def is_stack(file: BinaryIO) -> bool:
    """It has several pages, or had them before it was cut short."""
    with tifffile.TiffFile(file) as tiff:
        return has_several_pages(tiff) or _breaks_off(tiff)


def _breaks_off(tiff: tifffile.TiffFile) -> bool:
    """tifffile only logs that the chain of pages leads out of the file."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    return tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)


def _stack_frames(opener: Opener, limits: Limits, duration: Fraction) -> Iterator[Frame]:
    with opener() as file, tifffile.TiffFile(file) as tiff:
        for place, page in enumerate(full_pages(tiff)):
            limits.check(page.imagewidth, page.imagelength * page.imagedepth)
            picture = upright(decode_page(tiff, page, file), "TIFF")
            yield Frame(_as_a_frame(picture), place * duration, duration)


def _layout(picture: Picture) -> object:
    return picture.pixels.shape, picture.pixels.dtype, picture.alpha is None


def _as_a_frame(picture: Picture) -> Picture:
    notes = tuple(note for note in picture.notes if note not in (FIRST_FRAME, FROM_PALETTE))
    return replace(picture, notes=notes)
