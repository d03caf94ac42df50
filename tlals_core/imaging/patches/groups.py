"""Compiled loops between an image and its groups of patches.

Images come flat. A patch is the place of its first value, and `rows` holds the distance from
there to the start of each of its rows.
"""

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled, unsigned


@compiled
def gather(
    image: Array, places: Array, rows: Array, shares: Array, tensors: Array, means: Array
) -> None:
    """Each group less its mean patch, and that mean, from zero. A patch counts by its share."""
    groups, count, entries = tensors.shape
    run = entries // len(rows)
    for group in range(groups):
        for k in range(count):
            for row in range(len(rows)):
                source, target = unsigned(places[group, k] + rows[row]), unsigned(row * run)
                for at in range(unsigned(run)):
                    tensors[group, k, target + at] = image[source + at]
            share = shares[group, k]
            for entry in range(entries):
                means[group, entry] += share * tensors[group, k, entry]
        for k in range(count):
            root = np.sqrt(shares[group, k])
            for entry in range(entries):
                tensors[group, k, entry] = root * (tensors[group, k, entry] - means[group, entry])


@compiled
def gather_observed(
    image: Array,
    missing: Mask,
    places: Array,
    rows: Array,
    means: Array,
    values: Array,
    weights: Array,
) -> None:
    """Patches less their group's mean, zero where missing; and weights that are 1 elsewhere."""
    groups, count, entries = values.shape
    run = entries // len(rows)
    for group in range(groups):
        for k in range(count):
            for row in range(len(rows)):
                source, target = unsigned(places[group, k] + rows[row]), unsigned(row * run)
                for at in range(unsigned(run)):
                    weight = np.float32(not missing[source + at])
                    value = image[source + at] - means[group, target + at]
                    weights[group, k, target + at] = weight
                    values[group, k, target + at] = weight * value


@compiled
def misfits(
    fitted: Array, values: Array, weights: Array, means: Array, squares: Array, seen: Array
) -> None:
    """Each patch's squared misfit and its number of observed values. Adds the means to `fitted`."""
    for group in range(len(fitted)):
        for k in range(fitted.shape[1]):
            square = total = np.float32(0)
            for at in range(fitted.shape[2]):
                difference = weights[group, k, at] * fitted[group, k, at] - values[group, k, at]
                square += difference * difference
                total += weights[group, k, at]
                fitted[group, k, at] += means[group, at]
            squares[group, k], seen[group, k] = square, total


@compiled
def scatter(
    patches: Array, places: Array, rows: Array, weights: Array, sums: Array, totals: Array
) -> None:
    """Add weighted patches to `sums`, and the weights to `totals`, which has one for each pixel."""
    run, channels = patches.shape[2] // len(rows), len(sums) // len(totals)
    for group in range(len(patches)):
        for k in range(patches.shape[1]):
            weight = weights[group, k]
            for row in range(len(rows) if weight else 0):
                source, target = unsigned(row * run), unsigned(places[group, k] + rows[row])
                for at in range(unsigned(run)):
                    sums[target + at] += weight * patches[group, k, source + at]
                pixel = target // unsigned(channels)
                for at in range(unsigned(run // channels)):
                    totals[pixel + at] += weight


@compiled
def clear(sums: Array, totals: Array) -> None:
    """Touches only what was scattered to, which in a large photo is little."""
    channels = len(sums) // len(totals)
    for pixel in range(len(totals)):
        if totals[pixel] != 0:
            totals[pixel] = 0
            for at in range(pixel * channels, (pixel + 1) * channels):
                sums[at] = 0


@compiled
def move_to_average(image: Array, where: Mask, sums: Array, totals: Array, step: float) -> None:
    """Move `image[where]` by `step` times the way to the average of the scattered patches."""
    channels = len(sums) // len(totals)
    for pixel in range(len(totals)):
        if totals[pixel] > 0:
            for at in range(pixel * channels, (pixel + 1) * channels):
                if where[at]:
                    image[at] += step * (sums[at] / totals[pixel] - image[at])


@compiled
def average(sums: Array, totals: Array, image: Array, missing: Mask) -> None:
    """In place. The image stands in where it is `missing`, or nothing was scattered."""
    channels = len(sums) // len(totals)
    for pixel in range(len(totals)):
        for at in range(unsigned(pixel * channels), unsigned((pixel + 1) * channels)):
            is_modelled = totals[pixel] > 0 and not missing[at]
            sums[at] = sums[at] / totals[pixel] if is_modelled else image[at]
