"""Repairing one clip, a few frames at a time."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import repeat
from pathlib import Path

import numpy as np
from rich import progress as bars
from rich.console import Console

from tlals_app.cli.marking import NOTHING_FOUND, MaskFiles, about_mask
from tlals_app.cli.outputs import is_same_file
from tlals_app.cli.photos import Record, Settings
from tlals_app.cli.targets import Target
from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.imaging.clip_files import formats
from tlals_core.imaging.clip_files.background import frames_of
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import MOVIES, clip_format_for
from tlals_core.imaging.clip_files.masks import MaskReel, frame_masks
from tlals_core.imaging.clip_files.reader import kind_of, open_clip
from tlals_core.imaging.clip_files.repair import repair_frames
from tlals_core.imaging.clip_files.writer import write_clip
from tlals_core.support.arrays import Mask
from tlals_core.support.atomic import drafted, together


def usual_format(path: Path, settings: Settings) -> str:
    return formats.usual_format(str(kind_of(path)), settings.lossless)


def repair_clip(path: Path, target: Target, mask_files: MaskFiles, settings: Settings) -> Record:
    began, marking, options = time.monotonic(), settings.marking, dict(settings.options)
    output = target.for_format(usual_format(path, settings))
    clip_format_for(output)
    target.check(path, usual_format(path, settings), settings.force, settings.save_mask)
    layout, shape, diagram = (options.pop(name) for name in ("layout", "shape", "diagram"))
    with about(path), together() as drafts, ExitStack() as stack:
        if layout != "patches" or shape or diagram:
            raise InputError("--layout, --shape and --diagram do not apply to a clip.")
        bar = stack.enter_context(_progress_bar())
        task = bar.add_task("Checking the clip", total=100)
        clip = open_clip(path, watch=lambda share: bar.update(task, completed=100 * share))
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

        losses = write_clip(
            clip, frames(), output, lossless=settings.lossless, overwrite=settings.force
        )
        if clip_format_for(output) in MOVIES and not settings.lossless:
            losses += ("--lossless keeps every unmarked pixel as it is.",)
        is_untouched = not (marks.count or marks.has_gaps)
        is_in_place = is_same_file(output, path)
        if is_untouched and (is_in_place or clip_format_for(output) == clip.format):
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
