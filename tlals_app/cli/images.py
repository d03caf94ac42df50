"""`tlals inpaint`."""

import os
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from tlals_app.cli import terminal
from tlals_app.cli.marking import Marking, images_in
from tlals_app.cli.terminal import EXISTING, about, check_output, tell
from tlals_core import InputError, StopReason
from tlals_core.imaging.files import OUTPUT_FORMATS, format_for, read_image, write_image
from tlals_core.imaging.files.formats import FORMATS
from tlals_core.imaging.inpainting import LAYOUTS
from tlals_core.imaging.patches.recipe import EFFORTS
from tlals_core.imaging.repair import repair

_LOSSLESS = ("PNG", "TIFF")


@dataclass(frozen=True)
class Target:
    """Where a result goes: to `path` itself, or to `path` plus the suffix of its format."""

    path: Path
    is_whole: bool = False
    format: str | None = None

    def for_format(self, lossless: str) -> Path:
        suffix = "" if self.is_whole else FORMATS[self.format or lossless].suffixes[0]
        return self.path.with_name(self.path.name + suffix)

    def existing(self) -> Path | None:
        return next((path for path in map(self.for_format, _LOSSLESS) if path.is_file()), None)


@click.command()
@click.argument("source", type=EXISTING)
@click.option(
    "-o", "--output", type=click.Path(), help="A file or folder. Default: NAME-repaired.png."
)
@click.option("--mask", type=EXISTING, help="A mask image (white is filled), or a folder of them.")
@click.option("--invert", is_flag=True, help="Fill the mask's black instead.")
@click.option("--scale-mask", is_flag=True, help="Resize a mask of another size.")
@click.option("--transparent", is_flag=True, help="Fill the transparent pixels.")
@click.option("--colour", "--color", help="Fill the pixels of this colour, such as '#ff00ff'.")
@click.option("--tolerance", type=click.IntRange(0, 255), default=20, help="For --colour; 20.")
@click.option("--grow", type=click.IntRange(0, 500), default=0, help="Widen the mask, in pixels.")
@click.option("--effort", type=click.Choice(EFFORTS), default="balanced", show_default=True)
@click.option("--layout", type=click.Choice(LAYOUTS), default="patches", show_default=True)
@click.option("--shape", help="For the reshape layout, such as 15x9x18x11x3.")
@terminal.diagram_option
@terminal.seed_option
@click.option("--workers", type=click.IntRange(1, 1024), help="Default: all cores.")
@click.option(
    "--format",
    type=click.Choice(OUTPUT_FORMATS, case_sensitive=False),
    help="Where the output has no name of its own. Default: lossless.",
)
@terminal.force_option
@click.option("--skip-existing", is_flag=True, help="Pass over images whose output exists.")
@terminal.json_option
def inpaint(
    source: Path,
    output: str | None,
    format: str | None,
    force: bool,
    skip_existing: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Repair the image SOURCE, or every image in the folder SOURCE."""
    if force and skip_existing:
        raise click.UsageError("Give either --force or --skip-existing.")
    marking = Marking(**{name: options.pop(name) for name in Marking.__annotations__})
    options["diagram"] = terminal.load_diagram(options["diagram"])
    if output and output.endswith(("/", os.sep)):
        _make_folder(Path(output))
    counts: Counter[str] = Counter()
    for path, target in _targets(source, Path(output) if output else None, format, marking).items():
        record: dict[str, Any] = {"input": str(path)}
        try:
            if skip_existing and (done := target.existing()):
                record |= {"status": "skipped", "output": str(done)}
            else:
                record |= _repair(path, target, marking, force, options)
        except (InputError, MemoryError) as error:
            cause = str(error) if isinstance(error, InputError) else f"{path}: Out of memory."
            record |= {"status": "failed", "error": cause}
        _report(record, as_json)
        counts[record["status"]] += 1
    if source.is_dir() and not as_json:
        tell(", ".join(f"{count} {status}" for status, count in counts.items()), as_result=True)
    return int("failed" in counts)


def _make_folder(folder: Path) -> None:
    with about(folder):
        folder.mkdir(parents=True, exist_ok=True)


def _targets(
    source: Path, output: Path | None, format: str | None, marking: Marking
) -> dict[Path, Target]:
    if not source.is_dir():
        if output is None:
            return {source: Target(source.with_name(f"{source.stem}-repaired"), format=format)}
        if output.is_dir():
            return {source: Target(output / source.stem, format=format)}
        if format not in (None, format_for(output)):
            raise click.UsageError(f"--format {format} contradicts the name {output}.")
        return {source: Target(output, is_whole=True)}
    if output is None:
        raise click.UsageError("For a folder, name the output folder with -o.")
    if not (paths := [path for path in images_in(source) if not marking.is_mask(path)]):
        raise InputError(f"There are no images in {source}.")
    _make_folder(output)
    # photo.jpg and photo.png must not share an output.
    stems = Counter(path.stem.casefold() for path in paths)
    return {
        path: Target(
            output / (path.name if stems[path.stem.casefold()] > 1 else path.stem), format=format
        )
        for path in paths
    }


def _repair(
    path: Path, target: Target, marking: Marking, force: bool, options: dict[str, Any]
) -> dict[str, Any]:
    began = time.monotonic()
    with about(path):
        picture = read_image(path)
    output = target.for_format(picture.lossless_format)
    check_output(output, force)
    with about(path), terminal.progress_bar(path.name) as show:
        marked, mask_notes = marking.marks(path, picture)
        mended, result = repair(
            picture, marked, fill_transparent=marking.transparent, callback=show, **options
        )
    notes = [*picture.notes, *mask_notes, *result.notes]
    notes += [result.message] * (result.stop_reason is not StopReason.FINISHED)
    notes += write_image(mended, output, overwrite=force)
    return {
        "status": "repaired",
        "output": str(output),
        "marked_pixels": int(np.count_nonzero(marked)),
        **terminal.outcome_record(result, result.diagram),
        "seconds": round(time.monotonic() - began, 3),
        "notes": notes,
    }


def _report(record: dict[str, Any], as_json: bool) -> None:
    if record["status"] == "failed":
        tell(f"error: {record['error']}")
    if as_json:
        terminal.print_json(record)
    elif record["status"] == "skipped":
        tell(f"{record['input']}: skipped, since {record['output']} exists", as_result=True)
    elif record["status"] == "repaired":
        tell(f"{record['input']} -> {record['output']} ({record['seconds']:.1f} s)", as_result=True)
        for note in record["notes"]:
            tell(f"note: {note}")
