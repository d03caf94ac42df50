"""The hours at which a series is always 0, as sunshine is at night."""

import numpy as np

from tlals_core.support.arrays import Array, Mask, unfold

FEWEST_DAYS = 3
USUALLY = 0.7


def at_night(values: Array, known: Mask, mode: int, seconds: Array) -> Mask:
    """Only in series that are usually above 0 at some other hour, which rain is not."""
    hours = (seconds // 3600 % 24).astype(int)
    seen, is_up = unfold(known, mode), unfold(known & (values != 0), mode)
    counts, ups = (
        np.array([own[hours == h].sum(axis=0) for h in range(24)]) for own in (seen, is_up)
    )
    is_judged = counts >= FEWEST_DAYS
    is_night = is_judged & (ups == 0) & (is_judged & (ups >= USUALLY * counts)).any(axis=0)
    shaped: Mask = is_night[hours].reshape(np.moveaxis(known, mode, 0).shape)
    return np.moveaxis(shaped, 0, mode)
