"""From a line that someone drew across a hole to the curve that they meant."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from tlals_core.imaging.lines.gap import OUTSIDE, Curve, Gap
from tlals_core.imaging.lines.sampling import evenly, is_on, lengths, normals_of, sampled, unit
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.errors import InputError

MOST_GUIDES = 100
TREMBLE = 0.012  # of a guide's length
USUAL_LENGTH = 120  # pixels of hole. Across more, what follows grows in proportion.
SHORT = 10  # pixels by which a guide may stop short of the rim
ASTRAY = 6  # or miss its line
WIDTH = 3.2  # of its band, over that of one edge: a guide may stand for both sides of a post
ALIKE = 0.5  # the correlation of its two ends, under which only the plainer is followed
TILT = 0.04  # radians by which it may miss the line's direction
SLANTS = np.linspace(-0.3, 0.3, 25)


def checked_guides(guides: Iterable[ArrayLike], shape: Shape) -> list[Array]:
    if not isinstance(guides, Iterable):
        raise InputError("guides is a list of lines, each a list of (row, column) points.")
    paths = [as_numbers(guide, "guide").astype(float) for guide in guides]
    if len(paths) > MOST_GUIDES:
        raise InputError(f"There are {len(paths)} guides, and the limit is {MOST_GUIDES}.")
    for path in paths:
        if path.ndim != 2 or path.shape[1] != 2 or len(path) < 2:
            raise InputError("Each guide is a list of two or more (row, column) points.")
        if not (np.abs(path / shape[:2] - 0.5) <= 1.5).all():
            raise InputError("A guide has a point that is NaN, or far outside the image.")
    return paths


def curve_of(guide: Array, gap: Gap) -> Curve | None:
    """None, unless it leads from known pixels into the hole."""
    path = _steadied(evenly(guide))
    scale = max(np.count_nonzero(is_on(gap.hole, path)) / USUAL_LENGTH, 1)
    path = _led_out(_led_out(path, gap, scale)[::-1], gap, scale)
    inside = np.flatnonzero(is_on(gap.hole, path))
    if not len(inside):
        return None
    outside = round(OUTSIDE * scale)
    path = path[max(inside[0] - outside, 0) : inside[-1] + outside + 1]
    if not is_on(gap.known, path).any():
        return None
    path = _snapped(path, gap, scale)
    return Curve(evenly(path), -np.inf, WIDTH * scale)


def _steadied(path: Array) -> Array:
    """The simplest polynomial that differs from it by no more than a hand trembles."""
    along = np.linspace(-1, 1, len(path))
    for degree in range(1, min(len(path), 9)):
        powers = chebyshev.chebvander(along, degree)
        steady = powers @ np.linalg.lstsq(powers, path)[0]
        strays = np.vecdot(steady - path, normals_of(steady))
        if np.sqrt(np.mean(strays**2)) < TREMBLE * len(path):
            break
    return evenly(steady)


def _led_out(path: Array, gap: Gap, scale: float) -> Array:
    """Lengthened at its end, unless that lies well inside the hole."""
    steps = np.arange(1, round((SHORT + OUTSIDE) * scale))[:, None]
    onward = path[-1] + steps * unit(path[-1] - path[-2])
    return path if is_on(gap.hole, onward[: round(SHORT * scale)]).all() else np.r_[path, onward]


def _snapped(path: Array, gap: Gap, scale: float) -> Array:
    """Moved sideways, so that it meets the same thing where it enters the hole and leaves it."""
    normals, places = normals_of(path), np.arange(len(path))
    first, last = np.flatnonzero(is_on(gap.hole, path))[[0, -1]]
    offsets = np.arange(-round(6 * ASTRAY * scale), round(6 * ASTRAY * scale) + 1) / 2
    before, after = (
        _cross_section(gap, path[part], normals[part], offsets)
        for part in (places[:first][::-1], places[last + 1 :])
    )
    if not (before[1].any() or after[1].any()):
        return path
    shifts = offsets[np.abs(offsets) <= ASTRAY * scale]
    windows = np.exp(-((offsets / (0.8 * ASTRAY * scale)) ** 2) / 2)[:, None]
    views = [
        np.array([(windows * np.roll(slopes, -round(2 * s), axis=0)).ravel() for s in shifts])
        for _, slopes in (before, after)
    ]
    nearness = np.exp(-((shifts / (ASTRAY * scale)) ** 2) / 2)
    tilts = (shifts[:, None] - shifts) / (1 + TILT * (last - first))
    scores = views[0] @ views[1].T * np.outer(nearness, nearness) * np.exp(-(tilts**2) / 2)
    a, b = np.unravel_index(scores.argmax(), scores.shape)
    kept = slice(None)
    strengths = lengths(np.array(views)) * nearness
    fainter, plainer = sorted(strengths.max(axis=1))
    is_alike = unit(views[0][a]) @ unit(views[1][b]) > ALIKE
    if not is_alike and fainter < 0.8 * plainer:  # It is hidden at one end, or stops.
        end, a = np.unravel_index(strengths.argmax(), strengths.shape)
        b, kept = a, np.s_[first:] if end else np.s_[: last + 1]
    entering, leaving = shifts[a], shifts[b]
    aside = np.interp(places, [first - 1, last + 1], [entering, leaving])
    aside += before[0] * np.maximum(first - 1 - places, 0)
    aside += after[0] * np.maximum(places - last - 1, 0)
    return np.asarray(path + aside[:, None] * normals)[kept]


def _cross_section(gap: Gap, path: Array, normals: Array, offsets: Array) -> tuple[float, Array]:
    """The slant at which a stretch that leads from the rim is sharpest, and its slopes across."""
    steps = np.flatnonzero(is_on(gap.known, path))[:: len(path) // OUTSIDE + 1]
    if not len(steps):
        return 0.0, np.zeros((len(offsets), gap.image.shape[2]))
    aside = offsets + (SLANTS[:, None] * steps)[..., None]
    grid = path[steps, None] + aside[..., None] * normals[steps, None]
    slopes = np.gradient(sampled(gap.image, grid).mean(axis=1), axis=1)
    sharpness = np.vecdot(slopes, slopes) @ np.exp(-((2 * offsets / offsets[-1]) ** 2))
    best = int(((sharpness + 1e-12) * (1 - SLANTS**2)).argmax())
    return float(SLANTS[best]), slopes[best]
