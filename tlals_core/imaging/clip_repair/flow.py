"""Optical flow between two frames with gaps: H x W x 2, each pixel's shift down and across."""

import numpy as np
from scipy import ndimage

from tlals_core.imaging.clip_repair.sampling import add_doubled, halved, sampled, spread
from tlals_core.support.arrays import Array
from tlals_core.support.jit import compiled

SMALLEST_SIDE = 12
STEPS = 2
OUTLIER = 0.1  # a change in brightness that motion does not explain, as a share of the range


def pyramid(frame: Array) -> list[Array]:
    """From the coarsest scale. A frame is H x W x 2: brightness, and its weight."""
    # Gradients of fine detail mislead, and so do those that reach into a hole.
    soft: Array = ndimage.gaussian_filter(frame, 1.0, axes=(0, 1))
    for _ in range(4):
        soft[..., 1] *= soft[..., 1]
    return [*(pyramid(halved(frame)) if min(frame.shape[:2]) >= 2 * SMALLEST_SIDE else ()), soft]


def optical_flow(firsts: list[Array], seconds: list[Array], tail: float) -> Array:
    """Lucas-Kanade from coarse to fine, between two pyramids.

    A longer `tail`, as in `spread`, makes the flow smoother.
    """
    flow, steps = np.zeros_like(firsts[0]), 3 * STEPS
    if min(flow.shape[:2]) < 2:
        return flow
    for first, second in zip(firsts, seconds, strict=True):
        if flow.shape != first.shape:
            coarse, flow, steps = flow, np.zeros_like(first), STEPS
            add_doubled(coarse, np.float32(2), flow)
        terms = np.empty((*flow.shape[:2], 5), np.float32)
        for _ in range(steps):
            _equations(first, *pulled(second, flow), flow, terms)
            _solve(spread(terms, tail), flow)
    return flow


def pulled(image: Array, flow: Array) -> tuple[Array, Array]:
    """The image's values where the flow leads, and whether that is inside it."""
    places = flow.transpose(2, 0, 1).copy()
    places[0] += np.arange(flow.shape[0], dtype=np.float32)[:, None]
    places[1] += np.arange(flow.shape[1], dtype=np.float32)
    return sampled(image, places)


@compiled
def _equations(first: Array, moved: Array, inside: Array, flow: Array, terms: Array) -> None:
    """They are for the whole flow, not a correction, so that gaps take their rim's."""
    height, width, _ = first.shape
    for y in range(height):
        above, below = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            left, right = max(x - 1, 0), min(x + 1, width - 1)
            down = first[below, x, 0] + moved[below, x, 0] - first[above, x, 0] - moved[above, x, 0]
            across = first[y, right, 0] + moved[y, right, 0] - first[y, left, 0] - moved[y, left, 0]
            down, across = down / (2 * (below - above)), across / (2 * (right - left))
            change = moved[y, x, 0] - first[y, x, 0]
            weight = inside[y, x] * first[y, x, 1] * moved[y, x, 1] / (1 + (change / OUTLIER) ** 2)
            # Far inside a hole it would be a denormal number, with which every sum is slow.
            weight = weight if weight > 1e-15 else 0.0
            wanted = down * flow[y, x, 0] + across * flow[y, x, 1] - change
            terms[y, x, 0], terms[y, x, 1] = weight * down * down, weight * down * across
            terms[y, x, 2], terms[y, x, 3] = weight * across * across, weight * down * wanted
            terms[y, x, 4] = weight * across * wanted


@compiled
def _solve(sums: Array, flow: Array) -> None:
    for y in range(flow.shape[0]):
        for x in range(flow.shape[1]):
            down, across, da = flow[y, x, 0], flow[y, x, 1], sums[y, x, 1]
            damping = 1e-3 * (sums[y, x, 0] + sums[y, x, 2]) + 1e-12
            dd, aa = sums[y, x, 0] + damping, sums[y, x, 2] + damping
            dw, aw = sums[y, x, 3] + damping * down, sums[y, x, 4] + damping * across
            scale = 1 / (dd * aa - da * da)
            flow[y, x, 0] += min(max((aa * dw - da * aw) * scale - down, -2.0), 2.0)
            flow[y, x, 1] += min(max((dd * aw - da * dw) * scale - across, -2.0), 2.0)
