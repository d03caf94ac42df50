"""Replacing the smooth estimate in wide holes by texture, from coarse to fine."""

from collections.abc import Iterator, Sequence

import numpy as np

from tlals_core.imaging.texture.holes import Site
from tlals_core.imaging.texture.scale import Collage, Scene, roughness
from tlals_core.support.arrays import Array

COARSEST_DEPTH = 12  # a piece then reaches from the rim to the middle
AMPLE_SOURCES = 1000
# In a deeper hole only the rim grows: streaks would overrun the coarser shapes.
GROWING_DEPTH, RIM = 56, 10
COARSEST_ROUNDS, ROUNDS = 6, 3


def add_texture(
    image: Array, sites: Sequence[Site], drawn: Array, rng: np.random.Generator
) -> Iterator[float]:
    """Change the holes of `image`, the estimate, in place. Yields the share of the work done."""
    areas = [int(site.hole.sum()) for site in sites]
    done = 0
    for site, area in zip(sites, areas, strict=True):
        for fraction in _fill(image[site.box], site, drawn[site.box], rng):
            yield (done + fraction * area) / sum(areas)
        done += area


def _fill(image: Array, site: Site, drawn: Array, rng: np.random.Generator) -> Iterator[float]:
    scenes = [
        Scene(
            image,
            roughness(image),
            site.hole,
            site.unknown,
            drawn.astype(np.float32)[..., None],
            site.depth,
        )
    ]
    while scenes[-1].depth > COARSEST_DEPTH:
        smaller = scenes[-1].halved()
        if np.count_nonzero(smaller.usable) < AMPLE_SOURCES:
            break
        scenes.append(smaller)
    collage = None
    for level, scene in reversed(list(enumerate(scenes))):
        coarser, collage = collage, Collage(scene, collage, rng)
        collage.grow(RIM if coarser and scene.depth > GROWING_DEPTH else np.inf)
        rounds = ROUNDS if coarser else COARSEST_ROUNDS
        rounds = 1 if coarser and scene.depth > 2 * GROWING_DEPTH else rounds
        for done in range(rounds):
            collage.refine()
            # Each scale has four times the pixels of the one before.
            yield (1 + 3 * (done + 1) / (rounds + 1)) / 4 ** (level + 1)
    assert collage is not None
    collage.sharpen()
    image[site.hole] = collage.image[site.hole]
    yield 1.0
