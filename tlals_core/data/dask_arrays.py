"""Dask arrays: fitted block by block where they lie, and filled lazily."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from tlals_core.data import remarks
from tlals_core.data.containers import unpack
from tlals_core.data.extremes import scaled_parts
from tlals_core.data.limits import piled_limits
from tlals_core.data.marking import left_empty, marked_and_skipped
from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.completion import Completion, has_sizes
from tlals_core.solver.factors import THIN_FACTOR_RIDGE
from tlals_core.solver.holders import OnDask
from tlals_core.solver.loop import Options
from tlals_core.solver.observed import Observed
from tlals_core.solver.parts.block import Block, Box, within
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.fitting import fit_parts
from tlals_core.solver.progress import Callback
from tlals_core.support.array_checks import ALL_MISSING, check_finite, wrong_mask_shape
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError
from tlals_core.support.threads import single_threaded_blas

LARGEST_BLOCK = 30_000_000  # entries
_NO_PRIOR = (
    "A Dask array is fitted without the prior. If it fits in memory, prior=True gathers it, and "
    "usually fills real data better."
)


class LazyCompletion(Completion):
    """`tensor` is an ndarray as always, so reading it gathers the whole result."""

    @property
    def tensor(self) -> Array:
        self.__dict__["_tensor"] = found = np.asarray(self.__dict__["_tensor"])
        return found

    @tensor.setter
    def tensor(self, lazy: Any) -> None:
        self.__dict__["_tensor"] = lazy


class LazyArray:
    def __init__(
        self, tensor: Any, missing: Any, markers: Any, skip: Any, bounds: tuple[float, float] | None
    ) -> None:
        self._given, self._bounds, declared = tensor, bounds, []
        if not isinstance(tensor, da.Array):
            from tlals_core.data.xarray_arrays import by_labels, declared_marks

            missing, skip = by_labels(tensor, missing), by_labels(tensor, skip)
            tensor, declared = tensor.data, declared_marks(tensor)
        self._array = array = _in_usable_blocks(tensor)
        self._masks = [_spread(mask, array) for mask in (missing, skip)]
        self._markers = [*declared, *([] if markers is None else np.ravel(markers))] or None
        self._dtype = np.dtype(np.float32 if array.dtype == np.float32 else np.float64)

    def complete(
        self,
        choice: Diagram | str,
        ranks: int | Sequence[int] | None,
        options: Options,
        rng: np.random.Generator,
        callback: Callback | None,
    ) -> Completion:
        holder, scale, extremes = scaled_parts(self._blocks())
        if not extremes:
            raise InputError(ALL_MISSING)
        source = Blocks(holder, self._array.shape, self._array.chunksize, self._dtype)
        is_sized = has_sizes(choice, ranks)
        if not is_sized:
            options = replace(options, factor_ridge=THIN_FACTOR_RIDGE)
        with single_threaded_blas():
            fit = fit_parts(source, scale, choice, ranks, options, rng, callback, self._gathered)
        natural = None if is_sized else piled_limits(extremes, source.count)
        model = replace(fit.model, bounds=self._bounds or natural)
        filled = self._filled(model, as_given=True)
        notes = (*remarks.marker_notes(extremes), *fit.notes, *[_NO_PRIOR] * (not is_sized))
        return LazyCompletion(
            **vars(replace(fit, model=model, notes=notes)),
            tensor=self._filled(model, as_given=False),
            filled=filled if isinstance(self._given, da.Array) else self._given.copy(data=filled),
        )

    def _blocks(self) -> OnDask:
        boxes = da.core.slices_from_chunks(self._array.chunks)
        columns = [
            [None] * len(boxes) if array is None else array.to_delayed().ravel()
            for array in (self._array, *self._masks)
        ]
        read = dask.delayed(partial(_block, self._markers, self._dtype))
        return OnDask([read(*row) for row in zip(*columns, boxes, strict=True)])

    def _filled(self, model: Model, *, as_given: bool) -> Any:
        meta = self._array._meta if as_given else np.empty((0,) * self._array.ndim, self._dtype)
        held = dask.delayed(model, traverse=False)
        how = (held, self._markers, as_given)
        return da.map_blocks(_filled_block, self._array, *self._masks, *how, meta=meta)

    def _gathered(self, model: Model) -> Array:
        return np.asarray(self._filled(replace(model, bounds=self._bounds), as_given=False))


def _in_usable_blocks(array: Any) -> Any:
    if np.isnan(array.size):
        array = array.copy().compute_chunk_sizes()
    # The checks on type and shape need no value.
    unpack(np.broadcast_to(np.zeros((), array.dtype), array.shape))
    if np.prod(array.chunksize) > LARGEST_BLOCK:
        return array.rechunk("auto", block_size_limit=LARGEST_BLOCK * array.itemsize)
    return array.rechunk(tuple(tuple(filter(None, sizes)) for sizes in array.chunks))


def _spread(mask: Any, array: Any) -> Any:
    if mask is None:
        return None
    mask = da.asanyarray(mask)
    try:
        own = zip(mask.shape, array.chunks[array.ndim - mask.ndim :], strict=True)
        mask = mask.rechunk(tuple(sizes if size > 1 else 1 for size, sizes in own))
        return da.broadcast_to(mask, array.shape, array.chunks)
    except ValueError:
        raise wrong_mask_shape(mask.shape, array.shape) from None


def _block(markers: Any, dtype: Any, block: Any, missing: Any, skip: Any, box: Box) -> Block:
    data = unpack(block)
    marked, skipped = marked_and_skipped(data, missing, markers, skip)
    unread = marked | skipped
    check_finite(data.values, unread, corner=[side.start for side in box])
    values = np.ascontiguousarray(np.where(unread, 0, data.values), dtype)
    return Block(Observed(values, np.ascontiguousarray(~unread)), box, marked & ~skipped)


def _filled_block(
    block: Any,
    missing: Any,
    skip: Any,
    model: Model,
    markers: Any,
    as_given: bool,
    block_info: Any = None,
) -> Any:
    data = unpack(block)
    marked, skipped = marked_and_skipped(data, missing, markers, skip)
    box = tuple(slice(*ends) for ends in block_info[0]["array-location"])
    with single_threaded_blas():
        estimate = within(model, box).to_tensor()
    filled = np.where(marked, estimate, data.values).astype(estimate.dtype, copy=False)
    filled = left_empty(filled, data.values, marked, skipped)
    return data.repack(filled) if as_given else filled
