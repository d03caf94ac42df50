"""Which edge that enters a hole is which that leaves it, and the curve between the two."""

import numpy as np

from tlals_core.imaging.lines.ends import Ends
from tlals_core.imaging.lines.gap import OUTSIDE, Curve
from tlals_core.imaging.lines.sampling import evenly, is_on, lengths, turned, unit
from tlals_core.support.arrays import Array, Mask

NEIGHBOURHOOD = 100  # pixels, within which other ends are an end's rivals
BESIDE = 20  # pixels, within which a pair vouches for one that runs alongside
MOST_VOUCHED = 3.0  # in log-odds
CORNER = 0.7  # radians: straight edges that differ by more meet in a point
WOBBLE = 0.1  # radians: a slighter bend is more often an edge's own unevenness


def curves_between(ends: Ends, inside: Mask, worst: float) -> list[Curve]:
    """Each end is used once, in its likeliest pair whose curve stays `inside`."""
    costs, curves = _costs(ends), []
    vouched = np.zeros(costs.shape)
    while len(ends) and (costs - vouched).min() < worst:
        first, second = divmod(int((costs - vouched).argmin()), len(ends))
        cost, bridge = float((costs - vouched)[first, second]), _bridge(ends, first, second)
        costs[first, second] = costs[second, first] = np.inf
        if is_on(inside, bridge).mean() > 0.95:
            costs[[first, second]] = costs[:, [first, second]] = np.inf
            before, after = (
                ends.beyond(end, np.arange(1, min(ends.lengths[end], OUTSIDE)))
                for end in (first, second)
            )
            curves.append(Curve(evenly(np.vstack([before[::-1], bridge, after])), cost))
            credit = min(1.2 - cost, MOST_VOUCHED)
            vouched = np.maximum(vouched, credit * _alongside(ends, first, second))
    return curves


def _alongside(ends: Ends, first: int, second: int) -> Mask:
    """The pairs that keep their distance from this one: a post's other side, or the next picket."""
    offsets = []
    for end, side in ((first, 1), (second, -1)):
        apart, heading = ends.points - ends.points[end], ends.headings[end]
        offset = side * apart @ turned(heading)
        is_near = (lengths(apart) < BESIDE) & (ends.headings @ heading > 0.98)
        offsets.append(np.where(is_near, offset, np.nan))
    here, there = offsets[0][:, None], offsets[1]
    pairs = np.abs(here - there) < 1 + 0.1 * np.abs(here)
    return np.asarray(pairs | pairs.T)


def _costs(ends: Ends) -> Array:
    """For each pair, the log-odds against its being one edge.

    The weights are those of a logistic regression on pairs around holes whose content was known.
    """
    chords = ends.points[:, None] - ends.points
    gaps, ways, headings = lengths(chords) + 1e-9, unit(chords), ends.headings[:, None]
    # From the chord to each heading. On a circle's arc the two are opposite.
    angles = np.arctan2(np.vecdot(headings, turned(ways)), np.vecdot(headings, ways))
    doubts = _heading_variances(ends)
    kinks = np.abs(angles + angles.T) / np.sqrt(0.05**2 + doubts[:, None] + doubts)
    bends = np.abs(angles - angles.T)
    steepness, hues = lengths(ends.slopes), unit(ends.slopes)
    other_hue = np.sqrt(np.abs(1 + hues @ hues.T))
    # What lies behind an outline may change along it, so the side that agrees better counts.
    other_colour = lengths(ends.sides[:, None] - ends.sides[:, ::-1]).min(axis=2)
    other_colour /= 3 * np.sqrt(steepness[:, None] * steepness)
    rivals = np.count_nonzero(gaps < NEIGHBOURHOOD, axis=1)
    chance = np.log(rivals + 1) + 0.35 * np.log(ends.clutter / steepness + 0.03)
    costs = (
        (0.35 * kinks + 1.8 * bends)
        + (1.5 * other_hue + 0.3 * np.log(other_colour + 0.1))
        + np.abs(np.log(steepness[:, None] / steepness))
        + (2.3 * np.log(gaps) - 2 * np.log(ends.lengths[:, None] + ends.lengths))
        + (chance[:, None] + chance - 6.5)
    )
    is_possible = (gaps > 10) & (kinks < 5) & (bends < 1.6)
    is_possible &= (other_hue < 0.8) & (other_colour < 0.75)
    return np.where(is_possible, costs, np.inf)


def _heading_variances(ends: Ends) -> Array:
    return (2.2 / ends.lengths) ** 3


def _bridge(ends: Ends, first: int, second: int) -> Array:
    """A corner, or a cubic that is straight or an arc as far as the two headings allow."""
    start, stop = ends.points[[first, second]]
    gap, way = float(lengths(stop - start)), unit(stop - start)
    headings = ends.headings[[first, second]] * [[-1], [1]]
    angles = np.arctan2(headings @ turned(way), headings @ way)
    turn, both = abs(angles[0] - angles[1]), [first, second]
    is_straight = np.abs(ends.curvatures[both]).max() * gap < turn / 4
    if turn > CORNER and is_straight and angles.prod() < 0 and ends.lengths[both].min() > 20:
        apex = start + headings[0] * gap * abs(np.sin(angles[1])) / np.sin(turn)
        return evenly(np.array([start, apex, stop]))
    doubts = _heading_variances(ends)[[first, second]] + 0.02**2
    bend = np.average(angles * (1, -1), weights=1 / doubts)
    bend *= bend**2 / (bend**2 + 2 / (1 / doubts).sum() + WOBBLE**2)
    arc = np.array([bend, -bend])
    angles = arc + (angles - arc) * (0.02**2 / doubts) * 0.7
    leaving, arriving = np.cos(angles)[:, None] * way + np.sin(angles)[:, None] * turned(way)
    pull, t = gap / np.cos(bend / 2) ** 2, np.linspace(0, 1, round(gap) + 2)[:, None]
    line = start + (3 - 2 * t) * t**2 * (stop - start)
    return np.asarray(line + pull * t * (1 - t) * ((1 - t) * leaving - t * arriving))
