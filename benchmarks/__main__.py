from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click
import cv2
from threadpoolctl import threadpool_limits

from benchmarks import (
    arrays,
    clip_files,
    clips,
    damage,
    diagrams,
    entries,
    fit_speed,
    folders,
    growth,
    holes,
    images,
    latency,
    patch_speed,
    peak,
    ratings,
    series,
    untuned,
    workers,
)
from benchmarks.cases import photos
from tlals_app import warm_up
from tlals_core.support.arrays import Array


@dataclass(frozen=True)
class Given:
    photos: list[Array]
    metro: Path | None


PARTS: dict[str, Callable[[Given], None]] = {
    "quality": lambda given: images.quality(given.photos),
    "reshape": lambda given: images.reshape(given.photos),
    "fit-speed": lambda given: fit_speed.against_the_release(given.photos),
    "hidden": lambda _: diagrams.hidden(),
    "looking": lambda _: diagrams.looking(),
    "traps": lambda _: diagrams.traps(),
    "search": lambda given: images.search(given.photos),
    "growth": lambda _: growth.sizes(),
    "holes": lambda _: holes.texture(),
    "damage": lambda _: damage.finding(),
    "clips": lambda _: clips.comparison(),
    "movies": lambda _: clip_files.speed(),
    "folders": lambda _: folders.workers(),
    "first-run": lambda _: patch_speed.first_run(),
    "gaps": lambda given: untuned.gaps(given.metro),
    "containers": lambda given: untuned.containers(given.metro),
    "ratings": lambda _: ratings.comparison(),
    "series": lambda _: series.comparison(),
    "recovery": lambda _: arrays.recovery(),
    "solves": lambda _: arrays.solves(),
    "arrays": lambda _: arrays.real_data(),
    "entries": lambda _: entries.lists(),
    "workers": lambda _: workers.iterations(),
    "peak": lambda _: peak.shares(),
    "patch-peak": lambda _: patch_speed.hot_loops(),
    "latency": lambda _: latency.clicks(),
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--photos",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of images to use in place of scikit-image's.",
)
@click.option(
    "--metro",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The Hangzhou metro flows as a .mat file, for further rows in gaps and containers.",
)
def main(parts: tuple[str, ...], folder: Path | None, metro: Path | None) -> None:
    """Print the chosen PARTS, or all, as Markdown tables."""
    found = photos(folder)
    if not found:
        raise click.ClickException(f"There is no readable image in {folder}.")
    warm_up.run()
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        for part in parts or PARTS:
            PARTS[part](Given(found, metro))


if __name__ == "__main__":
    main()
