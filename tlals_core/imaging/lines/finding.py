"""The curves that run through a hole, found at several sizes of the photo."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from tlals_core.imaging.gaps import eroded, grown
from tlals_core.imaging.lines.ends import ends_at
from tlals_core.imaging.lines.gap import Curve, Gap
from tlals_core.imaging.lines.pairing import curves_between
from tlals_core.imaging.lines.sampling import evenly, is_on
from tlals_core.support.arrays import Array

COARSEST_DEPTH = 24
MOST_SIZES = 4
WORST_COST, CROSSING_COST = 0.5, -1.5  # in log-odds
COARSER_COST = 1.5  # for each halving, which makes a chance pair look likelier
GRAZING = 13  # a curve that no square this wide fits around is left to the patches


def curves_through(gap: Gap, depth: float) -> list[Curve]:
    """Where two of them clash, the sharper is kept, or else the likelier."""
    deep, kept = eroded(gap.hole, (GRAZING, GRAZING)), list[tuple[Curve, KDTree]]()
    for curve in sorted(_candidates(gap, depth), key=lambda curve: (curve.scale, curve.cost)):
        points = curve.points[is_on(gap.hole, curve.points)]
        clashes = (_clash(curve, other, tree.query(points)[0]) for other, tree in kept)
        if is_on(deep, points).any() and not any(clashes):
            kept.append((curve, KDTree(points)))
    return [curve for curve, _ in kept]


def _candidates(gap: Gap, depth: float) -> Iterator[Curve]:
    coarsest = max(math.ceil(math.log2(depth / COARSEST_DEPTH)), 1)
    for level in range(coarsest + 1):
        if level > coarsest - MOST_SIZES and min(gap.hole.shape) > 8:
            scale, handicap = 2**level, COARSER_COST * np.clip(level + 2 - coarsest, 0, level)
            for curve in curves_between(ends_at(gap), grown(gap.hole, 9), WORST_COST - handicap):
                points = evenly((curve.points + 0.5) * scale - 0.5)
                yield Curve(points, curve.cost + handicap, scale)
        gap = gap.halved()


def _clash(curve: Curve, other: Curve, distances: Array) -> bool:
    if curve.scale > other.scale and np.mean(distances < 1.5 * curve.scale) > 0.4:
        return True
    is_doubtful = curve.cost > CROSSING_COST or np.mean(distances < 2) > 0.25
    return bool(distances.min() < 1 and is_doubtful)
