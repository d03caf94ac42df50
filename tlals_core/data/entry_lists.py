"""Lists of entries as people hold them, checked and divided into parts for the solver."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from tlals_core.diagram.parts import MAX_LEGS
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit
from tlals_core.fitting.intervals import Ends
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.result import EntryCompletion, Fitted
from tlals_core.solver.partitions import Local, OnDask, Partitions
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.listed import Listed
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.parts.spectral import by_fibre
from tlals_core.support.array_checks import as_indices
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.checks import whole_number
from tlals_core.support.errors import InputError

LONGEST_MODE = 50_000_000
ENTRIES_IN_PART = 20_000  # at least
MOST_PARTS = 8
LARGEST_FORMED = 30_000_000  # entries
WELL_FILLED, WELL_FILLED_MATRIX = 0.05, 0.2


class Listing:
    """For a fit that `learns`, a list that fills much of a small tensor is held as an array.

    Its sums are then far quicker, and gaps shaped like the real ones can be held back.
    """

    def __init__(
        self, indices: Any, values: Any, shape: Sequence[int] | None, learns: bool
    ) -> None:
        parts, sizes = _in_parts(indices, values, shape)
        self.labels, self._block = Labels.unnamed("list", len(sizes)), None
        self.source: Partitioned = Listed(parts, sizes)
        if learns and isinstance(parts, Local) and math.prod(sizes) <= LARGEST_FORMED:
            entries = Entries.joined(parts.parts)
            count = len(entries.values)
            if is_well_filled(sizes, count) and count < math.prod(sizes):
                array, seen = np.zeros(sizes), np.zeros(sizes, bool)
                array[tuple(entries.at)], seen[tuple(entries.at)] = entries.values, True
                self._block = Block.of(array, seen, ~seen)
                self.source = Blocks.whole(self._block)

    def filled(self, estimate: Estimate) -> Array:
        raise InputError("A list of entries has no dense estimate: use the result's model.at.")

    def result(self, fitted: Fitted, fit: Fit, problem: Problem) -> EntryCompletion:
        about = self._block, self.source.shape
        end = partial(_end, fit.validation.spread, *about) if fit.validation else None
        return EntryCompletion(**vars(replace(fitted, _end=end)))


def is_well_filled(shape: Shape, count: int) -> bool:
    """A matrix's sums are quick either way, and ratings have no shape to their gaps."""
    return count >= (WELL_FILLED if len(shape) > 2 else WELL_FILLED_MATRIX) * math.prod(shape)


def _end(
    spread: Callable[[], Ends], block: Block | None, shape: Shape, share: float, indices: Any
) -> Array:
    places = as_indices(indices, shape)
    if block:
        return np.asarray(spread().end(block, share)[tuple(places.T)])
    return spread().end(Entries(places, np.zeros(len(places))), share)


def is_lazy(data: Any) -> bool:
    return "dask" in sys.modules and bool(sys.modules["dask"].is_dask_collection(data))


