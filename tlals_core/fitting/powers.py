"""Counts and skewed positive values: their roots are often nearer to a sum with even noise."""

from dataclasses import replace

import numpy as np

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.holding_back import Fold
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.slices import Slices, by_slice
from tlals_core.fitting.units import Units, are_unlike, offset_of
from tlals_core.network.readout import unpowered
from tlals_core.solver.parts.partitioned import Partitioned

POWERS = {0.5: 1.0, 0.25: 2.5}  # each with the skewness, on the scale before, that calls for it


def scales_to_try(problem: Problem) -> list[Units]:
    """The problem's own units, then lower powers for as long as the values are skewed.

    Columns that may be one quantity after all are also tried with one scale for all.
    """
    found = [problem.units]
    for power, skewed in POWERS.items() if min(problem.extremes) >= 0 else ():
        if _skewness(problem.given, found[-1]) < skewed:
            break
        bare = Units(problem.units.size, power=power)
        slices = Slices.of(problem.given, problem.units.mode, bare.of_part)
        found.append(replace(problem.units, offset=slices.centre, scale=slices.spread, power=power))
    own = problem.slices
    if own and own.mode is not None and not (problem.labels.is_table and are_unlike(own)):
        last = found[-1]
        slices = Slices.of(problem.given, None, Units(last.size, power=last.power).of_part)
        offset = np.where(last.scale > 0, offset_of(slices), last.offset)
        found.append(replace(last, offset=offset, scale=(last.scale > 0) * slices.spread))
    return found


def in_units(source: Partitioned, old: Units, new: Units) -> Partitioned:
    if new is old:
        return source
    return source.with_values(
        lambda part: new.standard(
            old.restored(part.values, part.at, limited=False), part.at
        ).astype(part.values.dtype)
    )


def unbiased(estimate: Estimate, fold: Fold) -> Estimate:
    """The square of a root's mean is too low. One factor for all entries puts that right."""
    units, at, right = estimate.units, fold.entries.at, fold.entries.values
    if units.power == 1:
        return estimate
    sizes = np.where(fold.units.scale > 0, fold.units.scale, np.inf)
    right = right + by_slice(fold.units.offset / sizes, units.mode, at)
    found = np.maximum(right + fold.errors(estimate), 0)
    # A few loud gaps can raise the held total by chance. Misses in both directions cannot.
    opposite = unpowered(2 * found**units.power - np.maximum(right, 0) ** units.power, units.power)
    total = min(right.sum(), (right + opposite).sum() / 2)
    gain = np.clip(total / found.sum(), 1, 2) ** units.power if found.any() else 1.0
    gains = np.where(units.scale > 0, gain, 1)
    units = replace(units, offset=gains * units.offset, scale=gains * units.scale)
    return Estimate(estimate.content, units)


def _skewness(given: Partitioned, units: Units) -> float:
    return float(given.slice_sums(lambda part: units.of_part(part) ** 3, 0).sum()) / given.count
