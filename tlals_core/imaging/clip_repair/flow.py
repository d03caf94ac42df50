"""Optical flow between two frames with gaps: H x W x 2, each pixel's shift down and across."""

import numpy as np
from scipy import ndimage

from tlals_core.imaging.smooth import doubled, halved
from tlals_core.support.arrays import Array

SMALLEST_SIDE = 12
STEPS = 2
WINDOW = 7
OUTLIER = 0.1  # a change in brightness that motion does not explain, as a share of the range


def optical_flow(first: Array, second: Array, tail: float) -> Array:
    """Lucas-Kanade from coarse to fine. A frame is H x W x 2: brightness, and its weight.

    A longer `tail`, as in `spread`, makes the flow smoother.
    """
    height, width, _ = first.shape
    if min(height, width) < 2:
        return np.zeros_like(first)
    if min(height, width) < 2 * SMALLEST_SIDE:
        flow, steps = np.zeros_like(first), 3 * STEPS
    else:
        flow, steps = (
            2 * doubled(optical_flow(halved(first), halved(second), tail), first.shape),
            STEPS,
        )
    first, second = _softened(first), _softened(second)
    for _ in range(steps):
        moved, inside = pulled(second, flow)
        down, across = np.gradient((first[..., 0] + moved[..., 0]) / 2)
        change = moved[..., 0] - first[..., 0]
        weight = inside * first[..., 1] * moved[..., 1] / (1 + (change / OUTLIER) ** 2)
        # The equations are for the whole flow, not a correction, so that gaps take their rim's.
        wanted = down * flow[..., 0] + across * flow[..., 1] - change
        terms = (down * down, down * across, across * across, down * wanted, across * wanted)
        dd, da, aa, dw, aw = np.moveaxis(spread(np.stack(terms, 2) * weight[..., None], tail), 2, 0)
        damping = 1e-3 * (dd + aa) + 1e-12
        dd, aa = dd + damping, aa + damping
        dw, aw = dw + damping * flow[..., 0], aw + damping * flow[..., 1]
        solved = (
            np.stack([aa * dw - da * aw, dd * aw - da * dw], 2) / (dd * aa - da * da)[..., None]
        )
        flow += np.clip(solved - flow, -2, 2)
    return flow


def _softened(frame: Array) -> Array:
    """Gradients of fine detail mislead, and so do those that reach into a hole."""
    soft: Array = ndimage.gaussian_filter(frame, 1.0, axes=(0, 1))
    soft[..., 1] **= 16
    return soft


def spread(values: Array, tail: float) -> Array:
    """A sum of blurs, each twice as wide as the last and weighted `tail` times as much.

    Where the values are zero, those further off make themselves felt.
    """
    near: Array = ndimage.uniform_filter(values, WINDOW, axes=(0, 1))
    if max(values.shape[:2]) > 3:
        near += doubled(tail * spread(halved(near), tail), values.shape)
    return near


def pulled(image: Array, flow: Array) -> tuple[Array, Array]:
    """The image's values where the flow leads, and whether that is inside it."""
    return sampled(image, np.indices(flow.shape[:2], np.float32) + np.moveaxis(flow, 2, 0))


def sampled(image: Array, places: Array, order: int = 1) -> tuple[Array, Array]:
    """An H x W x C image at `places`, rows then columns, and whether those are inside it."""
    planes = [
        ndimage.map_coordinates(plane, places, order=order, mode="nearest")
        for plane in np.moveaxis(image, 2, 0)
    ]
    rows, columns = places + 0.5
    inside = (rows >= 0) & (rows <= image.shape[0]) & (columns >= 0) & (columns <= image.shape[1])
    return np.stack(planes, axis=-1), inside