def _in_parts(indices: Any, values: Any, shape: Sequence[int] | None) -> tuple[Partitions, Shape]:
    if sparse.issparse(indices) or hasattr(indices, "asformat"):
        if values is not None:
            raise InputError("A sparse array has its own values: give it alone.")
        listed = indices.asformat("coo")
        indices, values = np.stack(listed.coords, axis=1), listed.data
        shape = listed.shape if shape is None else shape
    elif values is None:
        if len(getattr(indices, "columns", ())) < 2:
            raise InputError("Give the values too, or a table whose last column holds them.")
        *modes, last = indices.columns
        indices, values = indices[modes], indices[last]
    sizes = None if shape is None else _checked_shape(shape)
    parts: Partitions
    if is_lazy(indices) or is_lazy(values):
        from dask import delayed

        pairs = _lazy_pairs(indices, values)
        parts = OnDask([delayed(_checked)(*pair, sizes) for pair in pairs])
    else:
        whole = _checked(indices, values, sizes)
        count = min(max(len(whole.values) // ENTRIES_IN_PART, 1), MOST_PARTS)
        pieces = (np.array_split(array, count) for array in (whole.indices, whole.values))
        parts = Local(list(map(Entries, *pieces)))
    extents = parts.total(_extent)
    if not extents:
        raise InputError("There are no entries to fit.")
    if repeated := parts.regrouped(by_fibre, _repeats, None).total(list):
        raise InputError(
            f"The index {min(first for first, _ in repeated)} is given more than once "
            f"({sum(count for _, count in repeated):,} repeats in all). Keep one value for each "
            "entry, such as their mean."
        )
    return parts, sizes or _checked_shape(np.max(extents, axis=0).tolist())


def _checked_shape(shape: Any) -> Shape:
    if not hasattr(shape, "__len__") or not 1 <= len(shape) <= MAX_LEGS:
        raise InputError(f"A shape lists 1 to {MAX_LEGS} sizes.")
    return tuple(whole_number(size, "Each size in the shape", 1, LONGEST_MODE) for size in shape)


def _lazy_pairs(indices: Any, values: Any) -> list[tuple[Any, Any]]:
    import dask.array

    if hasattr(indices, "columns") and hasattr(values, "divisions"):
        if indices.npartitions != values.npartitions:
            raise InputError("The indices and the values must be partitioned alike.")
        return list(zip(indices.to_delayed(), values.to_delayed(), strict=True))
    indices, values = dask.array.asarray(indices), dask.array.asarray(values)
    if indices.ndim != 2 or values.ndim != 1:
        raise InputError("The indices must be N×order, and the values N.")
    if np.isnan(indices.shape[0] + values.shape[0]):
        indices, values = indices.compute_chunk_sizes(), values.compute_chunk_sizes()
    _check_lengths(len(indices), values.shape)
    indices, values = indices.rechunk({1: -1}), values.rechunk(indices.chunks[:1])
    return list(zip(indices.to_delayed().ravel(), values.to_delayed(), strict=True))


def _check_lengths(count: int, shape: Shape) -> None:
    if shape != (count,):
        raise InputError(f"There are {count:,} indices, but the values have the shape {shape}.")


def _checked(indices: Any, values: Any, shape: Shape | None) -> Entries:
    places, numbers = as_indices(_plain(indices), shape), _plain(values)
    if numbers.dtype.kind not in "biuf":
        raise InputError(f"The values must be real numbers, not {numbers.dtype}.")
    _check_lengths(len(places), numbers.shape)
    if (bad := ~np.isfinite(numbers)).any():
        raise InputError(
            f"The value at index {tuple(places[bad.argmax()].tolist())} is {numbers[bad.argmax()]} "
            f"({np.count_nonzero(bad):,} NaN or infinite in all). List only what was observed."
        )
    # Entries of one slice are summed faster together.
    return Entries(places, numbers.astype(float, copy=False)).grouped(places[:, 0])


def _plain(data: Any) -> Array:
    """pandas' nullable types would come as objects, and a masked array without its mask."""
    try:
        if hasattr(data, "to_numpy") and np.asarray(data[:1]).dtype == object:
            return np.asarray(data.to_numpy(float, na_value=np.nan))
        if np.ma.isMaskedArray(data):
            return np.asarray(np.ma.filled(data.astype(float), np.nan))
        return np.asarray(data)
    except (TypeError, ValueError):
        raise InputError("The indices and the values must be rectangular, and numbers.") from None


def _extent(part: Entries) -> list[Array]:
    return [part.indices.max(axis=0).astype(int) + 1] if len(part.values) else []


def _repeats(pieces: Sequence[Entries], _: None) -> list[tuple[tuple[int, ...], int]]:
    """The first repeated index and how many there are, if any."""
    entries = Entries.joined(pieces)
    hashes = entries.hashes()
    ordered = np.sort(hashes)
    suspects = entries.indices[np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])]
    indices, counts = np.unique(suspects, axis=0, return_counts=True)
    if counts.max(initial=1) == 1:
        return []
    return [(tuple(indices[counts > 1][0].tolist()), int((counts - 1).sum()))]
