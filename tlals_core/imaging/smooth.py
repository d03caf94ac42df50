"""The smooth start: a thin-plate fill, with colour stiffer than brightness."""

import numpy as np

from tlals_core.imaging.gaps import any_channel, in_whole_pixels
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.jit import compiled, unsigned

CHROMA_STIFFNESS = 8.0
TENSION = 0.3  # a pure thin plate overshoots in wide holes
TAUT = 5.0  # a tension at which slopes at the rim hardly carry on
STEPS = 40
BAND = 2**18  # pixels at a time, where lists of places would otherwise outweigh the image


def smooth_fill(image: Array, missing: Mask) -> Array:
    """A float32 copy of an H x W x C image, filled."""
    filled = np.ascontiguousarray(np.where(missing, np.float32(0), image), np.float32)
    fill_smoothly(filled, np.ascontiguousarray(missing))
    return filled


def fill_smoothly(image: Array, missing: Mask, tension: float = TENSION) -> None:
    """In place, from the coarsest scale that still has gaps. The gaps must hold zeros."""
    if not missing.any():
        return
    if max(image.shape[:2]) == 1:
        image[missing] = 0 if missing.all() else image[~missing].mean()
        return
    small, gaps = halve(image, missing)
    fill_smoothly(small, gaps, tension)
    enlarge_into(image, missing, small)
    _relax(image, missing, tension)


