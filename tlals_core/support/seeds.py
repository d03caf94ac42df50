"""Random numbers from a caller's seed."""

import numpy as np

from tlals_core.support.checks import whole_number


def random_numbers(seed: int | None) -> np.random.Generator:
    """A stream of our own, so that it does not echo a mask drawn with the same seed."""
    return np.random.default_rng(None if seed is None else [whole_number(seed, "seed", 0), 2020])
