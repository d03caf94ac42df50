"""The detector's gradient, and the steps that follow it."""

import numpy as np
from scipy.special import expit

from tlals_core.imaging.damage import detector
from tlals_core.imaging.damage.detector import LEVELS, double, fold, halve, neighbours
from tlals_core.support.arrays import Array

WIDTHS = (24, 40, 56, 72)

Weights = dict[str, Array]


def first_weights(rng: np.random.Generator) -> Weights:
    shapes = {"leave": (9 * WIDTHS[0], 4)}
    for level, (before, width) in enumerate(zip((16, *WIDTHS), WIDTHS, strict=False)):
        shapes |= {f"enter{level}": (9 * before, width), f"down{level}": (9 * width, width)}
        if level:
            shapes |= {f"lift{level - 1}": (width, before), f"up{level - 1}": (9 * before, before)}
    weights = {}
    for name, shape in shapes.items():
        gain = 1.4 if name.startswith("enter") else 0.5
        weights[name] = (rng.normal(size=shape) * gain / np.sqrt(shape[0])).astype(np.float32)
        weights[f"{name}.bias"] = np.full(shape[1], -3 * (name == "leave"), np.float32)
    return weights


def add_gradient(
    total: Weights, weights: Weights, rgb: Array, truth: Array, importance: Array
) -> float:
    """Of the cross-entropy, which is returned. This is `detector.forward` run backwards."""
    seen = {}

    def layer(name: str, values: Array) -> Array:
        seen[name] = values, detector.convolve(values, weights, name)
        return seen[name][1]

    def back(name: str, slope: Array, is_rectified: bool = True) -> Array:
        (values, result), kernel = seen[name], weights[name]
        slope = slope * (result > 0) if is_rectified else slope
        inputs, rows = values.reshape(-1, values.shape[2]), slope.reshape(-1, slope.shape[2])
        total[f"{name}.bias"] += np.ones(len(rows), rows.dtype) @ rows
        if len(kernel) == values.shape[2]:
            total[name] += inputs.T @ rows
            return np.asarray(rows @ kernel.T).reshape(values.shape)
        # Seen from the input, the kernel is turned by half a circle.
        rows, shape = neighbours(slope), (9, -1, kernel.shape[1])
        total[name] += (
            (inputs.T @ rows).reshape(-1, 9, shape[2]).swapaxes(0, 1)[::-1].reshape(kernel.shape)
        )
        turned = kernel.reshape(shape)[::-1].swapaxes(1, 2).reshape(rows.shape[1], -1)
        return np.asarray(rows @ turned).reshape(values.shape)

    odds = detector.forward(detector.features(rgb), layer)
    slope = back("leave", fold(((expit(odds) - truth) * importance)[..., None]), False)
    skipped = []
    for level in range(LEVELS - 1):
        skipped.append(slope + back(f"up{level}", slope))
        slope = back(f"lift{level}", 4 * halve(skipped[-1]), False)
    for level in reversed(range(LEVELS)):
        slope = back(f"enter{level}", slope + back(f"down{level}", slope))
        if level:
            slope = skipped[level - 1] + double(slope * 0.25)
    return float((np.logaddexp(0, np.where(truth, -odds, odds)) * importance).sum())


class Descent:
    """Momentum, made orthogonal for each kernel (Muon) and of unit size for each bias."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.momentum = {name: np.zeros_like(values) for name, values in weights.items()}

    def step(self, gradient: Weights, rate: float) -> None:
        # One hard example must not outweigh the steps before it.
        length = np.sqrt(sum(float(np.vdot(slope, slope)) for slope in gradient.values()))
        for name, values in self.weights.items():
            slope = gradient[name] / max(length, 1e-12)
            self.momentum[name] = 0.92 * self.momentum[name] + slope
            way = slope + 0.92 * self.momentum[name]
            if values.ndim == 1:
                values -= 0.15 * rate * way / (np.sqrt(np.mean(way**2)) + 1e-12)
            else:
                values *= 1 - 0.03 * rate
                values -= rate * _orthogonal(way)


def _orthogonal(tall: Array) -> Array:
    squares, vectors = np.linalg.eigh(tall.T @ tall)
    scales = 1 / np.sqrt(np.abs(squares) + 1e-5 * squares[-1] + 1e-20)
    return np.asarray(tall @ ((vectors * scales) @ vectors.T))
