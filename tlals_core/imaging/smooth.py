"""The smooth start: a thin-plate fill, with colour stiffer than brightness."""

import numpy as np

from tlals_core.imaging.gaps import any_channel, in_whole_pixels
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled

CHROMA_STIFFNESS = 8.0
TENSION = 0.3  # a pure thin plate overshoots in wide holes
STEPS = 40


def smooth_fill(image: Array, missing: Mask) -> Array:
    """Fill an H x W x C image as float32, from the coarsest scale at which it still has gaps."""
    filled = np.ascontiguousarray(np.where(missing, np.float32(0), image), np.float32)
    missing = np.ascontiguousarray(missing)
    if not missing.any():
        return filled
    if max(image.shape[:2]) == 1:
        filled[missing] = 0 if missing.all() else filled[~missing].mean()
        return filled
    enlarge_into(filled, missing, smooth_fill(*halve(filled, missing)))
    channels = image.shape[2]
    brightness = np.full((channels, channels), 1 / channels)
    coupling = brightness + CHROMA_STIFFNESS * (np.eye(channels) - brightness)
    if in_whole_pixels(missing):
        # With whole pixels missing the coupling changes nothing, and only slows convergence.
        coupling = np.eye(channels)
    _relax(filled, missing, coupling.astype(np.float32))
    return filled


def halved(image: Array) -> Array:
    """The means of 2 x 2 blocks."""
    return halve(np.ascontiguousarray(image), np.zeros(image.shape, bool))[0]


@compiled
def halve(image: Array, missing: Mask) -> tuple[Array, Mask]:
    """Average the observed values of 2 x 2 blocks; a block with none is missing."""
    height, width, channels = image.shape
    shape = ((height + 1) // 2, (width + 1) // 2, channels)
    small, gaps = np.zeros(shape, np.float32), np.zeros(shape, np.bool_)
    for y in range(shape[0]):
        for x in range(shape[1]):
            for c in range(channels):
                total, count = 0.0, 0
                for row in (2 * y, min(2 * y + 1, height - 1)):
                    for column in (2 * x, min(2 * x + 1, width - 1)):
                        if not missing[row, column, c]:
                            total += image[row, column, c]
                            count += 1
                gaps[y, x, c] = count == 0
                small[y, x, c] = total / max(count, 1)
    return small, gaps


@compiled
def enlarge_into(image: Array, where: Mask, small: Array) -> None:
    """Set `image[where]` by bilinear interpolation of its half-size version."""
    for y in range(image.shape[0]):
        y0, y1 = y // 2, min(max(y // 2 + 2 * (y % 2) - 1, 0), small.shape[0] - 1)
        for x in range(image.shape[1]):
            x0, x1 = x // 2, min(max(x // 2 + 2 * (x % 2) - 1, 0), small.shape[1] - 1)
            for c in range(image.shape[2]):
                if where[y, x, c]:
                    sides = small[y0, x1, c] + small[y1, x0, c]
                    image[y, x, c] = (9 * small[y0, x0, c] + 3 * sides + small[y1, x1, c]) / 16


def _relax(image: Array, missing: Mask, coupling: Array) -> None:
    """Conjugate gradients on the bending energy. The work is in proportion to the gaps."""
    damaged = any_channel(missing)
    near = damaged.copy()
    near[1:] |= damaged[:-1]
    near[:-1] |= damaged[1:]
    near[:, 1:] |= damaged[:, :-1]
    near[:, :-1] |= damaged[:, 1:]
    holes, around = (np.argwhere(where).astype(np.int32) for where in (damaged, near))
    free = missing[damaged]
    field, scratch = np.zeros(image.shape, np.float32), np.zeros(image.shape, np.float32)
    product = np.empty(free.shape, np.float32)

    def stiffness(values: Array) -> Array:
        _bend(values, scratch, around, holes, np.float32(TENSION), product)
        return np.multiply(product @ coupling, free, out=product)

    residual = -stiffness(image)
    direction, change = residual.copy(), np.zeros_like(residual)
    size = first_size = float(np.vdot(residual, residual))
    for _ in range(STEPS):
        if size <= 1e-9 * first_size:
            break
        _scatter(direction, holes, field)
        curvature = float(np.vdot(direction, stiffness(field)))
        if curvature <= 0:
            break
        change += size / curvature * direction
        residual -= size / curvature * product
        size, before = float(np.vdot(residual, residual)), size
        direction *= size / before
        direction += residual
    image[damaged] += change


@compiled
def _scatter(values: Array, places: Array, image: Array) -> None:
    for at in range(len(places)):
        for c in range(values.shape[1]):
            image[places[at, 0], places[at, 1], c] = values[at, c]


@compiled
def _bend(
    image: Array, scratch: Array, around: Array, holes: Array, tension: np.float32, out: Array
) -> None:
    """out = (L² + tension · L) image at the holes, L being the grid's graph Laplacian."""
    bottom, right, four = image.shape[0] - 1, image.shape[1] - 1, np.float32(4)
    for at in range(len(around)):
        y, x = around[at, 0], around[at, 1]
        y0, y1, x0, x1 = max(y - 1, 0), min(y + 1, bottom), max(x - 1, 0), min(x + 1, right)
        for c in range(image.shape[2]):
            beside = image[y0, x, c] + image[y1, x, c] + image[y, x0, c] + image[y, x1, c]
            scratch[y, x, c] = four * image[y, x, c] - beside
    for at in range(len(holes)):
        y, x = holes[at, 0], holes[at, 1]
        y0, y1, x0, x1 = max(y - 1, 0), min(y + 1, bottom), max(x - 1, 0), min(x + 1, right)
        for c in range(image.shape[2]):
            beside = scratch[y0, x, c] + scratch[y1, x, c] + scratch[y, x0, c] + scratch[y, x1, c]
            out[at, c] = (four + tension) * scratch[y, x, c] - beside
