"""Repairing one photo. The work itself touches no file, so another machine can do it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tlals_app.cli.marking import NOTHING_FOUND, Marking, MaskFiles, about_mask
from tlals_app.cli.outputs import is_same_file
from tlals_app.cli.targets import Target
from tlals_app.cli.terminal import about, outcome_record
from tlals_core import InputError, StopReason
from tlals_core.imaging import masks
from tlals_core.imaging.clip_files.formats import ANIMATIONS, MOVIES
from tlals_core.imaging.files import Picture, encode_image, format_for, read_image
from tlals_core.imaging.files.picture import FIRST_FRAME
from tlals_core.imaging.files.reader import read_file
from tlals_core.imaging.repair import has_gaps, repair
from tlals_core.solver.progress import Callback
from tlals_core.support.arrays import Mask
from tlals_core.support.atomic import together, write_atomically

LOSSLESS = ("PNG", "TIFF")

Record = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    """`options` are those of `inpaint`."""

    marking: Marking
    options: dict[str, Any]
    force: bool
    save_mask: bool
    lossless: bool


@dataclass(frozen=True)
class Repaired:
    record: Record
    files: dict[Path, bytes]

    def save(self, force: bool) -> Record:
        # The photo appears last, since --skip-existing takes it to mean that all is done.
        with together():
            for path, content in self.files.items():
                write_atomically(path, content, overwrite=force)
        return self.record


@dataclass(frozen=True)
class Order:
    """`refusals` say why an output may not be written: which it is depends on the pixels.

    `in_place` is the output that is the photo's own file, if there is one.
    """

    path: Path
    content: bytes
    mask: tuple[Path, bytes] | None
    target: Target
    refusals: dict[str, str]
    in_place: Path | None
    settings: Settings

    @staticmethod
    def of(path: Path, target: Target, mask_files: MaskFiles, settings: Settings) -> "Order":
        with about(path):
            if target.format in MOVIES:
                raise InputError(f"{target.format} is a format for clips, and this is a still.")
            content, mask = read_file(path), None
            if mask_path := mask_files.for_image(path):
                mask = mask_path, read_file(mask_path)
        refusals = {}
        for format in LOSSLESS:
            try:
                target.check(path, format, settings.force, settings.save_mask)
            except InputError as error:
                refusals[format] = str(error)
        outputs = map(target.for_format, LOSSLESS)
        in_place = next((output for output in outputs if is_same_file(output, path)), None)
        return Order(path, content, mask, target, refusals, in_place, settings)

    def carry_out(self, callback: Callback | None = None) -> Repaired:
        began, marking, options = time.monotonic(), self.settings.marking, self.settings.options
        with about(self.path):
            picture = read_image(self.content)
        if refusal := self.refusals.get(picture.lossless_format):
            raise InputError(refusal)
        output, notes = self.target.for_format(picture.lossless_format), list(picture.notes)
        if FIRST_FRAME in notes and picture.format in ANIMATIONS:
            notes[notes.index(FIRST_FRAME)] += " --frames repairs them all."
        with about(self.path):
            marking.check(picture)
            if self.settings.lossless and format_for(output) not in (*LOSSLESS, "WEBP", "BMP"):
                raise InputError(
                    f"{format_for(output)} is not lossless: write a .png or .tif file."
                )
            if marking.transparent:
                masks.transparent_mask(picture)  # Raises, if there is none.
            from_file = self._read_mask(picture, notes)
            marked = marking.marks(picture, from_file, picture.brightening(), options["workers"])
            is_untouched = not (marked.any() or has_gaps(picture))
            if output == self.in_place and FIRST_FRAME in picture.notes and not is_untouched:
                raise InputError(
                    "Its first frame would replace them all. Give --frames, or another output."
                )
            mended, result = repair(
                picture, marked, fill_transparent=marking.transparent, callback=callback, **options
            )
        notes += result.notes
        if result.stop_reason is not StopReason.FINISHED:
            notes.append(NOTHING_FOUND if is_untouched and marking.auto else result.message)
        files = {}
        if is_untouched and output == self.in_place:
            pass
        elif is_untouched and format_for(output) == picture.format:
            files[output] = self.content  # To encode a JPEG again would change it.
        else:
            encoded = encode_image(mended, format_for(output))
            files[output] = encoded.data
            notes += encoded.notes
        record: Record = {"status": "repaired", "output": str(output)}
        if self.settings.save_mask:
            files[self.target.mask] = masks.encode_mask(marked)
            record["mask"] = str(self.target.mask)
        record |= {
            "marked_pixels": int(np.count_nonzero(marked)),
            **outcome_record(result, result.diagram),
            "seconds": round(time.monotonic() - began, 3),
            "notes": notes,
        }
        return Repaired(record, files)

    def _read_mask(self, picture: Picture, notes: list[str]) -> Mask | None:
        if self.mask is None:
            return None
        (path, content), marking = self.mask, self.settings.marking
        with about_mask(path):
            file = masks.read_mask(
                content,
                (picture.pixels.shape[0], picture.pixels.shape[1]),
                invert=marking.invert,
                scale=marking.scale_mask,
                orientation=picture.orientation,
            )
        notes += file.notes
        return file.missing
