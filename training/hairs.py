"""Training the judge of strands, after the detector: `python -m training.hairs --help`."""

import io
from functools import partial
from pathlib import Path

import click
import numpy as np
from PIL import Image
from scipy import ndimage, optimize
from scipy.special import expit

from tlals_core.imaging.damage.close_look import close_odds
from tlals_core.imaging.damage.hairs import measures
from tlals_core.imaging.damage.strands import grey_of, strands_in
from tlals_core.support.arrays import Array
from tlals_core.support.threads import single_threaded_blas
from training import lookalikes
from training.examples import at_several_sizes, over
from training.sheets import SIDE, Rng, Sheet, any_way, anywhere, between, drift, walk

HIDDEN = 16
DECAY = 2.0
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def loose_hairs(rng: Rng) -> Array:
    """From tight curls of lint to long hairs that are nearly straight between their kinks."""
    sheet = Sheet()
    for _ in range(rng.integers(1, 7)):
        count = int(between(rng, 10, 70))
        curl = drift(rng, count, between(rng, 3, 20)) * between(rng, 0.03, 0.3)
        for at in rng.integers(count, size=rng.poisson(0.6)):
            kink = np.exp(-np.abs(np.arange(count) - at) / between(rng, 0.6, 4))
            curl += rng.uniform(-3, 3) * kink / kink.sum()
        path = walk(anywhere(rng), any_way(rng) + np.cumsum(curl), 1.5)
        opacity = rng.uniform(0.45, 1) * (1 + rng.uniform(0, 0.15) * drift(rng, count, 4))
        sheet.line(path, between(rng, 0.7, 2.2), opacity)
    return sheet.cover()


def scan(rng: Rng, photos: list[Array], fonts: list[Path]) -> tuple[Array, Array]:
    """A piece of a photo under some hairs, and how much of each pixel they cover."""
    whole = photos[rng.integers(len(photos))]
    top, left = (rng.integers(side - SIDE + 1) for side in whole.shape[:2])
    photo = np.rot90(whole[top : top + SIDE, left : left + SIDE], int(rng.integers(4))) / 255
    photo = photo[..., rng.permutation(3)] if rng.random() < 0.3 else photo
    photo = photo ** between(rng, 0.7, 1.4)
    text = partial(lookalikes.text, fonts=fonts)
    for make in (
        text,
        lookalikes.handwriting,
        lookalikes.wires,
        lookalikes.whiskers,
        lookalikes.trim,
    ):
        if rng.random() < 0.15:
            colour = rng.choice([rng.uniform(0.7, 1), rng.uniform(0, 0.25)]) + rng.normal(
                0, 0.04, 3
            )
            cover = ndimage.gaussian_filter(make(rng) / 255, rng.uniform(0.3, 0.7))
            photo = over(photo, colour.clip(0, 1), cover * rng.uniform(0.5, 1))
    paper = rng.uniform(0.85, 1) * (1 - rng.uniform(0, 0.15) * np.array([0, 0.3, 1]))
    dirt = rng.uniform(0, 0.2) * np.array([1, rng.uniform(0.8, 1), rng.uniform(0.6, 1)])
    covered = np.zeros((SIDE, SIDE))
    for colour in (paper, dirt):
        cover = ndimage.gaussian_filter(loose_hairs(rng) / 255, rng.uniform(0.2, 0.7))
        photo, covered = over(photo, colour, cover), np.maximum(covered, cover)
    if rng.random() < 0.2:
        photo = grey_of(photo).repeat(3, axis=2)
    photo = photo + rng.normal(0, between(rng, 0.001, 0.015), (SIDE, SIDE, 1))
    pixels = np.rint(photo.clip(0, 1) * 255).astype(np.uint8)
    if rng.random() < 0.25:
        Image.fromarray(pixels).save(
            file := io.BytesIO(), "JPEG", quality=int(rng.integers(70, 96))
        )
        pixels = np.asarray(Image.open(file))
    return pixels, covered


def labelled(pixels: Array, covered: Array) -> Array:
    """A row for each strand: whether it is a hair, its length, and its measures."""
    rgb, odds = pixels.astype(np.float32), close_odds(Image.fromarray(pixels), 1)
    strands = strands_in(grey_of(rgb), odds)
    is_hair = strands.mean(covered[*np.rint(strands.points).astype(int).T] > 0.1) > 0.6
    return np.column_stack([is_hair, np.bincount(strands.numbers), measures(strands, rgb, odds)])


def fitted(rows: Array, rng: Rng) -> dict[str, Array]:
    """By cross-entropy, with long strands counting more."""
    truth, importance, values = rows[:, 0], np.sqrt(rows[:, 1] / 15), rows[:, 2:]
    means, spreads = values.mean(axis=0), values.std(axis=0)
    inputs = np.c_[(values - means) / spreads, np.ones(len(rows))]

    def parts(weights: Array) -> tuple[Array, Array, float]:
        return weights[: -HIDDEN - 1].reshape(-1, HIDDEN), weights[-HIDDEN - 1 : -1], weights[-1]

    def loss(weights: Array) -> tuple[float, Array]:
        inner, outer, bias = parts(weights)
        hidden = np.tanh(inputs @ inner)
        odds = hidden @ outer + bias
        slope = importance * (expit(odds) - truth)
        back = inputs.T @ (slope[:, None] * outer * (1 - hidden**2))
        gradient = np.r_[back.ravel(), slope @ hidden, slope.sum()] + DECAY * weights
        entropy = importance @ np.logaddexp(0, (1 - 2 * truth) * odds)
        return entropy + DECAY / 2 * weights @ weights, gradient

    start = rng.normal(0, 0.2, (inputs.shape[1] + 1) * HIDDEN + 1)
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300})
    inner, outer, bias = parts(best.x)
    scaled = inner[:-1] / spreads[:, None]
    return {
        "inner": scaled,
        "inner.bias": inner[-1] - means @ scaled,
        "outer": outer,
        "outer.bias": np.array(bias),
    }


@click.command()
@click.argument("photos", type=FOLDER)
@click.argument("fonts", type=FOLDER)
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--scans", default=900, show_default=True)
def main(photos: Path, fonts: Path, output: Path, scans: int) -> None:
    """Train the judge on a folder of clean PHOTOS and one of FONTS."""
    rng, faces = np.random.default_rng(0), sorted(fonts.glob("*.ttf"))
    sizes = [size for path in sorted(photos.iterdir()) for size in at_several_sizes(path)[:5]]
    sizes = [size for size in sizes if min(size.shape[:2]) >= SIDE]
    rows = np.vstack([labelled(*scan(rng, sizes, faces)) for _ in range(scans)])
    click.echo(f"{len(rows)} strands, of which {rows[:, 0].sum():.0f} are hairs")
    np.savez_compressed(output, allow_pickle=False, **fitted(rows, rng))


if __name__ == "__main__":
    with single_threaded_blas():
        main()
