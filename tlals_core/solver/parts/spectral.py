"""A mode's leading directions, from the pairs of entries that share a fibre."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tlals_core.solver.partitions import Partitions
from tlals_core.solver.parts.entries import Entries
from tlals_core.support.arrays import Array

ROUNDS = 10
SPARE = 4
FEWEST_PAIRED = 4  # entries for each slice
ABOVE_NOISE = 1.25
ENOUGH, ENOUGH_IN_SLICE = 1_000_000, 1500  # entries; of a longer list, only some fibres are used


@dataclass(frozen=True, eq=False)
class Directions:
    """Orthonormal columns, strongest first. The first `strong` stand clear of the noise."""

    axes: Array
    strong: int


def directions(parts: Partitions, entries: int, mode: int, size: int, count: int) -> Directions:
    """Block Lanczos on the unfolding's Gram matrix, less its diagonal, which sampling inflates."""
    one_in = max(entries // max(ENOUGH, ENOUGH_IN_SLICE * size), 1)
    fibres = parts.regrouped(by_fibre, _unfolding, mode, size, one_in)
    width = min(count + SPARE, size)
    block = np.random.default_rng(mode).standard_normal((size, width))
    basis = images = np.empty((size, 0))
    for _ in range(ROUNDS):
        known = basis.shape[1]
        if known == size:
            break
        block = np.linalg.qr(np.hstack([basis, block]))[0][:, known : known + width]
        basis, block = np.hstack([basis, block]), fibres.total(_gram_times, block)
        images = np.hstack([images, block])
    energies, turn = np.linalg.eigh(basis.T @ images)
    axes = basis @ turn[:, : -min(count, size) - 1 : -1]
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), range(axes.shape[1])])
    # Without the diagonal, noise is as often negative as positive, and the signal never is.
    strong = int(np.count_nonzero(energies[-count:] > ABOVE_NOISE * max(-energies[0], 0)))
    has_pairs = fibres.total(_count) >= FEWEST_PAIRED * size
    return Directions(axes, max(strong, 1) if has_pairs else 0)


def by_fibre(
    part: Entries, count: int, mode: int | None, _: int = 0, one_in: int = 1
) -> list[Entries]:
    """So many pieces, such that a fibre along `mode` falls in the same one from every part."""
    hashes, lots = np.divmod(part.hashes(without=mode), np.uint64(one_in))
    if one_in > 1:
        part, hashes = part.only(lots == 0), hashes[lots == 0]
    groups = hashes % np.uint64(count)
    ordered, ends = part.grouped(groups), np.cumsum(np.bincount(groups.astype(int), None, count))
    return list(
        map(Entries, np.split(ordered.indices, ends[:-1]), np.split(ordered.values, ends[:-1]))
    )


def _unfolding(pieces: Sequence[Entries], mode: int, size: int, _: int) -> Any:
    """With a row for each fibre that has a pair of entries."""
    entries = Entries.joined(pieces)
    hashes = entries.hashes(without=mode)
    order = np.argsort(hashes)
    repeats = np.zeros(len(order) + 1, bool)
    repeats[1:-1] = np.diff(hashes[order]) == 0
    paired = repeats[:-1] | repeats[1:]
    order, starts = order[paired], np.flatnonzero(np.append(~repeats[:-1][paired], True))
    content = entries.values[order], entries.indices[order, mode], starts
    return sparse.csr_array(content, shape=(len(starts) - 1, size))


def _gram_times(unfolding: Any, block: Array) -> Array:
    diagonal = np.bincount(unfolding.indices, unfolding.data**2, len(block))
    product: Array = -diagonal[:, None] * block
    for first in range(0, unfolding.shape[0], 1 << 16):
        some = unfolding[first : first + (1 << 16)]
        product += some.T @ (some @ block)
    return product


def _count(unfolding: Any) -> int:
    return int(unfolding.nnz)
