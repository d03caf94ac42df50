"""Repairing one clip, a few frames at a time."""

import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import click
import numpy as np
from rich import progress as bars
from rich.console import Console

from tlals_app.cli.marking import NOTHING_FOUND, MaskFiles, about_mask, images_in
from tlals_app.cli.outputs import is_same_file
from tlals_app.cli.photos import LOSSLESS, Record, Settings
from tlals_app.cli.targets import SUFFIXES, Target
from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.imaging.clip_files import formats
from tlals_core.imaging.clip_files.background import frames_of
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import FOLDER, MOVIES, clip_format_for
from tlals_core.imaging.clip_files.masks import MaskReel, frame_masks
from tlals_core.imaging.clip_files.reader import LIMITS, kind_of, open_clip
from tlals_core.imaging.clip_files.repair import repair_frames
from tlals_core.imaging.clip_files.stacks import in_order, open_numbered
from tlals_core.imaging.clip_files.writer import write_clip, write_stills
from tlals_core.support.arrays import Mask
from tlals_core.support.atomic import drafted, together

USUAL_RATE = Fraction(25)


def rate_of(text: str | None, source: Path) -> Fraction:
    if text is None:
        return USUAL_RATE
    if not source.is_dir():
        raise click.UsageError("--rate is for a folder of numbered frames.")
    # Fraction would work out any power of ten, however large.
    if re.fullmatch(r"\d{1,6}(\.\d{1,9}|/[1-9]\d{0,5})?", text) and 0.001 <= Fraction(text) <= 1000:
        return Fraction(text)
    raise click.UsageError("--rate takes up to 1000 frames a second, as in 24 or 30000/1001.")


def usual_format(path: Path, settings: Settings) -> str:
    return formats.usual_format(FOLDER if path.is_dir() else str(kind_of(path)), settings.lossless)


def repair_clip(
    path: Path, target: Target, mask_files: MaskFiles, settings: Settings, rate: Fraction
) -> Record:
    """`path` may be a folder of numbered frames, and so may the target then."""
    began, marking, options = time.monotonic(), settings.marking, dict(settings.options)
    output = target.for_format(usual_format(path, settings))
    if not (is_to_folder := path.is_dir() and output.is_dir()):
        clip_format_for(output)
        target.check(path, usual_format(path, settings), settings.force, settings.save_mask)
    layout, shape, diagram = (options.pop(name) for name in ("layout", "shape", "diagram"))
    with about(path), together() as drafts, ExitStack() as stack:
        if layout != "patches" or shape or diagram:
            raise InputError("--layout, --shape and --diagram do not apply to a clip.")
        bar = stack.enter_context(_progress_bar())
        task = bar.add_task("Checking the clip", total=100)

        def checked(share: float) -> None:
            bar.update(task, completed=100 * share)

        if path.is_dir():
            files = in_order([file for file in images_in(path) if not mask_files.includes(file)])
            clip = open_numbered(files, rate, LIMITS, checked)
        else:
            clip = open_clip(path, watch=checked)
        stills = _still_outputs(files, clip, target, settings) if is_to_folder else []
        bar.reset(task, description="Repairing frames", total=clip.count)
        marks = _Marks(clip, mask_files.for_clip(path, clip.count), settings)
        reel = stack.enter_context(MaskReel()) if settings.save_mask else None

        def frames() -> Iterator[Frame]:
            for frame in repair_frames(
                marks,
                watch=lambda done: bar.update(task, completed=done),
                is_interlaced=clip.is_interlaced,
                fill_transparent=marking.transparent,
                **options,
            ):
                if reel:
                    reel.add(frame)
                yield frame

        if stills:
            losses = write_stills(frames(), stills, overwrite=settings.force)
        else:
            losses = write_clip(
                clip, frames(), output, lossless=settings.lossless, overwrite=settings.force
            )
            if clip_format_for(output) in MOVIES and not settings.lossless:
                losses += ("--lossless keeps every unmarked pixel as it is.",)
        is_untouched = not (marks.count or marks.has_gaps)
        is_in_place = is_same_file(output, path)
        if is_untouched and not stills and (is_in_place or clip_format_for(output) == clip.format):
            drafts.withdraw(output)  # Encoding may have changed it.
            losses = ()
            if not is_in_place:
                with drafted(output, overwrite=settings.force) as draft:
                    shutil.copyfile(path, draft)
        if reel:
            write_clip(*reel.like(clip), target.mask, overwrite=settings.force)
    notes = [*clip.notes, *marks.notes, *losses]
    if is_untouched:
        notes.append(
            NOTHING_FOUND if marking.auto else "Nothing is marked, so nothing was repaired."
        )
    return {
        "status": "repaired",
        "output": str(output),
        **({"mask": str(target.mask)} if reel else {}),
        "frames": clip.count,
        "marked_pixels": marks.count,
        "seconds": round(time.monotonic() - began, 3),
        "notes": notes,
    }


