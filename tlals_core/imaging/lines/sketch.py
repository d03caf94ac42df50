"""Drawing what must run through the wide holes of a photo, before the rest of them is filled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from tlals_core.imaging.gaps import Box, all_channels, bounds, widened
from tlals_core.imaging.lines.bands import paint
from tlals_core.imaging.lines.finding import curves_through
from tlals_core.imaging.lines.gap import Curve, Gap
from tlals_core.imaging.lines.guides import curve_of
from tlals_core.imaging.lines.receding import paint_row
from tlals_core.imaging.lines.repeats import paint_repeats
from tlals_core.imaging.lines.sampling import is_on
from tlals_core.imaging.smooth import TAUT, fill_smoothly
from tlals_core.imaging.texture.holes import Site
from tlals_core.support.arrays import Array, Mask

SURROUNDINGS = 40  # pixels, and as many again as the hole is deep
GUIDED = 4  # times as firm as a line that was found
OVERRULED = 4  # times its scale: a line that a guide comes this near to is its rival


def draw_lines(
    image: Array, missing: Mask, sites: Sequence[Site], guides: Sequence[Array]
) -> Array:
    """Changes the gaps of `image`, the smooth start. Returns how firmly each pixel is drawn."""
    drawn = np.zeros(image.shape[:2], np.uint8)
    guided = list(_guided(image, missing, guides))
    for site in sites:
        given = [_moved(curve, _corner(box) - _corner(site.box)) for box, _, curve in guided]
        drawn[site.box] |= _draw_site(image[site.box], site, given)
    for box, gap, curve in guided:
        drawn[box][paint(gap, [curve])] = GUIDED
    for site in sites:
        rest = site.hole & (drawn[site.box] == 0)
        if rest.any() and (rest != site.hole).any():
            _refill(image[site.box], rest)
    return drawn


def _guided(
    image: Array, missing: Mask, guides: Sequence[Array]
) -> Iterator[tuple[Box, Gap, Curve]]:
    for guide in guides:
        (top, left), (bottom, right) = np.sort(guide.astype(int), axis=0)[[0, -1]].clip(0)
        margin = SURROUNDINGS + int(np.ptp(guide, axis=0).max()) // 2
        box = widened(np.s_[top:bottom, left:right], margin, image.shape)
        if (hole := all_channels(missing[box])).any():
            gap = Gap(image[box], hole, ~hole)
            if curve := curve_of(guide - _corner(box), gap):
                yield box, gap, curve


def _draw_site(image: Array, site: Site, guides: Sequence[Curve]) -> Mask:
    drawn, labels = np.zeros(site.hole.shape, bool), ndimage.label(site.hole)[0]

    for label, tight in enumerate(ndimage.find_objects(labels), 1):
        for painter, depths in ((paint_repeats, 4), (paint_row, 2), (None, 1)):
            box = widened(tight, round(depths * site.depth) + SURROUNDINGS, labels.shape)
            gap = Gap(image[box], labels[box] == label, ~site.unknown[box])
            if painter:
                painted = painter(gap, site.depth)
            else:
                painted = _paint_curves(gap, site.depth, [_moved(g, -_corner(box)) for g in guides])
            drawn[box] |= painted
            if painted.any():
                break
    return drawn


def _paint_curves(gap: Gap, depth: float, guides: Sequence[Curve]) -> Mask:
    curves = curves_through(gap, depth)
    return paint(gap, [c for c in curves if not any(_overrules(g, c, gap.hole) for g in guides)])


def _overrules(guide: Curve, curve: Curve, hole: Mask) -> bool:
    """A line may cross a guide, but not share an end with it or run along it."""
    distances = KDTree(guide.points).query(curve.points[is_on(hole, curve.points)])[0]
    is_near = distances < OVERRULED * guide.scale
    return bool(is_near[0] or is_near[-1] or is_near.mean() > 0.5)


def _refill(image: Array, where: Mask) -> None:
    box = widened(bounds(where), 8, where.shape)
    gaps = where[box][..., None].repeat(image.shape[2], axis=2)
    filled = np.where(gaps, np.float32(0), image[box])
    fill_smoothly(filled, gaps, TAUT)
    image[box] = filled


def _corner(box: Box) -> Array:
    return np.array([box[0].start, box[1].start])


def _moved(curve: Curve, shift: Array) -> Curve:
    return replace(curve, points=curve.points + shift)
