"""Thin curves, light or dark, each followed along its length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tlals_core.imaging.lines.sampling import lengths, sampled
from tlals_core.support.arrays import Array

LEAST_ODDS = -4.0  # the detector's, under which nothing is looked at
FAINTEST = 5.0  # levels by which a crest stands out from both its sides
SHORTEST = 7
LINK = 3.2  # pixels: a strand is followed across gaps this wide
SIDE = 2.5  # pixels from a crest to the ground beside it
_GREY = np.array([0.3, 0.5, 0.2], np.float32)


@dataclass(frozen=True, eq=False)
class Strands:
    """Each array has a row for each point on a crest."""

    points: Array
    normals: Array
    signs: Array  # 1 if it is light, and -1 if it is dark
    numbers: Array  # of its strand, from 0

    def across(self, image: Array, distances: Sequence[float]) -> Array:
        """Points x distances x channels."""
        steps = np.array(distances)[:, None] * self.normals[:, None]
        return sampled(image, self.points[:, None] + steps)

    def mean(self, values: Array) -> Array:
        """Along each strand."""
        return np.asarray(np.bincount(self.numbers, values) / np.bincount(self.numbers))

    def centred(self, values: Array) -> Array:
        return np.asarray(values - self.mean(values)[self.numbers])

    def spread(self, values: Array) -> Array:
        return np.asarray(np.sqrt(self.mean(self.centred(values) ** 2)))


def grey_of(rgb: Array) -> Array:
    return np.asarray(rgb @ _GREY)[..., None]


def strands_in(grey: Array, odds: Array) -> Strands:
    points, normals, signs = _crests(grey, odds)
    left, crest, right = (
        signs * sampled(grey, points + step * normals)[:, 0] for step in (-SIDE, 0, SIDE)
    )
    heights = crest - np.maximum(left, right)
    kept = np.flatnonzero(heights > FAINTEST)
    numbers = _linked(points[kept], normals[kept], signs[kept], heights[kept])
    is_long = np.bincount(numbers)[numbers] >= SHORTEST
    kept, numbers = kept[is_long], np.unique(numbers[is_long], return_inverse=True)[1]
    return Strands(points[kept], normals[kept], signs[kept], numbers)


def _crests(grey: Array, odds: Array) -> tuple[Array, Array, Array]:
    """Their points, normals and signs, from the second derivatives (Steger, 1998)."""
    blurred = ndimage.gaussian_filter(grey[..., 0], 0.9, truncate=3)
    y, x = np.nonzero(odds[1:-1, 1:-1] > LEAST_ODDS)
    near = blurred[y + np.arange(3)[:, None, None], x + np.arange(3)[:, None]]
    yy, xx = near[0, 1] + near[2, 1] - 2 * near[1, 1], near[1, 0] + near[1, 2] - 2 * near[1, 1]
    xy = (near[0, 0] + near[2, 2] - near[0, 2] - near[2, 0]) / 4
    signs = np.where(yy + xx < 0, 1, -1)
    angles = np.arctan2(-2 * signs * xy, -signs * (yy - xx)) / 2
    normals = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    bends = (np.abs(yy + xx) + np.hypot(yy - xx, 2 * xy)) / 2
    slopes = np.stack([near[2, 1] - near[0, 1], near[1, 2] - near[1, 0]], axis=1) / 2
    steps = (signs * np.vecdot(slopes, normals) / (bends + 1e-6))[:, None] * normals
    is_crest = (bends > FAINTEST / 4) & (np.abs(steps).max(axis=1) < 0.62)
    return (np.stack([y, x], axis=1) + 1 + steps)[is_crest], normals[is_crest], signs[is_crest]


def _linked(points: Array, normals: Array, signs: Array, heights: Array) -> Array:
    """A number for each point, shared by those that continue one another."""
    a, b = KDTree(points).query_pairs(LINK, output_type="ndarray").T
    apart = points[a] - points[b]
    aside = np.maximum(np.abs(np.vecdot(apart, normals[a])), np.abs(np.vecdot(apart, normals[b])))
    continues = (aside < 0.35 + 0.25 * lengths(apart)) & (signs[a] == signs[b])
    continues &= np.abs(np.vecdot(normals[a], normals[b])) > 0.75
    continues &= np.abs(np.log(heights[a] / heights[b])) < 0.8
    links = sparse.coo_array(
        (continues[continues], (a[continues], b[continues])), (len(points),) * 2
    )
    return np.asarray(connected_components(links, directed=False)[1])
