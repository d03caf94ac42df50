"""Compiled passes over observed entries."""

import numpy as np

from tlals_core.support.arrays import Array
from tlals_core.support.jit import compiled, unsigned

LONG_RUN = 12  # of entries in one row, from which a matrix product pays


@compiled
def add_sorted_rows(
    design: Array,
    starts: Array,
    columns: Array,
    values: Array,
    current: Array,
    buffer: Array,
    grams: Array,
    gradients: Array,
) -> None:
    """Each row's normal equations. The Gram matrices are formed in the precision of `buffer`."""
    rank, cursors = design.shape[1], starts[: len(current)].copy()
    gram = np.empty((rank, rank), buffer.dtype)
    # All rows take their turn with one stretch of the design, while that is in the cache.
    for limit in range(len(buffer), len(design) + len(buffer), len(buffer)):
        for row in range(len(current)):
            first = last = cursors[row]
            while last < starts[row + 1] and columns[last] < limit:
                last += 1
            if last == first:
                continue
            cursors[row], own = last, values[first:last]
            places, block = columns[first:last], buffer[: last - first]
            for at in range(len(block)):
                column, misfit = places[at], own[at]
                for a in range(rank):
                    misfit -= design[column, a] * current[row, a]
                for a in range(rank):
                    gradients[row, a] += misfit * design[column, a]
                for a in range(rank):
                    block[at, a] = design[column, a]
            np.dot(block.T, block, gram)
            for a in range(rank):
                for b in range(rank):
                    grams[row, a, b] += gram[a, b]


@compiled
def add_rows(design: Array, rows: Array, misfits: Array, grams: Array, gradients: Array) -> None:
    """The same for entries in any order, with a row of `design` for each."""
    rank, first = design.shape[1], 0
    gram = np.empty((rank, rank))
    while first < len(rows):
        row, last = unsigned(rows[first]), first + 1
        while last < len(rows) and rows[last] == rows[first]:
            last += 1
        is_long = last - first >= LONG_RUN
        if is_long:
            np.dot(design[first:last].T, design[first:last], gram)
            for a in range(rank):
                for b in range(rank):
                    grams[row, a, b] += gram[a, b]
        for at in range(unsigned(first), unsigned(last)):
            for a in range(rank):
                gradients[row, a] += misfits[at] * design[at, a]
            for a in range(0 if is_long else rank):
                value = design[at, a]
                for b in range(rank):
                    grams[row, a, b] += value * design[at, b]
        first = last


@compiled
def pull_fibres(
    fibres: Array,
    factor: Array,
    starts: Array,
    places: Array,
    values: Array,
    weight: float,
    out: Array,
) -> float:
    """Expand each fibre at its observed places alone, and project its misfit back into `out`.

    The misfit is to `weight` times the values. Returns the sum of its squares.
    """
    rank, squares = factor.shape[1], 0.0
    for fibre in range(len(fibres)):
        # Unsigned, so that no index is checked for being negative.
        for at in range(np.uint64(starts[fibre]), np.uint64(starts[fibre + 1])):
            place, misfit = places[at], weight * values[at]
            for a in range(rank):
                misfit -= fibres[fibre, a] * factor[place, a]
            for a in range(rank):
                out[fibre, a] += misfit * factor[place, a]
            squares += misfit * misfit
    return squares