def _still_outputs(files: list[Path], clip: Clip, target: Target, settings: Settings) -> list[Path]:
    """One for each of a folder's frames, under its name."""
    format = target.format or clip.first.picture.lossless_format
    if settings.lossless and format not in LOSSLESS:
        raise InputError(f"With --lossless, frames are written as PNG or TIFF, not {format}.")
    outputs = [target.path / (file.stem + SUFFIXES[format][0]) for file in files]
    for file, output in zip(files, outputs, strict=True):
        target.inputs.check_output(output, settings.force, may_replace=[file])
    if settings.save_mask:
        target.inputs.check_output(target.mask, settings.force, filter(None, [target.own_mask]))
    return outputs


class _Marks:
    """Each frame with its mask, and what there is to say about them afterwards."""

    def __init__(self, clip: Clip, source: Path | list[Path] | None, settings: Settings) -> None:
        self.clip, self.source, self.settings = clip, source, settings
        self.count, self.has_gaps = 0, False
        self.notes: dict[str, None] = {}
        picture = clip.first.picture
        if picture.pixels.dtype.kind != "f":  # In floats, any later frame may have NaNs.
            settings.marking.check(picture)
        if settings.marking.transparent and picture.alpha is None:
            raise InputError("The clip has no transparent pixels to use as a mask.")

    def __iter__(self) -> Iterator[tuple[Frame, Mask]]:
        marking, workers = self.settings.marking, self.settings.options["workers"]
        by_content = marking.auto or marking.colour or marking.transparent
        last, marked, count = None, None, 0
        for frame, from_file in zip(frames_of(self.clip), self._from_files(), strict=True):
            if by_content or marked is None or from_file is not last:
                # A mask file alone needs no picture, which is slow to make of a movie's frame.
                picture = (frame if by_content else self.clip.first).picture
                marked = marking.marks(picture, from_file, self.clip.gain, workers)
                last, count = from_file, int(np.count_nonzero(marked))
            self.count += count
            self.has_gaps = self.has_gaps or frame.has_gaps
            yield frame, marked

    def _from_files(self) -> Iterator[Mask | None]:
        source, marking = self.source, self.settings.marking
        if source is None:
            yield from repeat(None, self.clip.count)
            return
        with about_mask(source[0].parent if isinstance(source, list) else source):
            masks = frame_masks(source, self.clip, invert=marking.invert, scale=marking.scale_mask)
            for file in masks(0):
                self.notes |= dict.fromkeys(file.notes)
                yield file.missing


def _progress_bar() -> bars.Progress:
    label, left = bars.TextColumn("{task.description}"), bars.TimeRemainingColumn()
    return bars.Progress(
        *(label, bars.BarColumn(), bars.MofNCompleteColumn(), left),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=600,  # Frames come in bursts, which may be a minute apart.
        disable=not sys.stderr.isatty(),
    )
