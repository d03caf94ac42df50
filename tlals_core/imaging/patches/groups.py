"""Compiled loops between an image and its groups of patches."""

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled


@compiled
def gather(
    image: Array, corners: Array, patch: tuple[int, int], shares: Array
) -> tuple[Array, Array]:
    """Each group less its mean patch, and that mean. A patch counts by its entry in `shares`."""
    groups, count = corners.shape[:2]
    height, channels = patch[0], image.shape[2]
    run, flat = patch[1] * channels, image.reshape(image.shape[0], -1)
    tensors = np.empty((groups, count, height * run), np.float32)
    means = np.zeros((groups, height * run), np.float32)
    for group in range(groups):
        for k in range(count):
            y, x = corners[group, k, 0], corners[group, k, 1] * channels
            for row in range(height):
                source, target = flat[y + row, x:], tensors[group, k, row * run :]
                for at in range(run):
                    target[at] = source[at]
            share = shares[group, k]
            for at in range(height * run):
                means[group, at] += share * tensors[group, k, at]
        for k in range(count):
            root = np.sqrt(shares[group, k])
            for at in range(height * run):
                tensors[group, k, at] = root * (tensors[group, k, at] - means[group, at])
    return tensors, means


@compiled
def damaged_first(corners: Array, damage: Array, count: int) -> Array:
    """The closest `count` patches of each group that have something to fill; -1 pads."""
    chosen = np.full((len(corners), count, 2), -1, np.int32)
    for group in range(len(corners)):
        used = 0
        for k in range(corners.shape[1]):
            y, x = corners[group, k, 0], corners[group, k, 1]
            if used < count and damage[y, x]:
                chosen[group, used, 0], chosen[group, used, 1] = y, x
                used += 1
    return chosen


@compiled
def gather_observed(
    image: Array, missing: Mask, corners: Array, patch: tuple[int, int], means: Array
) -> tuple[Array, Array]:
    """Patches less their group's mean, zero where missing; and weights that are 1 elsewhere."""
    groups, count = corners.shape[:2]
    height, channels = patch[0], image.shape[2]
    run = patch[1] * channels
    flat, gaps = image.reshape(image.shape[0], -1), missing.reshape(image.shape[0], -1)
    values = np.zeros((groups, count, height * run), np.float32)
    weights = np.zeros((groups, count, height * run), np.float32)
    for group in range(groups):
        for k in range(count):
            y, x = corners[group, k, 0], corners[group, k, 1] * channels
            if y < 0:
                break
            for row in range(height):
                source, gap = flat[y + row, x:], gaps[y + row, x:]
                value, weight = values[group, k, row * run :], weights[group, k, row * run :]
                for at in range(run):
                    value[at] = source[at]
                    weight[at] = np.float32(not gap[at])
            for at in range(height * run):
                values[group, k, at] = weights[group, k, at] * (
                    values[group, k, at] - means[group, at]
                )
    return values, weights


@compiled
def misfits(fitted: Array, values: Array, weights: Array, means: Array) -> tuple[Array, Array]:
    """Each patch's squared misfit and its number of observed values. Adds the means to `fitted`."""
    squares, seen = np.empty(fitted.shape[:2], np.float32), np.empty(fitted.shape[:2], np.float32)
    for group in range(len(fitted)):
        for k in range(fitted.shape[1]):
            square = total = np.float32(0)
            for at in range(fitted.shape[2]):
                difference = weights[group, k, at] * fitted[group, k, at] - values[group, k, at]
                square += difference * difference
                total += weights[group, k, at]
                fitted[group, k, at] += means[group, at]
            squares[group, k], seen[group, k] = square, total
    return squares, seen


@compiled
def scatter(
    patches: Array,
    corners: Array,
    weights: Array,
    patch: tuple[int, int],
    sums: Array,
    totals: Array,
) -> None:
    """Add weighted patches to `sums`, and the weights to `totals`."""
    (height, width), channels = patch, sums.shape[2]
    run, flat = width * channels, sums.reshape(sums.shape[0], -1)
    for group in range(len(patches)):
        for k in range(patches.shape[1]):
            y, x, weight = corners[group, k, 0], corners[group, k, 1], weights[group, k]
            if y < 0:
                break
            for row in range(height):
                source, target = patches[group, k, row * run :], flat[y + row, x * channels :]
                for at in range(run):
                    target[at] += weight * source[at]
                total = totals[y + row, x:]
                for column in range(width):
                    total[column] += weight


@compiled
def move_to_average(image: Array, where: Mask, sums: Array, totals: Array, step: float) -> None:
    """Move `image[where]` by `step` times the way to the average of the scattered patches."""
    for y in range(image.shape[0]):
        for x in range(image.shape[1]):
            if totals[y, x] > 0:
                for c in range(image.shape[2]):
                    if where[y, x, c]:
                        image[y, x, c] += step * (sums[y, x, c] / totals[y, x] - image[y, x, c])
