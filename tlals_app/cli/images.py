"""`tlals inpaint`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from tlals_app.cli import terminal
from tlals_app.cli.clips import rate_of, repair_clip, usual_format
from tlals_app.cli.cluster import Cluster, connected
from tlals_app.cli.marking import Marking, MaskFiles, images_in
from tlals_app.cli.photos import LOSSLESS, Order, Record, Settings
from tlals_app.cli.targets import (
    SUFFIXES,
    Target,
    folder_targets,
    guarded,
    is_clip_output,
    numbered_target,
    one_target,
)
from tlals_app.cli.terminal import EXISTING, tell
from tlals_core import InputError
from tlals_core.imaging.clip_files.reader import has_several_frames, is_movie
from tlals_core.imaging.inpainting import LAYOUTS
from tlals_core.imaging.patches.recipe import EFFORTS


@click.command()
@click.argument("source", type=EXISTING)
@click.option(
    "-o", "--output", type=click.Path(), help="A file or folder. Default: NAME-repaired.png."
)
@click.option("--auto", is_flag=True, help="Find dust, hairs, scratches and cracks, and fill them.")
@click.option("--sensitivity", type=click.FloatRange(0, 1), help="For --auto; 0.5.")
@click.option("--mask", type=EXISTING, help="A mask image (white is filled), or a folder of them.")
@click.option("--invert", is_flag=True, help="Fill the mask's black instead.")
@click.option("--scale-mask", is_flag=True, help="Resize a mask of another size.")
@click.option("--transparent", is_flag=True, help="Fill the transparent pixels.")
@click.option("--colour", "--color", help="Fill the pixels of this colour, such as '#ff00ff'.")
@click.option("--tolerance", type=click.IntRange(0, 255), default=20, help="For --colour; 20.")
@click.option("--grow", type=click.IntRange(0, 500), default=0, help="Widen the mask, in pixels.")
@click.option("--save-mask", is_flag=True, help="Write what was filled to OUTPUT_mask.png.")
@click.option("--texture/--no-texture", default=True, help="Give wide holes texture (the default).")
@click.option("--effort", type=click.Choice(EFFORTS), default="balanced", show_default=True)
@click.option("--layout", type=click.Choice(LAYOUTS), default="patches", show_default=True)
@click.option("--shape", help="For the reshape layout, such as 15x9x18x11x3.")
@terminal.diagram_option
@terminal.seed_option
@click.option("--workers", type=click.IntRange(1, 1024), help="Threads. Default: all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the photos over this Dask cluster.")
@click.option(
    "--frames", is_flag=True, help="Take animations, TIFF stacks and a folder's movies as clips."
)
@click.option(
    "--rate", metavar="FPS", help="Take a folder's numbered frames as a clip, at this rate."
)
@click.option("--lossless", is_flag=True, help="Keep every unmarked pixel of a movie as it is.")
@click.option(
    "--format",
    type=click.Choice(list(SUFFIXES), case_sensitive=False),
    help="Where the output has no name of its own. Default: lossless, or a clip's own.",
)
@terminal.force_option
@click.option("--skip-existing", is_flag=True, help="Pass over images whose output exists.")
@terminal.json_option
def inpaint(
    source: Path,
    output: str | None,
    format: str | None,
    frames: bool,
    rate: str | None,
    scheduler: str | None,
    skip_existing: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Repair the image or clip SOURCE, or every image in the folder SOURCE."""
    if options["force"] and skip_existing:
        raise click.UsageError("Give either --force or --skip-existing.")
    marking = Marking(**{name: options.pop(name) for name in Marking.__annotations__})
    diagram_file = terminal.diagram_file(options["diagram"])
    options["diagram"] = terminal.load_diagram(options["diagram"])
    flags = {name: options.pop(name) for name in ("force", "save_mask", "lossless")}
    batch = _Batch(
        Settings(marking, options, **flags), frames, skip_existing, rate_of(rate, source)
    )
    counts: Counter[str] = Counter()
    with connected(scheduler) if scheduler else nullcontext() as cluster:
        if is_one_clip := source.is_dir() and is_clip_output(output, frames, rate):
            targets = {source: numbered_target(source, output, format)}
        elif source.is_dir():
            targets = folder_targets(source, output, format, batch.masks, frames)
        else:
            targets = {source: one_target(source, output, format, batch.is_clip(source))}
        for path, record in batch.run(guarded(targets, batch.masks, diagram_file), cluster):
            _report({"input": str(path)} | record, as_json)
            counts[record["status"]] += 1
    if source.is_dir() and not (as_json or is_one_clip):
        tell(", ".join(f"{count} {status}" for status, count in counts.items()), as_result=True)
        if movies := len(images_in(source, True)) - len(images_in(source, frames)):
            tell(f"note: The folder's clips ({movies}) were passed over; --frames takes them in.")
    return int("failed" in counts)


class _Batch:
    def __init__(
        self, settings: Settings, frames: bool, skip_existing: bool, rate: Fraction
    ) -> None:
        self.settings, self.frames, self.skip_existing = settings, frames, skip_existing
        self.masks, self.rate = MaskFiles(settings.marking.mask), rate

    def is_clip(self, path: Path) -> bool:
        return path.is_dir() or (has_several_frames if self.frames else is_movie)(path)

    def run(
        self, targets: dict[Path, Target], cluster: Cluster | None
    ) -> Iterator[tuple[Path, Record]]:
        for place, (path, target) in enumerate(targets.items(), 1):
            try:
                record = self._one(path, target, cluster)
            except (InputError, MemoryError) as error:
                record = _failure(path, error)
            if record:
                yield path, record
            for order, done in cluster.finished(place == len(targets)) if cluster else ():
                try:
                    if isinstance(done, Exception):
                        raise done
                    record = done.save(self.settings.force)
                except (InputError, MemoryError) as error:
                    record = _failure(order.path, error)
                yield order.path, record

    def _one(self, path: Path, target: Target, cluster: Cluster | None) -> Record | None:
        """None, if it was left to the cluster."""
        is_clip = self.is_clip(path)
        formats = (usual_format(path, self.settings),) if is_clip else LOSSLESS
        if self.skip_existing and (done := target.existing(*formats)):
            return {"status": "skipped", "output": str(done)}
        if is_clip:
            return repair_clip(path, target, self.masks, self.settings, self.rate)
        order = Order.of(path, target, self.masks, self.settings)
        if cluster:
            cluster.submit(order)
            return None
        with terminal.progress_bar(path.name) as show:
            return order.carry_out(show).save(self.settings.force)


def _failure(path: Path, error: Exception) -> Record:
    cause = str(error) if isinstance(error, InputError) else f"{path}: Out of memory."
    return {"status": "failed", "error": cause}


def _report(record: Record, as_json: bool) -> None:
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
