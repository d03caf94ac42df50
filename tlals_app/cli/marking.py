"""From the options of `tlals inpaint` to each image's mask."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import click
import numpy as np
from PIL import ImageColor

from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.imaging import masks
from tlals_core.imaging.files import IMAGE_SUFFIXES, Picture
from tlals_core.imaging.repair import has_gaps
from tlals_core.support.arrays import Mask

MASK_ENDINGS = ("_mask", "-mask", ".mask")


def images_in(folder: Path) -> list[Path]:
    """Files named as images, or with no suffix; not hidden ones, and not those in subfolders."""
    with about(folder):
        return sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in (*IMAGE_SUFFIXES, "")
            and path.is_file()
            and not path.name.startswith(".")
        )


@dataclass(frozen=True)
class Marking:
    mask: Path | None
    invert: bool
    scale_mask: bool
    transparent: bool
    colour: str | None
    tolerance: int
    grow: int

    def __post_init__(self) -> None:
        if (self.invert or self.scale_mask) and not self.mask:
            raise click.UsageError("--invert and --scale-mask need a --mask.")
        self._rgb()

    def is_mask(self, path: Path) -> bool:
        """Masks may lie in one folder with their images."""
        if self.mask is None:
            return False
        is_named_so = path.stem.casefold().endswith(MASK_ENDINGS)
        return self.mask.samefile(path) or (is_named_so and self.mask.samefile(path.parent))

    def marks(self, path: Path, picture: Picture) -> tuple[Mask, tuple[str, ...]]:
        if not (self.mask or self.transparent or self.colour or has_gaps(picture)):
            raise InputError("Say what to fill, with --mask, --transparent or --colour.")
        marked, notes = np.zeros(picture.pixels.shape[:2], bool), tuple[str, ...]()
        if self.mask:
            file = self._read(self._named_after(path) if self.mask.is_dir() else self.mask, picture)
            marked, notes = file.missing, file.notes
        if self.transparent:
            marked = marked | masks.transparent_mask(picture)
        if rgb := self._rgb():
            marked = marked | masks.colour_mask(picture.preview(), rgb, self.tolerance)
        return masks.grow_mask(marked, self.grow), notes

    def _rgb(self) -> tuple[int, int, int] | None:
        if self.colour is None:
            return None
        try:
            red, green, blue = ImageColor.getrgb(self.colour)[:3]
        except ValueError:
            raise click.UsageError("--colour takes a name, or digits as in '#ff00ff'.") from None
        return red, green, blue

    def _read(self, path: Path, picture: Picture) -> masks.MaskFile:
        size = picture.pixels.shape[0], picture.pixels.shape[1]
        with about(path):
            try:
                return masks.read_mask(
                    path,
                    size,
                    invert=self.invert,
                    scale=self.scale_mask,
                    orientation=picture.orientation,
                )
            except masks.MaskSizeError as error:
                raise InputError(f"{error} --scale-mask resizes it.") from None

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for path in images_in(self.mask) if self.mask else ():
            found.setdefault(path.stem.casefold(), []).append(path)
        return found

    def _named_after(self, image: Path) -> Path:
        for stem in (*(image.stem + ending for ending in MASK_ENDINGS), image.name, image.stem):
            found = [p for p in self._by_stem.get(stem.casefold(), []) if not p.samefile(image)]
            found = [path for path in found if path.name == image.name] or found
            if len(found) > 1:
                raise InputError(f"Both {found[0]} and {found[1]} could be its mask.")
            if found:
                return found[0]
        raise InputError(f"{self.mask} has no mask named {image.stem} or {image.stem}_mask.")
