from pathlib import Path

import click
import numpy as np

from tlals_core.support.threads import single_threaded_blas
from training.descent import Descent, add_gradient, first_weights
from training.examples import CROP, Examples

BATCH = 12
REPORT_EVERY = 200
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("photos", type=FOLDER)
@click.argument("fonts", type=FOLDER)
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--steps", default=8000, show_default=True)
@click.option("--rate", default=0.015, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--start", type=click.Path(exists=True), help="Weights to go on from.")
def main(
    photos: Path, fonts: Path, output: Path, steps: int, rate: float, seed: int, start: str | None
) -> None:
    """Train the damage detector on a folder of clean PHOTOS and one of FONTS.

    CREDITS.md, beside this script, lists those behind the weights that ship.
    """
    rng = np.random.default_rng(seed)
    examples = Examples(sorted(photos.iterdir()), sorted(fonts.glob("*.ttf")), rng)
    weights = first_weights(rng)
    if start:
        weights = {name: values.astype(np.float32) for name, values in np.load(start).items()}
    descent, loss = Descent(weights), 0.0
    for step in range(1, steps + 1):
        gradient = {name: np.zeros_like(values) for name, values in weights.items()}
        for _ in range(BATCH):
            loss += add_gradient(gradient, weights, *examples.draw())
        descent.step(gradient, rate * min(step / 50, 1.01 - step / steps))
        if step % REPORT_EVERY == 0 or step == steps:
            click.echo(f"step {step}: loss {loss / (REPORT_EVERY * BATCH * CROP**2):.4f}")
            halves = {name: values.astype(np.float16) for name, values in weights.items()}
            np.savez_compressed(output, allow_pickle=False, **halves)
            loss = 0.0


if __name__ == "__main__":
    with single_threaded_blas():
        main()
