"""Which files `tlals inpaint` reads, and where each result goes."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import click

from tlals_app.cli.marking import MaskFiles, images_in
from tlals_app.cli.outputs import Inputs, is_same_file
from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.imaging.clip_files.formats import (
    CLIP_FORMATS,
    MOVIE_SUFFIXES,
    MOVIES,
    clip_format_for,
)
from tlals_core.imaging.clip_files.reader import NOT_A_CLIP, kind_of
from tlals_core.imaging.files import format_for
from tlals_core.imaging.files.formats import FORMATS

SUFFIXES = {name: spec.suffixes for name, spec in FORMATS.items()} | CLIP_FORMATS


@dataclass(frozen=True)
class Target:
    """Where a result goes: to `path` itself, or to `path` plus the suffix of its format."""

    path: Path
    is_whole: bool = False
    format: str | None = None
    inputs: Inputs = field(default_factory=lambda: Inputs(()))
    own_mask: Path | None = None  # an input that serves no other image

    def check(self, source: Path, usual: str, force: bool, save_mask: bool) -> None:
        output = self.for_format(usual)
        self.inputs.check_output(output, force, may_replace=[source])
        if save_mask:
            self.inputs.check_output(self.mask, force, filter(None, [self.own_mask]))
            if is_same_file(output, self.mask):
                raise InputError("The mask and the result need different files.")

    def for_format(self, usual: str) -> Path:
        suffix = "" if self.is_whole else SUFFIXES[self.format or usual][0]
        return self.path.with_name(self.path.name + suffix)

    def existing(self, *formats: str) -> Path | None:
        return next((path for path in map(self.for_format, formats) if path.is_file()), None)

    @property
    def mask(self) -> Path:
        """Named so that --mask finds it in the output folder."""
        return self.path.with_name(
            f"{self.path.stem if self.is_whole else self.path.name}_mask.png"
        )


def one_target(source: Path, output: str | None, format: str | None, is_clip: bool) -> Target:
    if _sounds_like_a_movie(source, output) and source.is_file() and kind_of(source) is None:
        raise InputError(f"{source}: {NOT_A_CLIP}")
    if output is None:
        return Target(source.with_name(f"{source.stem}-repaired"), format=format)
    if output.endswith(("/", os.sep)):
        _make_folder(Path(output))
    if Path(output).is_dir():
        return Target(Path(output, source.stem), format=format)
    if Path(output).suffix.lower() in MOVIE_SUFFIXES and not is_clip:
        raise InputError(f"{source} is a still; --frames reads an animation as a clip.")
    if format not in (None, (clip_format_for if is_clip else format_for)(output)):
        raise click.UsageError(f"--format {format} contradicts the name {output}.")
    return Target(Path(output), is_whole=True)


def is_clip_output(output: str | None, frames: bool, rate: str | None) -> bool:
    """Whether a folder's images are to be the frames of one clip."""
    return rate is not None or _names_a_clip(output, frames)


def numbered_target(source: Path, output: str | None, format: str | None) -> Target:
    """For a folder of frames: a clip's file, or another folder."""
    if output is None or _names_a_clip(output, True) or format in MOVIES:
        return one_target(source.resolve() if output is None else source, output, format, True)
    _make_folder(Path(output))
    return Target(Path(output), is_whole=True, format=format)


def _names_a_clip(output: str | None, with_animations: bool) -> bool:
    if output is None or output.endswith(("/", os.sep)) or Path(output).is_dir():
        return False
    animations = [suffix for suffixes in CLIP_FORMATS.values() for suffix in suffixes]
    return Path(output).suffix.lower() in [*MOVIE_SUFFIXES, *animations * with_animations]


def folder_targets(
    source: Path, output: str | None, format: str | None, masks: MaskFiles, with_movies: bool
) -> dict[Path, Target]:
    if output is None:
        raise click.UsageError("For a folder, name the output folder with -o.")
    paths = [path for path in images_in(source, with_movies) if not masks.includes(path)]
    if not paths:
        hint = " --frames takes in its movies." * (
            not with_movies and bool(images_in(source, True))
        )
        raise InputError(f"There are no images in {source}.{hint}")
    _make_folder(Path(output))
    # photo.jpg and photo.png must not share an output.
    stems = Counter(path.stem.casefold() for path in paths)
    return {
        path: Target(
            Path(output, path.name if stems[path.stem.casefold()] > 1 else path.stem), format=format
        )
        for path in paths
    }


def guarded(
    targets: dict[Path, Target], masks: MaskFiles, diagram: Path | None
) -> dict[Path, Target]:
    """The targets, each of which now knows what it must not overwrite."""
    in_folder = images_in(masks.path, True) if masks.path and masks.path.is_dir() else []
    frames = [frame for source in targets if source.is_dir() for frame in images_in(source)]
    inputs = Inputs([*targets, *frames, masks.path, *in_folder, diagram])
    return {
        source: replace(target, inputs=inputs, own_mask=masks.only_for(source, len(targets)))
        for source, target in targets.items()
    }


def _sounds_like_a_movie(*names: Path | str | None) -> bool:
    others = (".flv", ".m3u8", ".mpg", ".ogv", ".wmv")
    return any(Path(name or "").suffix.lower() in MOVIE_SUFFIXES + others for name in names)


def _make_folder(folder: Path) -> None:
    with about(folder):
        folder.mkdir(parents=True, exist_ok=True)