def halve(image: Array, missing: Mask) -> tuple[Array, Mask]:
    """Average the observed values of 2 x 2 blocks, or mark them missing. Gaps must hold zeros."""
    shape = ((len(image) + 1) // 2, (image.shape[1] + 1) // 2, image.shape[2])
    small, gaps = np.empty(shape, np.float32), np.empty(shape, bool)
    sums, counts = np.empty((2, image[0].size), np.float32)
    image, missing = (np.ascontiguousarray(a).reshape(len(a), -1) for a in (image, missing))
    _halve(image, missing, sums, counts, small, gaps)
    return small, gaps


def halved(image: Array) -> Array:
    """The means of 2 x 2 blocks."""
    return _block_sums(image) / 4


def doubled(small: Array, shape: Shape) -> Array:
    """A half-size image at the height and width of `shape`, by bilinear interpolation."""
    for axis in (1, 0):
        near, far = _parents(np.arange(shape[axis]), small.shape[axis])
        small = 0.75 * small.take(near, axis) + 0.25 * small.take(far, axis)
    return small


def _parents(index: Array, side: int) -> tuple[Array, Array]:
    """The nearest row or column at half the size, and the next nearest."""
    return index // 2, np.clip(index // 2 + 2 * (index & 1) - 1, 0, side - 1)


def _block_sums(image: Array) -> Array:
    """An odd last row or column counts twice."""
    rows = image[::2].copy()
    rows[: len(image) // 2] += image[1::2]
    rows[len(image) // 2 :] *= 2
    columns = np.arange(0, image.shape[1], 2)
    sums: Array = rows.take(columns, axis=1)
    sums += rows.take(columns + 1, axis=1, mode="clip")
    return sums


def enlarge_into(image: Array, where: Mask, small: Array) -> None:
    """Set `image[where]` as `doubled` would, in a time that follows `where`."""
    pixels, coarse = image.reshape(-1, image.shape[2]), small.reshape(-1, image.shape[2])
    wanted, damaged = where.reshape(pixels.shape), np.flatnonzero(any_channel(where))
    for first in range(0, len(damaged), BAND):
        places = damaged[first : first + BAND]
        rows, columns = (
            _parents(index, side)
            for index, side in zip(np.divmod(places, image.shape[1]), small.shape, strict=False)
        )
        near, beside, below, far = (
            coarse.take(row * small.shape[1] + column, axis=0) for row in rows for column in columns
        )
        values = (9 * near + 3 * (beside + below) + far) / 16
        pixels[places] = np.where(wanted.take(places, axis=0), values, pixels.take(places, axis=0))


def _relax(image: Array, missing: Mask, tension: float) -> None:
    """Conjugate gradients on the bending energy. The work is in proportion to the gaps."""
    channels, damaged = image.shape[2], any_channel(missing)
    near = damaged.copy()
    near[1:] |= damaged[:-1]
    near[:-1] |= damaged[1:]
    near[:, 1:] |= damaged[:, :-1]
    near[:, :-1] |= damaged[:, 1:]
    holes = np.flatnonzero(damaged)
    inner, outer = _crosses(holes, image.shape), _crosses(np.flatnonzero(near), image.shape)
    _renumber(inner, outer[:, 0], damaged.size)
    pixels = image.reshape(-1, channels)
    free = missing.reshape(-1, channels).take(holes, axis=0)
    bent, product = np.empty((len(outer), channels), np.float32), np.empty(free.shape, np.float32)
    brightness = np.full((channels, channels), 1 / channels, np.float32)
    coupling = brightness + CHROMA_STIFFNESS * (np.eye(channels, dtype=np.float32) - brightness)
    # With whole pixels missing the coupling changes nothing, and only slows convergence.
    is_coupled = not in_whole_pixels(missing)

    def stiffness(values: Array) -> Array:
        """(L² + tension · L) values at the holes, L being the grid's graph Laplacian."""
        _laplacian(values, outer, np.float32(4), bent)
        _laplacian(bent, inner, np.float32(4 + tension), product)
        return np.multiply(product @ coupling, free, out=product) if is_coupled else product

    residual = -stiffness(pixels)
    _renumber(outer, holes, damaged.size)
    field = np.zeros((len(holes) + 1, channels), np.float32)  # its last row stands for the rest
    direction, change = field[:-1], np.zeros_like(residual)
    direction += residual
    size = first_size = float(np.vdot(residual, residual))
    for _ in range(STEPS):
        if size <= 1e-9 * first_size:
            break
        curvature = float(np.vdot(direction, stiffness(field)))
        if curvature <= 0:
            break
        change += size / curvature * direction
        residual -= size / curvature * product
        size, before = float(np.vdot(residual, residual)), size
        direction *= size / before
        direction += residual
    pixels[holes] = pixels.take(holes, axis=0) + change


def _crosses(places: Array, shape: Shape) -> Array:
    """Each pixel, and the four beside it; itself again in place of one beyond the edge."""
    height, width = shape[:2]
    crosses = places.astype(np.int32)[:, None].repeat(5, axis=1)
    columns = crosses[:, 0] % width
    crosses[:, 1] -= columns > 0
    crosses[:, 2] += columns < width - 1
    crosses[:, 3] -= np.int32(width) * (places >= width)
    crosses[:, 4] += np.int32(width) * (places < (height - 1) * width)
    return crosses


def _renumber(crosses: Array, places: Array, size: int) -> None:
    """From pixels to their positions in `places`, or to just past its end."""
    from_end = np.zeros(size, np.int32)  # Zeros cost nothing until they are touched.
    from_end[places] = np.arange(len(places), 0, -1, dtype=np.int32)
    for first in range(0, len(crosses), BAND):
        crosses[first : first + BAND] = len(places) - from_end.take(crosses[first : first + BAND])


@compiled
def _halve(
    image: Array, missing: Mask, sums: Array, counts: Array, small: Array, gaps: Mask
) -> None:
    """`image` and `missing` have flat rows. An odd last row or column counts twice."""
    height, width, channels = small.shape
    for y in range(height):
        upper, lower = unsigned(2 * y), unsigned(min(2 * y + 1, len(image) - 1))
        for at in range(len(sums)):
            sums[at] = image[upper, at] + image[lower, at]
            counts[at] = 2 - missing[upper, at] - missing[lower, at]
        for x in range(width):
            left = unsigned(2 * x * channels)
            right = unsigned(min((2 * x + 1) * channels, len(sums) - channels))
            for c in range(unsigned(channels)):
                count = counts[left + c] + counts[right + c]
                small[y, x, c] = (sums[left + c] + sums[right + c]) / max(count, np.float32(1))
                gaps[y, x, c] = count == 0


@compiled
def _laplacian(values: Array, crosses: Array, centre: np.float32, out: Array) -> None:
    for at in range(len(crosses)):
        here, left, right = (
            unsigned(crosses[at, 0]),
            unsigned(crosses[at, 1]),
            unsigned(crosses[at, 2]),
        )
        above, below = unsigned(crosses[at, 3]), unsigned(crosses[at, 4])
        for c in range(out.shape[1]):
            beside = values[left, c] + values[right, c] + values[above, c] + values[below, c]
            out[at, c] = centre * values[here, c] - beside
