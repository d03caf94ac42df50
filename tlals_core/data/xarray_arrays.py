"""xarray's DataArray."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tlals_core.data.unpacked import Unpacked, broadcast_mask, merged, positions
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError


def unpack_data_array(data: Any) -> Unpacked:
    values = as_numbers(data.values, "DataArray")
    return Unpacked(
        values=values,
        masked=_marked(data, values),
        coordinates=tuple(_positions(data, dim) for dim in data.dims),
        names=tuple(map(str, data.dims)),
        is_table=data.dims[-1] in ("column", "variable"),
        aligned=partial(_aligned, data),
        repack=lambda filled: data.copy(data=merged(values, filled)),
    )


def declared_marks(data: Any) -> list[Any]:
    """Opened without decoding, an array still holds the number that its attributes call a gap."""
    return [
        mark
        for name in ("_FillValue", "missing_value")
        for mark in np.ravel(data.attrs.get(name, ()))
        if mark.dtype.kind in "iuf"
    ]


def _marked(data: Any, values: Array) -> Mask | None:
    marks = declared_marks(data)
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            marks = list(np.array(marks, values.dtype))
    return np.isin(values, marks) if marks else None


def _positions(data: Any, dim: Any) -> Array | None:
    return positions(data[dim].values) if dim in data.coords else None


def _aligned(data: Any, mask: Any) -> Mask:
    return broadcast_mask(by_labels(data, mask), data.shape)


def by_labels(data: Any, mask: Any) -> Any:
    """A mask with labels as a bare array that broadcasts against `data`."""
    if not isinstance(mask, xr.DataArray):
        return mask
    if extra := [str(dim) for dim in mask.dims if dim not in data.dims]:
        raise InputError(f"The mask has a dimension that the data does not have: {extra[0]}.")
    for dim in mask.dims:
        if dim in mask.indexes and dim in data.indexes:
            ours, theirs = data.indexes[dim], mask.indexes[dim]
            if ours.equals(theirs):
                continue
            if not (theirs.is_unique and ours.isin(theirs).all()):
                raise InputError(f"The mask and the data have different labels along {dim}.")
            mask = mask.isel({dim: theirs.get_indexer(ours)})
    return mask.variable.set_dims(data.dims).transpose(*data.dims).data
