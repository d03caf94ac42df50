"""Replacing the smooth estimate in wide holes by texture, from coarse to fine."""

from collections.abc import Iterator, Sequence

import numpy as np

from tlals_core.imaging.texture.holes import FEWEST_SOURCES, Site
from tlals_core.imaging.texture.scale import Collage, Scene, roughness
from tlals_core.support.arrays import Array

COARSEST_DEPTH = 12  # a piece then reaches from the rim to the middle
COARSEST_ROUNDS, ROUNDS = 6, 3


def add_texture(image: Array, sites: Sequence[Site], rng: np.random.Generator) -> Iterator[float]:
    """Change the holes of `image`, the estimate, in place. Yields the share of the work done."""
    areas = [int(site.hole.sum()) for site in sites]
    done = 0
    for site, area in zip(sites, areas, strict=True):
        for fraction in _fill(image[site.box], site, rng):
            yield (done + fraction * area) / sum(areas)
        done += area


def _fill(image: Array, site: Site, rng: np.random.Generator) -> Iterator[float]:
    scenes = [Scene(image, roughness(image), site.hole, site.unknown, site.depth)]
    while scenes[-1].depth > COARSEST_DEPTH:
        smaller = scenes[-1].halved()
        if np.count_nonzero(smaller.usable) < FEWEST_SOURCES:
            break
        scenes.append(smaller)
    collage = None
    for level, scene in reversed(list(enumerate(scenes))):
        rounds = ROUNDS if collage else COARSEST_ROUNDS
        collage = Collage(scene, collage, rng)
        for done, step in enumerate([collage.grow] + [collage.refine] * rounds, 1):
            step()
            # Each scale has four times the pixels of the one before.
            yield (1 + 3 * done / (rounds + 2)) / 4 ** (level + 1)
    assert collage is not None
    collage.sharpen()
    image[site.hole] = collage.image[site.hole]
    yield 1.0
