"""OpenCV's inpainters and TensorLy's completion, behind our own calling convention."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
import tensorly
from tensorly.decomposition import tucker

from tlals_core.imaging.gaps import in_whole_pixels
from tlals_core.support.arrays import Array, Mask

FSR_BLOCK = 16


def navier_stokes(image: Array, missing: Mask) -> Array:
    return _by_mask(
        lambda known, gaps: cv2.inpaint(known, gaps.view(np.uint8), 3, cv2.INPAINT_NS),
        image,
        missing,
    )


def fsr(image: Array, missing: Mask) -> Array:
    return _by_mask(_fsr, image, missing)


def masked_tucker(
    tensor: Array, missing: Mask, ranks: Sequence[int], iterations: int = 100, tol: float = 1e-4
) -> Array:
    known, weights = np.where(missing, 0, tensor), (~missing).astype(float)
    model = tucker(known, list(ranks), mask=weights, n_iter_max=iterations, tol=tol, random_state=0)
    return np.where(missing, tensorly.tucker_to_tensor(model), tensor)


def _fsr(image: Array, missing: Mask) -> Array:
    """FSR does far worse where a side is not a whole number of its blocks, so those are padded."""
    padding = [(0, -side % FSR_BLOCK) for side in missing.shape]
    padded = np.pad(image, padding + [(0, 0)] * (image.ndim - 2), "symmetric")
    valid = np.pad(~missing, padding, "symmetric").astype(np.uint8) * 255
    if image.ndim == 3:
        padded = padded[..., ::-1].copy()  # it converts colour from BGR
    filled = np.zeros_like(padded)
    cv2.xphoto.inpaint(padded, valid, filled, cv2.xphoto.INPAINT_FSR_FAST)
    filled = filled[: len(image), : image.shape[1]]
    return filled[..., ::-1] if image.ndim == 3 else filled


def _by_mask(fill: Callable[[Array, Mask], Array], image: Array, missing: Mask) -> Array:
    """They take one mask, so channels with masks of their own go one at a time."""
    known = np.where(missing, 0, image)
    if in_whole_pixels(missing):
        filled = fill(known, missing[..., 0].copy())
    else:
        filled = np.dstack([fill(known[..., c].copy(), missing[..., c].copy()) for c in range(3)])
    return np.where(missing, filled, image)
