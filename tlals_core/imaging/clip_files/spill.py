"""Keeping the damage's colour out of its repair, where neighbouring pixels share their colour."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tlals_core.imaging.clip_files.planes import any_in_blocks
from tlals_core.imaging.gaps import grown
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.support.arrays import Array, Mask

_SPILL = 1.5  # a rim has taken on the damage's colour if it stands out so many times as much


def remove_spill(colours: Array, marked: Mask, block: tuple[int, int], is_repaired: bool) -> None:
    """Give the colour samples that show the damage the colour of those beyond them.

    Samples that a marked pixel shares always show it. The next ring does if it was mixed with its
    neighbours when the colour was halved, or by compression.
    """
    if not marked.any():
        return
    shared, layers, ring, beyond = _rings(
        np.packbits(marked).tobytes(), marked.shape, block, colours.shape[:2]
    )
    flat = colours.reshape(-1, 2)
    misfits = ring.misfits(flat)
    usual = _mean_size(beyond.misfits(flat)) + 0.5
    if len(beyond.places) and (spill := min(_mean_size(misfits) / usual - _SPILL, 1)) > 0:
        flat[ring.places] += spill * misfits
    if is_repaired or shared.all():
        return
    for layer in layers or ():
        flat[layer.places] += layer.misfits(flat)
    if layers is None:
        colours[shared] = smooth_fill(colours, np.dstack([shared, shared]))[shared]


@dataclass(frozen=True, eq=False)
class _Ring:
    """Samples at flat `places`, each with the 3 x 3 `around` it and their `weights` in its mean."""

    places: Array
    around: Array
    weights: Array

    @staticmethod
    def of(wanted: Mask, known: Mask) -> "_Ring":
        """Of those that have a known neighbour."""
        height, width = wanted.shape
        places = np.flatnonzero(wanted)
        down, across = np.indices((3, 3)).reshape(2, 1, 9) - 1
        rows = (places[:, None] // width + down).clip(0, height - 1)
        around = rows * width + (places[:, None] % width + across).clip(0, width - 1)
        weights = known.take(around).astype(np.float32)
        has_any = weights.any(axis=1)
        weights = weights[has_any] / weights[has_any].sum(axis=1, keepdims=True)
        return _Ring(places[has_any], around[has_any], weights[:, None])

    def misfits(self, flat: Array) -> Array:
        """From each sample to the mean of the known ones beside it."""
        means: Array = (self.weights @ flat.take(self.around, axis=0))[:, 0]
        return np.subtract(means, flat.take(self.places, axis=0))


@lru_cache(maxsize=4)
def _rings(
    packed: bytes, shape: tuple[int, int], block: tuple[int, int], coarse: tuple[int, int]
) -> tuple[Mask, list[_Ring] | None, _Ring, _Ring]:
    """The samples that marked pixels use, their outer layers, and the two rings around them.

    The layers hold all that unmarked pixels use too. There are none if the marks are scattered.
    """
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=shape[0] * shape[1])
    marked = bits.view(bool).reshape(shape)
    shared = any_in_blocks(marked, block, coarse)
    near = grown(shared, 3)
    far = grown(near, 3)
    rings = _Ring.of(near & ~shared, ~near), _Ring.of(far & ~near, ~far)
    in_use, known, layers = any_in_blocks(~marked, block, coarse), ~shared, []
    if np.count_nonzero(shared & in_use) > np.count_nonzero(known):
        return shared, None, *rings
    while (in_use & ~known).any():
        reached = grown(known, 3)
        layers.append(_Ring.of(reached & ~known, known))
        known = reached
    return shared, layers, *rings


def _mean_size(values: Array) -> float:
    return float(np.abs(values).sum() / max(values.size, 1))
