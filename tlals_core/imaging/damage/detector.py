"""A small U-Net that gives each pixel the log-odds of being damage. training/ makes its weights."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import ndimage

from tlals_core.support.arrays import Array

LEVELS = 4
STRIDE = 2**LEVELS  # an input's sides are multiples of this

Weights = Mapping[str, Array]
Layer = Callable[[str, Array], Array]

# Brightness, and two colour differences.
_OPPONENTS = np.array([[0.6, 2, -1], [1.0, -2, -1], [0.4, 0, 2]], np.float32)


@cache
def trained_weights(network: str = "weights") -> Weights:
    path = resources.files(__package__) / f"{network}.npz"
    with path.open("rb") as file, np.load(file) as saved:
        return {name: saved[name].astype(np.float32) for name in saved.files}


def log_odds(rgb: Array, weights: Weights) -> Array:
    """H x W, for H x W x 3 float32 from 0 to 1."""
    return forward(features(rgb), lambda name, values: convolve(values, weights, name))


def features(rgb: Array) -> Array:
    """Colour, and fine detail on a scale that keeps a faint hair visible beside a white crack."""
    colours = rgb @ _OPPONENTS
    brightness = colours[..., 0]
    detail = brightness - ndimage.uniform_filter(ndimage.uniform_filter(brightness, 5), 7)
    brightness -= 1
    return np.dstack([colours * 1.5, np.arcsinh(detail * 25) * 0.7])


def forward(values: Array, layer: Layer) -> Array:
    values, skipped = fold(values), []
    for level in range(LEVELS):
        values = np.maximum(layer(f"enter{level}", halve(values) if level else values), 0)
        values = values + np.maximum(layer(f"down{level}", values), 0)
        skipped.append(values)
    for level in reversed(range(LEVELS - 1)):
        values = skipped[level] + double(layer(f"lift{level}", values))
        values = values + np.maximum(layer(f"up{level}", values), 0)
    return unfold(layer("leave", values))[..., 0]


def convolve(values: Array, weights: Weights, name: str) -> Array:
    """A kernel has a row for each channel of the pixel, or of its 3 x 3 neighbours."""
    kernel = weights[name]
    rows = values.reshape(-1, len(kernel)) if len(kernel) == values.shape[2] else neighbours(values)
    result: Array = rows @ kernel
    result += weights[f"{name}.bias"]
    return result.reshape(*values.shape[:2], -1)


def neighbours(values: Array) -> Array:
    height, width, channels = values.shape
    padded = np.zeros((height + 2, width + 2, channels), values.dtype)
    padded[1:-1, 1:-1] = values
    row, pixel, channel = padded.strides
    windows = as_strided(padded, (height, width, 3, 3 * channels), (row, pixel, row, channel))
    return windows.reshape(height * width, -1)


def fold(values: Array) -> Array:
    """Each 2 x 2 block becomes one pixel with four times the channels."""
    height, width = values.shape[0] // 2, values.shape[1] // 2
    return values.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def unfold(values: Array) -> Array:
    height, width = values.shape[:2]
    return values.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)


def halve(values: Array) -> Array:
    rows = values[::2] + values[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) * 0.25)


def double(values: Array) -> Array:
    return values.repeat(2, axis=1).repeat(2, axis=0)
