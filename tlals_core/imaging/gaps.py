"""The pattern of an image's gaps. Masks here are H x W x C."""

import numpy as np
from scipy import ndimage

from tlals_core.support.arrays import Mask, Shape

Box = tuple[slice, slice]

TILE = 16
SPARSE = 0.03  # a share of gaps that is quicker to list than to sweep


def any_channel(missing: Mask) -> Mask:
    """Like `missing.any(axis=2)`, which is slow over so short an axis."""
    if np.count_nonzero(missing) < SPARSE * missing.size:
        found = np.zeros(missing.shape[:-1], bool)
        found.ravel()[np.flatnonzero(missing) // missing.shape[-1]] = True
        return found
    found = missing[..., 0].copy()
    for channel in range(1, missing.shape[-1]):
        found |= missing[..., channel]
    return found


def all_channels(missing: Mask) -> Mask:
    found = missing[..., 0].copy()
    for channel in range(1, missing.shape[-1]):
        found &= missing[..., channel]
    return found


def eroded(plane: Mask, rectangle: Shape, *, outside: bool = True) -> Mask:
    """Where the whole `rectangle` around a pixel is True. Ten times as fast as SciPy's."""
    padding = [(side // 2, (side - 1) // 2) for side in rectangle]
    plane = np.pad(plane, padding, constant_values=outside)
    for axis, side in enumerate(rectangle):
        plane, covered = plane.swapaxes(0, axis), 1
        while covered < side:
            step = min(covered, side - covered)
            plane, covered = plane[step:] & plane[:-step], covered + step
        plane = plane.swapaxes(0, axis)
    return plane


def may_hold_square(missing: Mask, side: int) -> bool:
    """A quick look at a grid of pixels. The square may reach past the image's edge."""
    step = side // 4
    return bool(eroded(all_channels(missing[::step, ::step]), (3, 3)).any())


def grown(plane: Mask, side: int) -> Mask:
    return ~eroded(~plane, (side, side))


def bounds(plane: Mask) -> Box:
    """The box around the True pixels, of which there must be one."""
    rows, columns = np.flatnonzero(plane.any(axis=1)), np.flatnonzero(plane.any(axis=0))
    return np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def widened(box: Box, margin: int, shape: Shape) -> Box:
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, side))
        for part, side in zip(box, shape, strict=False)
    )
    return rows, columns


def regions(plane: Mask, margin: int) -> list[Box]:
    """Boxes that do not overlap, and that hold all the True pixels with a `margin` around them."""
    covered = grown(plane, 2 * margin + 1)
    while True:
        boxes: list[Box] = ndimage.find_objects(ndimage.label(covered)[0])
        if all(covered[box].all() for box in boxes):
            return boxes
        for box in boxes:
            covered[box] = True


def in_whole_pixels(missing: Mask) -> bool:
    damaged = np.count_nonzero(any_channel(missing))
    return bool(np.count_nonzero(missing) == damaged * missing.shape[-1])


def is_clumped(missing: Mask) -> bool:
    """Whether neighbours differ clearly less often than they would if the gaps fell at random."""
    share = np.count_nonzero(missing) / missing.size
    changes = np.count_nonzero(missing[1:] != missing[:-1])
    changes += np.count_nonzero(missing[:, 1:] != missing[:, :-1])
    return bool(changes / (2 * missing.size) < 0.8 * 2 * share * (1 - share))


def is_thin(missing: Mask) -> bool:
    """Whether hardly any of the damage is as much as 6 pixels wide."""
    damaged = any_channel(missing)
    return bool(np.count_nonzero(eroded(damaged, (6, 6))) < 0.03 * np.count_nonzero(damaged))


def lookalike_gaps(missing: Mask, share: float, rng: np.random.Generator) -> Mask:
    """Up to about `share` of the observed values, in gaps like the real ones, to hold back.

    A lone value is much easier to predict than a scratch, and would favour the wrong model.
    """
    height, width, _ = missing.shape
    if not is_clumped(missing):
        shape = (height, width, 1) if in_whole_pixels(missing) else missing.shape
        return ~missing & (rng.random(shape, np.float32) < share)
    moved = ~missing & np.roll(missing, (height // 3, width // 3), axis=(0, 1))
    wanted = share * np.count_nonzero(~missing) / max(int(np.count_nonzero(moved)), 1)
    tiles = rng.random((height // TILE + 1, width // TILE + 1, 1)) < wanted
    return moved & tiles.repeat(TILE, axis=0).repeat(TILE, axis=1)[:height, :width]
