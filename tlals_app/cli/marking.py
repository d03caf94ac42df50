"""From the options of `tlals inpaint` to each image's mask."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import click
import numpy as np
from PIL import ImageColor

from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.imaging import masks
from tlals_core.imaging.clip_files.formats import MOVIE_SUFFIXES
from tlals_core.imaging.damage.finding import USUAL_SENSITIVITY, Evidence
from tlals_core.imaging.files import IMAGE_SUFFIXES, Picture
from tlals_core.imaging.repair import has_gaps, has_transparency
from tlals_core.support.arrays import Mask

MASK_ENDINGS = ("_mask", "-mask", ".mask")
NOTHING_FOUND = "No damage was found, so nothing was repaired. A higher --sensitivity finds more."


def images_in(folder: Path, with_movies: bool = False) -> list[Path]:
    """Files named as images, or with no suffix; not hidden ones, and not those in subfolders."""
    suffixes = (*IMAGE_SUFFIXES, "") + (*MOVIE_SUFFIXES, ".apng") * with_movies
    with about(folder):
        return sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in suffixes and path.is_file() and not path.name.startswith(".")
        )


@dataclass(frozen=True)
class Marking:
    mask: Path | None
    invert: bool
    scale_mask: bool
    transparent: bool
    colour: str | None
    tolerance: int
    auto: bool
    sensitivity: float | None
    grow: int

    def __post_init__(self) -> None:
        if (self.invert or self.scale_mask) and not self.mask:
            raise click.UsageError("--invert and --scale-mask need a --mask.")
        if self.sensitivity is not None and not self.auto:
            raise click.UsageError("--sensitivity needs --auto.")
        self._rgb()

    def check(self, picture: Picture) -> None:
        if not (self.mask or self.transparent or self.colour or self.auto or has_gaps(picture)):
            raise InputError("Say what to fill, with --auto, --mask, --transparent or --colour.")

    def marks(
        self, picture: Picture, from_file: Mask | None, gain: int, workers: int | None
    ) -> Mask:
        """Colours are those on the app's screen, which is what `gain` is for."""
        marked = np.zeros(picture.pixels.shape[:2], bool) if from_file is None else from_file
        if self.transparent and has_transparency(picture):
            marked = marked | masks.transparent_mask(picture)
        if rgb := self._rgb():
            marked = marked | masks.colour_mask(picture.preview(gain), rgb, self.tolerance)
        if self.auto:
            sensitivity = USUAL_SENSITIVITY if self.sensitivity is None else self.sensitivity
            marked = marked | Evidence.in_picture(picture, gain, workers).marks(sensitivity)
        return masks.grow_mask(marked, self.grow)

    def _rgb(self) -> tuple[int, int, int] | None:
        if self.colour is None:
            return None
        try:
            red, green, blue = ImageColor.getrgb(self.colour)[:3]
        except ValueError:
            raise click.UsageError("--colour takes a name, or digits as in '#ff00ff'.") from None
        return red, green, blue


@contextmanager
def about_mask(path: Path) -> Iterator[None]:
    with about(path):
        try:
            yield
        except masks.MaskSizeError as error:
            raise InputError(f"{error} --scale-mask resizes it.") from None


@dataclass(frozen=True)
class MaskFiles:
    """What --mask names: one file for all, or a folder of them."""

    path: Path | None

    def includes(self, path: Path) -> bool:
        """Masks may lie in one folder with their images."""
        if self.path is None:
            return False
        is_named_so = path.stem.casefold().endswith(MASK_ENDINGS)
        return self.path.samefile(path) or (is_named_so and self.path.samefile(path.parent))

    def for_image(self, image: Path) -> Path | None:
        if self.path is None or not self.path.is_dir():
            return self.path
        if found := self._named_after(image):
            return found
        raise InputError(f"{self.path} has no mask named {image.stem} or {image.stem}_mask.")

    def only_for(self, image: Path, images: int) -> Path | None:
        """The mask file that serves this one of several images, and no other."""
        if self.path is None or not self.path.is_dir():
            is_shared = images > 1 or (self.path is not None and self.path.samefile(image))
            return None if is_shared else self.path
        with suppress(InputError):  # It is reported when the image's turn comes.
            return self._named_after(image)
        return None

    def for_clip(self, clip: Path, frames: int) -> Path | list[Path] | None:
        """A folder that has none of the clip's name may have one for each frame."""
        if self.path is None or not self.path.is_dir() or self._named_after(clip):
            return self.for_image(clip)
        if len(found := sorted(images_in(self.path), key=_by_number)) == frames:
            return found
        raise InputError(
            f"{self.path} has no mask named {clip.stem} or {clip.stem}_mask, and its "
            f"{len(found)} images are not one for each of the {frames} frames."
        )

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for path in images_in(self.path) if self.path else ():
            found.setdefault(path.stem.casefold(), []).append(path)
        return found

    def _named_after(self, image: Path) -> Path | None:
        ends = [image.name + MASK_ENDINGS[0], *(image.stem + ending for ending in MASK_ENDINGS)]
        for stem in (*ends, image.name, image.stem):
            found = [p for p in self._by_stem.get(stem.casefold(), []) if not p.samefile(image)]
            found = [path for path in found if path.name == image.name] or found
            if len(found) > 1:
                raise InputError(f"Both {found[0]} and {found[1]} could be its mask.")
            if found:
                return found[0]
        return None


def _by_number(path: Path) -> str:
    """So that 9.png comes before 10.png."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
