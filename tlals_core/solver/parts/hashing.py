"""Choices that depend on an entry's index alone, and not on how the data is divided."""

from collections.abc import Iterable

import numpy as np

from tlals_core.support.arrays import Array


def hashed(columns: Iterable[Array], salt: int) -> Array:
    """The columns hold each mode's indices, and broadcast against each other."""
    mixed = np.full(1, salt, np.uint64)
    for column in columns:
        mixed = mixed + column.astype(np.uint64)
        mixed += np.uint64(0x9E3779B97F4A7C15)
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed ^= mixed >> np.uint64(30)
            mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
    return mixed
