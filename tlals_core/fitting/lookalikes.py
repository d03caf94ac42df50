"""Observed entries to hold back, in the shapes of the real gaps.

A lone entry is far easier to predict than a whole day, so it says nothing of how one is filled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tlals_core.support.arrays import Array, Mask

HELD_SHARE = 0.08
HELD_SHARE_OF_FEW = 0.2  # whole days or stations differ widely, so a fair sample needs more of them
FEW = 5000
MOST_HELD = 0.6
LEAST_PART = 0.15  # of what is held back, for a rare kind
MOST_KINDS = 4
RAREST_KIND = 0.002  # of the gaps
CLUMPED = 0.2  # the correlation between neighbours
MOST_SHIFTS = 20


@dataclass(frozen=True, eq=False)
class GapKind:
    """Gaps that run the whole length of `modes`; with no modes, the scattered ones and blobs."""

    modes: tuple[int, ...]
    where: Mask
    count: int


def gap_kinds(missing: Mask, wanted: Mask) -> list[GapKind]:
    """Sort the `wanted` gaps, the widest kinds first. `missing` has the skipped ones too."""
    long = [mode for mode, size in enumerate(missing.shape) if size > 1]
    widths = [n for n in range(len(long) - 1, 0, -1) if n in (1, len(long) - 1) or len(long) <= 5]
    kinds: list[GapKind] = []
    left, fewest = wanted, RAREST_KIND * np.count_nonzero(wanted)
    for modes in (modes for width in widths for modes in combinations(long, width)):
        whole = missing.all(modes, keepdims=True)
        where = left & whole
        count = int(np.count_nonzero(where))
        if count <= fewest or len(kinds) == MOST_KINDS - 1:
            continue
        by_chance = whole.size * float(missing.mean(where=~whole)) ** (missing.size // whole.size)
        if np.count_nonzero(whole) > 3 * by_chance + 4 * by_chance**0.5:
            kinds.append(GapKind(modes, where, count))
            left = left & ~whole
    return kinds + [GapKind((), left, int(np.count_nonzero(left)))] * bool(left.any())


@dataclass(frozen=True, eq=False)
class Lookalikes:
    """Along the mode `columns`, whose slices have their own units, gaps are not moved.

    `thinning` is below 1 where less than the usual share is enough.
    """

    ordered: Sequence[bool]
    columns: int | None
    rng: np.random.Generator
    thinning: float = 1.0

    def folds(self, kinds: Sequence[GapKind], observed: Mask, count: int) -> list[Array]:
        """In each, an entry has the index of the kind that it stands in for, or -1."""
        total = sum(kind.count for kind in kinds)
        shares = np.array([max(kind.count / total, LEAST_PART) for kind in kinds])
        folds: list[Array] = []
        unused = observed.copy()
        for turn in range(count):
            labels = np.full(observed.shape, -1, np.int8)
            for index, (kind, share) in enumerate(zip(kinds, shares / shares.sum(), strict=True)):
                free = observed & (labels < 0)
                pattern, places, fresh = (
                    np.asarray(mask.any(kind.modes, keepdims=True))
                    for mask in (kind.where, free, free & unused)
                )
                most = HELD_SHARE_OF_FEW if kind.modes and places.sum() < FEW else HELD_SHARE
                quota = math.ceil(self.thinning * most * share * np.count_nonzero(places))
                chosen = free & self._like(pattern, places, fresh, quota, turn)
                if np.count_nonzero(chosen) < np.count_nonzero(free):
                    labels[chosen] = index
            unused &= labels < 0
            if labels.max() >= 0 and not any(np.array_equal(labels, other) for other in folds):
                folds.append(labels)
        return folds

    def _like(self, pattern: Mask, places: Mask, fresh: Mask, quota: int, turn: int) -> Mask:
        """About `quota` of the `places`; of the `fresh` ones, where the pattern leaves a choice."""
        modes = [mode for mode, size in enumerate(pattern.shape) if size > 1]
        if (
            self.columns is not None
            and (in_use := _in_columns(pattern, places, self.columns)).any()
        ):
            places, modes = in_use, [mode for mode in modes if mode != self.columns]
        lines = [mode for mode in modes if self.ordered[mode]]
        inner = places.copy()
        # An end is harder to predict than the middle, so it is held back only if it has real gaps.
        for mode in lines:
            if not pattern.take([0, -1], mode).any():
                np.moveaxis(inner, mode, 0)[[0, -1]] = False
        places = inner if inner.any() else places
        at_ends = [mode for mode in lines if _lies_at_an_end(pattern, mode)]
        tile = [_tile_side(pattern, m) if size > 1 else 1 for m, size in enumerate(pattern.shape)]
        for mode in at_ends:
            tile[mode] = pattern.shape[mode]
        pattern = _to_another_end(pattern, at_ends, turn)
        free = [mode for mode in modes if mode not in at_ends]
        chosen = np.zeros_like(places)
        for _ in range(MOST_SHIFTS if max(tile) > 1 else 0):
            shifts = [self.rng.integers(n) * (mode in free) for mode, n in enumerate(places.shape)]
            moved = np.roll(pattern, shifts, range(pattern.ndim))
            chosen |= _some_tiles(moved & places & ~chosen, tile, quota - chosen.sum(), self.rng)
            if chosen.sum() >= quota:
                break
        if 0 < chosen.sum() <= MOST_HELD * places.sum():
            return chosen
        places = places & fresh if (places & fresh).any() else places
        return _some_tiles(places, [1] * places.ndim, quota, self.rng)


def _to_another_end(pattern: Mask, at_ends: Sequence[int], turn: int) -> Mask:
    """A shift would give such gaps a far side. They go next to the real ones, or else opposite."""
    if len(at_ends) == 1 and turn % 2 == 0:
        slices = np.moveaxis(pattern, at_ends[0], 0)
        depth = math.ceil(slices.sum() / slices.any(axis=0).sum())
        return np.roll(pattern, depth if slices[0].sum() > slices[-1].sum() else -depth, at_ends[0])
    return np.flip(pattern, tuple(at_ends))


def _in_columns(pattern: Mask, places: Mask, columns: int) -> Mask:
    others = tuple(mode for mode in range(pattern.ndim) if mode != columns)
    return places & pattern.any(others, keepdims=True)


def _lies_at_an_end(pattern: Mask, mode: int) -> bool:
    """As a forecast does."""
    slices = np.moveaxis(pattern, mode, 0)
    reached = np.logical_and.accumulate(slices) | np.logical_and.accumulate(slices[::-1])[::-1]
    stands_out = max(slices[0].mean(), slices[-1].mean()) > 1.5 * pattern.mean()
    return bool(stands_out and reached.sum() > pattern.sum() / 2)


def _tile_side(pattern: Mask, mode: int) -> int:
    """Long enough to keep most runs of gaps whole."""
    slices, share = np.moveaxis(pattern, mode, 0), float(pattern.mean())
    both = float((slices[1:] & slices[:-1]).mean())
    if both - share**2 <= CLUMPED * (share - share**2):
        return 1
    return min(math.ceil(3 * share / max(share - both, 1e-12)), len(slices))


def _some_tiles(marked: Mask, tile: Sequence[int], quota: int, rng: np.random.Generator) -> Mask:
    """What is marked in random tiles, as many as reach the quota."""
    counts: Array = marked
    for mode, side in enumerate(tile):
        if side > 1:
            starts = np.arange(0, marked.shape[mode], side)
            counts = np.add.reduceat(counts, starts, mode, dtype=np.int32)
    order = rng.permutation(np.flatnonzero(counts))
    chosen = np.zeros(counts.shape, bool)
    chosen.flat[order[: np.searchsorted(np.cumsum(counts.flat[order]), quota) + 1]] = True
    for mode, side in enumerate(tile):
        if side > 1:
            chosen = chosen.take(np.arange(marked.shape[mode]) // side, mode)
    return marked & chosen
