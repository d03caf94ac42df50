"""Finding the patches that need work, and their look-alikes. A patch is named by its corner."""

import numpy as np

from tlals_core.support.arrays import Array, Mask
from tlals_core.support.jit import compiled

TRUST = 0.2  # the weight of a guessed value when patches are compared


def references(damage: Array, stride: int, turn: int) -> Array:
    """The damaged patches of a grid that covers the image, and that shifts with each `turn`."""
    # Multiples of these two fractions spread evenly over a square.
    rows, columns = (
        np.unique(np.r_[0, int(turn * step % 1 * stride) : side : stride, side - 1])
        for side, step in zip(damage.shape, (0.7549, 0.5698), strict=True)
    )
    down, across = np.nonzero(damage[np.ix_(rows, columns)])
    return np.stack([rows[down], columns[across]], axis=1).astype(np.int32)


@compiled
def damage_counts(damaged: Mask, height: int, width: int) -> Array:
    """For each patch position, the number of damaged pixels in the patch (at most 255)."""
    counts = np.empty((damaged.shape[0] - height + 1, damaged.shape[1] - width + 1), np.uint8)
    columns = np.zeros(damaged.shape[1], np.int32)
    for y in range(damaged.shape[0]):
        for x in range(len(columns)):
            columns[x] += damaged[y, x]
        if y >= height - 1:
            total = columns[: width - 1].sum()
            for x in range(counts.shape[1]):
                total += columns[x + width - 1]
                counts[y - height + 1, x] = min(total, 255)
                total -= columns[x]
            for x in range(len(columns)):
                columns[x] -= damaged[y - height + 1, x]
    return counts


@compiled
def match(
    image: Array,
    missing: Mask,
    references: Array,
    patch: tuple[int, int],
    radius: int,
    count: int,
) -> Array:
    """The `count` patches nearest each reference, itself first: references x count x (y, x)."""
    height, width = patch
    channels = image.shape[2]
    rows, columns = image.shape[0] - height + 1, image.shape[1] - width + 1
    down, across = min(2 * radius + 1, rows), min(2 * radius + 1, columns)
    pitch = across + width - 1
    window = np.empty((channels, (down + height - 1) * pitch), np.float32)
    distances = np.empty((down - 1) * pitch + across, np.float32)
    found = np.empty((len(references), count, 2), np.int32)
    keys = np.empty(down * across, np.int64)
    bits = distances.view(np.int32)
    for at in range(len(references)):
        y, x = references[at, 0], references[at, 1]
        top = min(max(y - radius, 0), rows - down)
        left = min(max(x - radius, 0), columns - across)
        for row in range(down + height - 1):
            for column in range(pitch):
                for c in range(channels):
                    window[c, row * pitch + column] = image[top + row, left + column, c]
        # With the window flat, one long vector loop serves all the offsets.
        distances[:] = 0
        for row in range(height):
            for column in range(width):
                for c in range(channels):
                    value = image[y + row, x + column, c]
                    weight = np.float32(TRUST if missing[y + row, x + column, c] else 1)
                    shifted = window[c, row * pitch + column :]
                    for k in range(len(distances)):
                        difference = shifted[k] - value
                        distances[k] += weight * difference * difference
        # A positive float sorts as its bits do, so one integer holds distance and place.
        for row in range(down):
            for column in range(across):
                distance = np.int64(bits[row * pitch + column])
                keys[row * across + column] = ((distance + 1) << 32) | (row << 16) | column
        keys[(y - top) * across + x - left] &= 0xFFFFFFFF
        _smallest_first(keys, count)
        for k in range(count):
            found[at, k, 0] = top + (keys[k] >> 16 & 0xFFFF)
            found[at, k, 1] = left + (keys[k] & 0xFFFF)
    return found


@compiled
def _smallest_first(keys: Array, count: int) -> None:
    """Put the `count` smallest of the distinct keys first, in order."""
    low, high = 0, len(keys)
    while high - low > 1 and low < count < high:
        middle = (low + high) // 2
        pivot, keys[middle] = keys[middle], keys[high - 1]
        split = low
        for k in range(low, high - 1):
            key = keys[k]
            keys[k], keys[split] = keys[split], key
            split += key < pivot
        keys[high - 1] = keys[split]
        keys[split] = pivot
        low, high = (split + 1, high) if split < count else (low, split)
    for k in range(1, count):
        key, place = keys[k], k
        while place > 0 and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = key
