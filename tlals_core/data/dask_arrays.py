"""Dask arrays: fitted block by block where they lie, and filled lazily."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from tlals_core.data.containers import unpack
from tlals_core.data.marking import left_empty, marked_and_skipped
from tlals_core.data.unpacked import Unpacked
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit
from tlals_core.fitting.intervals import Ends
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.result import Completion, Fitted
from tlals_core.solver.partitions import OnDask
from tlals_core.solver.parts.block import Block, Box
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.support.array_checks import check_finite, wrong_mask_shape
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.threads import single_threaded_blas

LARGEST_BLOCK = 30_000_000  # entries
WIDE_BLOCK = 2_000_000  # entries; enough to show the shapes of its gaps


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
    """A fit that `learns` joins small blocks, since each holds back gaps shaped like its own."""

    def __init__(self, tensor: Any, missing: Any, markers: Any, skip: Any, learns: bool) -> None:
        self._given, declared = tensor, []
        self.labels = Labels.unnamed("blocks", tensor.ndim)
        if not isinstance(tensor, da.Array):
            from tlals_core.data import xarray_arrays as labelled

            self._given = tensor = labelled.with_declared_sign(tensor)
            self.labels = Labels("blocks", *labelled.described(tensor))
            missing, skip = labelled.by_labels(tensor, missing), labelled.by_labels(tensor, skip)
            tensor, declared = tensor.data, labelled.declared_marks(tensor)
        self._markers = [*declared, *([] if markers is None else np.ravel(markers))] or None
        self._array, self._masks = _in_usable_blocks(tensor), (missing, skip)
        self._fitted = array = _joined(self._array) if learns else self._array
        boxes = da.core.slices_from_chunks(array.chunks)
        columns = [
            [None] * len(boxes) if one is None else one.to_delayed().ravel()
            for one in self._with_masks(array)
        ]
        read = dask.delayed(partial(_block, self._markers))
        blocks = OnDask([read(*row) for row in zip(*columns, boxes, strict=True)])
        self.source = Blocks(blocks, array.shape, array.chunksize)

    def filled(self, estimate: Estimate) -> Array:
        return np.asarray(self._lazily(self._array, estimate.on))

    def result(self, fitted: Fitted, fit: Fit, problem: Problem) -> Completion:
        del self.source  # The result must not keep the workers' memory.
        end = partial(self._end, fit.validation.spread) if fit.validation else None
        return LazyCompletion(
            **vars(replace(fitted, _end=end)),
            tensor=self._lazily(self._array, fit.estimate.on),
            filled=self._as_given(self._array, fit.estimate.on),
        )

    def _end(self, spread: Callable[[], Ends], share: float, _: Completion) -> Any:
        return self._as_given(self._fitted, partial(spread().end, share=share))

    def _with_masks(self, array: Any) -> list[Any]:
        return [array, *(_spread(mask, array) for mask in self._masks)]

    def _lazily(self, array: Any, fill: Callable[[Block], Array], repacks: bool = False) -> Any:
        dtype = np.float32 if array.dtype == np.float32 else np.float64
        meta = array._meta if repacks else np.empty((0,) * array.ndim, dtype)
        how = (dask.delayed(_Held(fill), traverse=False), self._markers, repacks)
        filled = da.map_blocks(_filled_block, *self._with_masks(array), *how, meta=meta)
        return filled.rechunk(self._array.chunks)

    def _as_given(self, array: Any, fill: Callable[[Block], Array]) -> Any:
        if isinstance(self._given, da.Array):
            return self._lazily(array, fill, repacks=True)
        from tlals_core.data.xarray_arrays import filled_data_array

        return filled_data_array(self._given, self._lazily(array, fill))


class _Held:
    """One node of the graph, so that a model is not copied into every task."""

    def __init__(self, fill: Callable[[Block], Array]) -> None:
        self.fill = fill


def _joined(array: Any) -> Any:
    if array.size <= WIDE_BLOCK:
        return array.rechunk(-1)
    if 2 * math.prod(array.chunksize) > WIDE_BLOCK:
        return array
    return array.rechunk("auto", block_size_limit=WIDE_BLOCK * array.itemsize)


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


def _read(
    markers: Any, block: Any, missing: Any, skip: Any, box: Box
) -> tuple[Block, Unpacked, Mask, Mask]:
    data = unpack(block)
    marked, skipped = marked_and_skipped(data, missing, markers, skip)
    check_finite(data.values, marked | skipped, corner=[side.start for side in box])
    return Block.of(data.values, ~(marked | skipped), marked & ~skipped, box), data, marked, skipped


def _block(markers: Any, block: Any, missing: Any, skip: Any, box: Box) -> Block:
    return _read(markers, block, missing, skip, box)[0]


def _filled_block(
    block: Any,
    missing: Any,
    skip: Any,
    held: _Held,
    markers: Any,
    repacks: bool,
    block_info: Any = None,
) -> Any:
    box = tuple(slice(*ends) for ends in block_info[0]["array-location"])
    known, data, marked, skipped = _read(markers, block, missing, skip, box)
    with single_threaded_blas():
        filled = np.where(marked, held.fill(known), data.values).astype(known.values.dtype)
    filled = left_empty(filled, data.values, marked, skipped)
    return data.repack(filled) if repacks else filled
