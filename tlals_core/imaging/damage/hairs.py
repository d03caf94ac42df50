"""Which strands are loose hairs: a small network judges each by its measures as a whole.

A hair curls, is even along its length, and has nothing to do with what lies beside it. A whisker,
a wire or a rim fails in one of these, which the detector, seeing a stretch at a time, cannot tell.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from tlals_core.imaging.damage.detector import Weights, trained_weights
from tlals_core.imaging.damage.strands import SIDE, Strands, grey_of, strands_in
from tlals_core.imaging.lines.sampling import lengths, sampled, turned, unit
from tlals_core.support.arrays import Array
from tlals_core.support.threads import ordered_map

NO_HAIR = -12.0  # in log-odds
BAND, MARGIN = 512, 64  # rows
_LIKELY = 2.0  # in log-odds
_DOUBTS = (5.0, 1.0)  # of each strand, where there are no hairs and where there are several
_PIXELS_PER_LOOKALIKE = 4e5
_NEARBY = (-10, -8, -6, -4, 4, 6, 8, 10)
_LIGHT, _DARK = 245, 15


def hair_odds(rgb: Array, odds: Array, workers: int) -> Array:
    """H x W float32 log-odds, from the photo and the detector's."""

    def in_band(top: int) -> Array:
        above = min(top, MARGIN)
        rows = slice(top - above, top + BAND + MARGIN)
        return _drawn(rgb[rows].astype(np.float32), odds[rows])[above : above + BAND]

    tops = range(0, len(rgb), BAND)
    hairs = np.vstack(list(ordered_map(in_band, tops, min(workers, len(tops)))))
    hairs -= _doubt(hairs, odds)
    return hairs


def _doubt(hairs: Array, odds: Array) -> float:
    """Hairs come in numbers, and a clean photo has a strand or two that look like one.

    Those that the detector is sure of are more often cracks, and do not count.
    """
    labels, count = ndimage.label(hairs > _LIKELY, np.ones((3, 3)))
    found = labels > 0
    surplus = np.bincount(labels[found], odds[found] - _LIKELY, count + 1)
    chance = max(hairs.size / _PIXELS_PER_LOOKALIKE, 1)
    return float(np.interp(np.count_nonzero(surplus < 0), [chance, 2 * chance + 2], _DOUBTS))


def _drawn(rgb: Array, odds: Array) -> Array:
    plane, strands = np.full(odds.shape, NO_HAIR, np.float32), strands_in(grey_of(rgb), odds)
    if not len(strands.points):
        return plane
    judged = judge(measures(strands, rgb, odds), trained_weights("hairs"))
    np.maximum.at(plane, tuple(np.rint(strands.points).astype(int).T), judged[strands.numbers])
    return np.asarray(ndimage.maximum_filter(plane, 3))


def judge(measured: Array, weights: Weights) -> Array:
    hidden = np.tanh(measured @ weights["inner"] + weights["inner.bias"])
    return np.asarray(hidden @ weights["outer"] + weights["outer.bias"])


def measures(strands: Strands, rgb: Array, odds: Array) -> Array:
    """Strands x measures. The weights must be trained again if these change."""
    return np.stack([*_shape(strands), *_look(strands, rgb), *_verdict(strands, odds)], axis=1)


def _shape(strands: Strands) -> list[Array]:
    """Its length, its extent along and across, and how much it turns."""
    y, x = map(strands.centred, strands.points.T)
    size = strands.mean(y**2 + x**2)
    stretch = np.hypot(strands.mean(y**2 - x**2), strands.mean(2 * x * y))
    down, across = strands.normals.T
    sameness = np.hypot(strands.mean(down**2 - across**2), strands.mean(2 * down * across))
    return [
        np.log(np.bincount(strands.numbers)),
        np.log(size + 1),
        np.log(np.maximum(size - stretch, 0) + 0.1),
        np.sqrt(np.maximum(1 - sameness, 0)),
    ]


def _look(strands: Strands, rgb: Array) -> list[Array]:
    """Its cross-section and its colour, and how busy the ground beside it is."""
    mean, signs, grey = strands.mean, strands.signs[:, None], grey_of(rgb)
    sections = signs * strands.across(grey, (0, -1, 1, -SIDE, SIDE, -4, 4))[..., 0]
    ground = sections[:, 3:5].mean(axis=1)
    above = sections - ground[:, None]
    heights, height = np.log(above[:, 0]), mean(above[:, 0])
    opacities = heights - np.log(255 * (strands.signs > 0) - ground + 10)
    colours = strands.across(rgb, (0, -SIDE, SIDE))
    beneath = colours[:, 1:].mean(axis=1)
    tint = unit(colours[:, 0] - beneath) - unit(np.where(signs > 0, _LIGHT, _DARK) - beneath)
    nearby = strands.across(grey, _NEARBY)[..., 0]
    onward = replace(strands, points=strands.points + 2 * turned(strands.normals))
    busy_along = np.abs(nearby - onward.across(grey, _NEARBY)[..., 0]).mean(axis=1)
    busy_across = np.abs(np.diff(nearby.reshape(-1, 2, 4), 2)).mean(axis=(1, 2))
    return [
        mean(strands.signs),
        np.log(height),
        strands.spread(heights),
        mean(opacities),
        strands.spread(opacities),
        mean(above[:, 1] + above[:, 2]) / height,
        np.log(mean(np.abs(above[:, 3])) / height + 0.015),
        np.arcsinh(3 * mean(above[:, 5] + above[:, 6]) / height),
        np.log(mean(lengths(tint)) + 0.02),
        np.log(mean(busy_along) / height + 0.02),
        np.log(mean(busy_across) / height + 0.02),
    ]


def _verdict(strands: Strands, odds: Array) -> list[Array]:
    """What the detector made of it, and of what lies beside it."""
    own = sampled(odds[..., None], strands.points)[:, 0].astype(float)
    nearby = strands.across(odds[..., None], _NEARBY)[..., 0].max(axis=1)
    return [
        strands.mean(own),
        strands.spread(own),
        np.log(strands.mean(np.exp(own))),
        strands.mean(nearby),
    ]
