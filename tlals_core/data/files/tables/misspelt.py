"""Labels in a list of entries that are likely slips for others, as "Wier" for "Weir"."""

import difflib
from collections.abc import Sequence

import numpy as np

from tlals_core.data.files.tables.columns import Column
from tlals_core.support.arrays import Mask, unfold

LIKE = 0.7  # as difflib measures it
MOST_LABELS = 300


def misspelt_entries(keys: Sequence[Column], listed: Mask) -> tuple[Mask, list[str]]:
    """The entries that are only absent because of a slip, and notes on those.

    A slip is a rare label that occurs just where a like one lacks its rows.
    """
    found, notes = np.zeros(listed.shape, bool), []
    for mode, key in enumerate(keys):
        if key.kind != "text" or listed.shape[mode] > MOST_LABELS:
            continue
        texts, has = key.values[key.levels[0]], unfold(listed, mode)
        counts, marks = has.sum(axis=1), np.moveaxis(found, mode, 0)
        for rare in np.flatnonzero(2 * counts <= counts.max()):
            is_apart = ~has[:, has[rare]].any(axis=1) & (counts >= 2 * counts[rare])
            if meant := [m for m in np.flatnonzero(is_apart) if _are_like(texts[rare], texts[m])]:
                marks[rare] = True
                marks[meant[0]] |= has[rare].reshape(marks.shape[1:])
                notes.append(
                    f"In {key.name}, {texts[rare]!r} may be a slip for {texts[meant[0]]!r}, so no "
                    "rows were added for it."
                )
    return found & ~listed, notes


def _are_like(one: str, other: str) -> bool:
    """Labels with other numbers are other things."""
    if list(filter(str.isdigit, one)) != list(filter(str.isdigit, other)):
        return False
    one, other = one.casefold(), other.casefold()
    is_swapped = sorted(one) == sorted(other)
    return is_swapped or difflib.SequenceMatcher(None, one, other).ratio() >= LIKE
