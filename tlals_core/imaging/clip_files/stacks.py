"""Reading clips that are stacks of stills: a TIFF's pages, or the numbered files in a folder."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tifffile

from tlals_core.imaging.clip_files.clip import Clip, Frame, Limits, Watch, as_a_frame
from tlals_core.imaging.clip_files.containers import Opener
from tlals_core.imaging.clip_files.formats import FOLDER
from tlals_core.imaging.clip_files.timeline import USUAL_DURATION
from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.files.reader import upright
from tlals_core.imaging.files.tiff import decode_page, full_pages, has_several_pages
from tlals_core.support.errors import InputError

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)")


def open_stack(opener: Opener, name: str, limits: Limits, watch: Watch) -> Clip:
    with opener() as file, tifffile.TiffFile(file) as tiff:
        page, count = tiff.pages.first, len(tiff.pages)
        limits.check(page.imagewidth, page.imagelength, count)
        if _breaks_off(tiff):
            raise EOFError(f"the pages after page {count} are lost")
        imagej = tiff.imagej_metadata or {}
        if imagej.get("images", 0) > count:
            raise EOFError(f"{imagej['images']} pages are declared, and {count} found")
        description = page.description if imagej else None
    seconds = imagej.get("finterval") or 1 / (imagej.get("fps") or 1 / USUAL_DURATION)
    duration = max(Fraction(seconds).limit_denominator(65535), Fraction(1, 1000))
    names = [f"Page {number + 1}" for number in range(count)]
    clip = _of_stills(name, partial(_pages, opener, limits), names, duration, watch)
    return replace(clip, imagej=description)


def open_numbered(files: Sequence[Path], rate: Fraction, limits: Limits, watch: Watch) -> Clip:
    """`files` are as `in_order` gives them."""

    def pictures(place: int) -> Iterator[Picture]:
        for file in files[place:]:
            try:
                picture = read_image(file)
            except InputError as error:
                raise InputError(f"{file.name}: {error}") from None
            limits.check(picture.pixels.shape[1], len(picture.pixels), len(files))
            yield picture

    clip = _of_stills(FOLDER, pictures, [file.name for file in files], 1 / rate, watch)
    steps = np.diff([_number(file)[1] for file in files])
    if len(steps) and steps.max() > steps.min():
        after = files[int(np.argmax(steps > steps.min()))].name
        gap = f"The frames' numbers have gaps, first after {after}; no frames were added there."
        return replace(clip, notes=(*clip.notes, gap))
    return clip


def in_order(files: Sequence[Path]) -> list[Path]:
    """By the last number in their names, which must otherwise be alike."""
    if not files:
        raise InputError("The folder has no images.")
    for file in files:
        if _number(file)[0] != _number(files[0])[0]:
            raise InputError(f"{files[0].name} and {file.name} are not frames of one series.")
    return sorted(files, key=_number)


def _number(file: Path) -> tuple[tuple[str, str], int]:
    if (parts := _NUMBERED.fullmatch(file.stem)) is None:
        raise InputError(f"{file.name} has no number, so its place among the frames is not known.")
    return (parts[1].casefold(), (parts[3] + file.suffix).casefold()), int(parts[2])


def _of_stills(
    format: str,
    pictures: Callable[[int], Iterator[Picture]],
    names: Sequence[str],
    duration: Fraction,
    watch: Watch,
) -> Clip:
    def frames(first: int) -> Iterator[Frame]:
        for place, picture in enumerate(pictures(first), first):
            yield Frame(as_a_frame(picture), place * duration, duration)

    first, count, gains = next(frames(0)), 0, set()
    for count, picture in enumerate(pictures(0), 1):
        if _layout(picture) != _layout(first.picture):
            raise InputError(f"{names[count - 1]} is not of the same size and type as the first.")
        if picture.pixels.any():
            gains.add(picture.brightening())
        watch(count / len(names))
    seconds = np.arange(count + 1) * float(duration)
    return Clip(format, first, seconds, frames, first.picture.notes, min(gains, default=1))


def is_stack(file: BinaryIO) -> bool:
    """It has several pages, or had them before it was cut short."""
    with tifffile.TiffFile(file) as tiff:
        return has_several_pages(tiff) or _breaks_off(tiff)


def _breaks_off(tiff: tifffile.TiffFile) -> bool:
    """tifffile only logs that the chain of pages leads out of the file."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    return tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)


def _pages(opener: Opener, limits: Limits, place: int) -> Iterator[Picture]:
    with opener() as file, tifffile.TiffFile(file) as tiff:
        for page in islice(full_pages(tiff), place, None):
            limits.check(page.imagewidth, page.imagelength * page.imagedepth)
            yield upright(decode_page(tiff, page, file), "TIFF")


def _layout(picture: Picture) -> object:
    return picture.pixels.shape, picture.pixels.dtype, picture.alpha is None
