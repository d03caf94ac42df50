"""Sheets of damage: what the detector is to find."""

import numpy as np

from tlals_core.support.arrays import Array
from training.sheets import Rng, Sheet, any_way, anywhere, between, drift, oval, walk


def dust(rng: Rng) -> Array:
    sheet, typical, faintest = Sheet(), between(rng, 0.45, 2.4), rng.uniform(0.15, 1)
    roughness = rng.uniform(0, 0.4)
    for _ in range(int(between(rng, 12, 260) / typical)):
        radius = min(typical * rng.lognormal(0, 0.4), 6)
        radii = radius, radius * between(rng, 0.4, 1.3)
        outline = oval(anywhere(rng), radii, any_way(rng), roughness * drift(rng, 20, 3))
        sheet.blob(outline, rng.uniform(faintest, 1.05))
    return sheet.cover()


def hairs(rng: Rng) -> Array:
    sheet, typical, width = Sheet(), between(rng, 3, 30), between(rng, 0.6, 1.8)
    for _ in range(int(between(rng, 40, 250) / typical) + 1):
        count = int(typical * rng.lognormal(0, 0.5)) + 3
        curl = drift(rng, count, rng.uniform(3, 10)) * between(rng, 0.1, 0.4)
        path = walk(anywhere(rng), any_way(rng) + np.cumsum(curl), 1.5)
        opacity = rng.uniform(0.45, 1) * (1 + 0.15 * drift(rng, count, 4))
        sheet.line(path, width * rng.uniform(0.7, 1.3), opacity)
    return sheet.cover()


def scratches(rng: Rng) -> Array:
    sheet, way, spread = Sheet(), any_way(rng), rng.choice([0.05, 3, 3])
    for _ in range(int(between(rng, 2, 12))):
        count, width = int(between(rng, 6, 160)), between(rng, 0.5, 3)
        bend = np.cumsum(rng.normal(0, 0.002) + between(rng, 0.002, 0.06) * drift(rng, count, 5))
        path = walk(anywhere(rng), way + rng.normal(0, spread) + bend)
        uneven = rng.uniform(0, 0.4) * drift(rng, count, between(rng, 1, 6))
        sheet.line(path, width * np.exp(uneven / 2), rng.uniform(0.45, 1.1) * (1 + uneven))
    return sheet.cover()


def cracks(rng: Rng) -> Array:
    sheet, raggedness = Sheet(), rng.uniform(0.05, 1)

    def crack(start: Array, way: float, count: int, width: float) -> None:
        wander = np.cumsum(rng.normal(0, between(rng, 0.05, 0.16), count))
        jags = raggedness * 0.45 * drift(rng, count, between(rng, 1, 5))
        path = walk(start, way + wander + jags)
        widths = width * np.exp(raggedness * 0.45 * drift(rng, count, between(rng, 1.5, 10)))
        opacity = rng.uniform(0.55, 1.15) * (1 + raggedness * 0.22 * drift(rng, count, 3))
        for at in rng.integers(count, size=rng.poisson(raggedness * count / 30) * (width > 1.2)):
            turn = way + wander[at] + rng.normal(0, 0.7)
            crack(path[at], turn, int(count * rng.uniform(0.1, 0.6)) + 3, width * 0.5)
        sheet.line(path, np.minimum(widths, 11), opacity * min(0.55 + width / 3, 1))
        for at in rng.integers(count, size=rng.poisson(raggedness**2 * count / 50)):
            radii = min(width * rng.uniform(0.8, 2.5), 11), min(width * rng.uniform(0.6, 1.3), 7)
            sheet.blob(oval(path[at], radii, way + wander[at], 0.3 * drift(rng, 20, 2)))

    for _ in range(int(between(rng, 2, 8))):
        crack(anywhere(rng), any_way(rng), int(between(rng, 25, 170)), between(rng, 0.8, 5.5))
    return sheet.cover()
