"""The simple fills that a result must not lose to."""

import numpy as np

from tlals_core.support.arrays import Array, Mask, unfold


def interpolated(values: Array, observed: Mask, mode: int, positions: Array | None = None) -> Array:
    """Linear along one mode, level beyond the last observed value, and the mean in empty fibres."""
    size = values.shape[mode]
    positions = np.arange(size, dtype=float) if positions is None else positions
    order = np.argsort(positions)
    places, known = positions[order], unfold(np.where(observed, values, 0), mode)[order]
    seen, steps = unfold(observed, mode)[order], np.arange(size, dtype=np.int32)[:, None]
    before = np.maximum.accumulate(np.where(seen, steps, -1))
    after = np.minimum.accumulate(np.where(seen, steps, size)[::-1])[::-1]
    before = np.where(before < 0, after, before).clip(0, size - 1)
    after = np.where(after == size, before, after)
    span = places[after] - places[before]
    share = (places[:, None] - places[before]) / np.where(span > 0, span, np.inf)
    first, second = (np.take_along_axis(known, ends, 0) for ends in (before, after))
    slices = np.where(seen.any(axis=0), first + share * (second - first), known[seen].mean())
    shaped: Array = slices[np.argsort(order)].reshape(np.moveaxis(values, mode, 0).shape)
    return np.moveaxis(shaped, 0, mode)
