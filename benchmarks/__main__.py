from pathlib import Path

import click
import cv2
from threadpoolctl import threadpool_limits

from benchmarks import arrays, growth, images, latency
from benchmarks.cases import photos
from tlals_app import warm_up

PARTS = ("quality", "reshape", "search", "growth", "recovery", "solves", "arrays", "latency")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--photos",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of images to use in place of scikit-image's.",
)
def main(parts: tuple[str, ...], folder: Path | None) -> None:
    """Print the chosen PARTS, or all, as Markdown tables."""
    found = photos(folder)
    if not found:
        raise click.ClickException(f"There is no readable image in {folder}.")
    runs = {
        "quality": lambda: images.quality(found),
        "reshape": lambda: images.reshape(found),
        "search": lambda: images.search(found),
        "growth": growth.sizes,
        "recovery": arrays.recovery,
        "solves": arrays.solves,
        "arrays": arrays.real_data,
        "latency": latency.clicks,
    }
    warm_up.run()
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        for part in parts or PARTS:
            runs[part]()


if __name__ == "__main__":
    main()
