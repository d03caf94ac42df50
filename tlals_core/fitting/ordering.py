"""Which modes have an order: time, space or wavelength, as against stations or samples."""

from collections.abc import Sequence

import numpy as np

from tlals_core.fitting.time.folding import usual_step
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.hashing import hashed
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array

SMOOTH = 0.5  # neighbours' squared difference, over that of any two slices
FEWEST_SLICES = 4
FEWEST_PAIRS = 3
ENOUGH = 50_000  # entries; of more, only some stretches of fibres are looked at
STRETCH = 2048


def ordered_positions(source: Partitioned, mode: int, coordinates: Array | None) -> Array | None:
    """Where each slice lies, if neighbours are clearly more alike than other pairs."""
    stored, seen = np.arange(source.shape[mode], dtype=float), source.seen(mode)
    if np.count_nonzero(seen) < FEWEST_SLICES:
        return None
    # Numbers that label the slices need not be the order in which they are alike.
    for positions in (stored,) if coordinates is None else (_distinct(coordinates), stored):
        order, places = np.argsort(positions), np.empty(len(stored), int)
        places[order] = np.cumsum(seen[order])
        if _is_smooth(source, mode, places):
            return positions
    return None


def _distinct(coordinates: Array) -> Array:
    """Equal coordinates are set a little apart, in the order in which they are stored."""
    levels, level_of, counts = np.unique(coordinates, return_inverse=True, return_counts=True)
    if len(levels) == len(coordinates):
        return coordinates
    turns = np.argsort(np.argsort(level_of, kind="stable")) - (np.cumsum(counts) - counts)[level_of]
    room = np.diff(levels, append=np.inf).clip(max=usual_step(levels))
    return np.asarray(coordinates + turns * (room / counts / 2)[level_of])


def _is_smooth(source: Partitioned, mode: int, places: Array) -> bool:
    one_in = np.uint64(max(source.count // ENOUGH, 1))

    def stretches(at: Sequence[Array]) -> Array:
        own = [places[at[mode]] // STRETCH] if places.max() >= STRETCH or len(at) == 1 else []
        return hashed([*at[:mode], *at[mode + 1 :], *own], 0)

    def sample(part: Part) -> list[Entries]:
        return [part.only(stretches(part.at) % one_in == 0).listed()]

    entries = Entries.joined(source.parts.total(sample))
    fibres, along = (
        np.unique(stretches(entries.at), return_inverse=True)[1],
        places[entries.at[mode]],
    )
    order = np.lexsort((along, fibres))
    fibres, along, values = fibres[order], along[order], entries.values[order]
    are_pairs = (np.diff(fibres) == 0) & (np.diff(along) == 1)
    if np.count_nonzero(are_pairs) < FEWEST_PAIRS:
        return False
    counts = np.bincount(fibres)
    deviations = values - (np.bincount(fibres, values) / counts)[fibres]
    variances = np.bincount(fibres, deviations**2) / np.maximum(counts - 1, 1)
    of_any_two = 2 * variances[fibres[1:][are_pairs]].sum()
    return bool(np.square(np.diff(values)[are_pairs]).sum() < SMOOTH * of_any_two)
