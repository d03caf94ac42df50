"""xarray's DataArray."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tlals_core.data.columns.fields import names_quantities
from tlals_core.data.unpacked import Unpacked, are_times, broadcast_mask, merged, positions
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

# How a file held the old values. Fills may not fit that, and would wrap round or be read as gaps.
_STORAGE = (
    *("dtype", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value"),
    *("fill_value", "filters", "serializer", "scaleoffset"),  # of Zarr and HDF5
)
_RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
_MARKS = ("_FillValue", "missing_value")


def unpack_data_array(data: Any) -> Unpacked:
    data = with_declared_sign(data)
    values = as_numbers(data.values, "DataArray")
    coordinates, names, is_table, time_mode = described(data)
    return Unpacked(
        values=values,
        masked=_marked(data, values),
        coordinates=coordinates,
        names=names,
        is_table=is_table,
        time_mode=time_mode,
        columns=tuple(map(str, data[data.dims[-1]].values if is_table else [_name(data)])),
        units="" if is_table else str(data.attrs.get("units", "")),
        column_units=_column_units(data) if is_table else {},
        slice_names=lambda mode: _labels(data, data.dims[mode]),
        aligned=partial(_aligned, data),
        repack=partial(filled_data_array, data),
    )


def _column_units(data: Any) -> dict[str, str]:
    if "units" not in data.coords or data["units"].dims != data.dims[-1:]:
        return {}
    return {str(own[data.dims[-1]].item()): str(own.item()) for own in data["units"]}


def _name(data: Any) -> Any:
    return data.name or data.attrs.get("standard_name", "")


def described(data: Any) -> tuple[tuple[Array | None, ...], tuple[str, ...], bool, int | None]:
    """The coordinates, the names, whether it is a table, and the time mode. No value is read."""
    labels = [_labels(data, dim) for dim in data.dims]
    coordinates = tuple(None if own is None else positions(own) for own in labels)
    times = [
        mode
        for mode, own in enumerate(labels)
        if own is not None and coordinates[mode] is not None and are_times(own)
    ]
    time_mode = max(times, key=data.shape.__getitem__, default=None)
    is_text = labels[-1] is not None and labels[-1].dtype.kind in "OUST"
    last = str(data.dims[-1])
    is_table = last in ("column", "variable") or (is_text and names_quantities(last))
    return coordinates, tuple(map(str, data.dims)), is_table, time_mode


def filled_data_array(original: Any, filled: Any) -> Any:
    """A copy of `original`, in its own type, that holds `filled` and is saved without harm to it.

    `filled` is a NumPy or Dask array, with NaN where an entry is left empty. A lazy one stays so.
    """
    stored = partial(_stored, marks=declared_marks(original))
    if hasattr(filled, "map_blocks"):
        import dask.array as da

        given = da.asanyarray(original.data).rechunk(filled.chunks)
        values = da.map_blocks(stored, given, filled, meta=given._meta)
    else:
        values = stored(original.values, filled)
    result = original.copy(data=values)
    result.attrs = {k: v for k, v in result.attrs.items() if k not in _RANGES}
    result.encoding = {k: v for k, v in result.encoding.items() if k not in _STORAGE + _RANGES}
    return result


def _stored(original: Array, filled: Array, marks: list[Any]) -> Array:
    values = merged(original, filled)
    if marks and values.dtype.kind in "iu" and filled.dtype.kind == "f":
        # A fill that is rounded or cut to a mark would be a gap again.
        clashes = np.isin(values, marks) & ~np.isnan(filled)
        steps = np.where(values[clashes] > 0, -1, 1)
        moved = values[clashes].astype(object)
        while (is_mark := np.isin(moved, marks)).any():
            moved += steps * is_mark
        values[clashes] = moved
    return values


def with_declared_sign(data: Any) -> Any:
    """Opened without decoding, unsigned numbers from a classic NetCDF file still look signed."""
    if data.dtype.kind != "i" or str(data.attrs.get("_Unsigned")).lower() != "true":
        return data
    unsigned = np.dtype(f"u{data.dtype.itemsize}")
    result = data.copy(data=data.data.astype(unsigned))
    del result.attrs["_Unsigned"]
    for name in set(_MARKS) & set(data.attrs):
        result.attrs[name] = np.asarray(data.attrs[name]).astype(data.dtype).astype(unsigned)[()]
    return result


def declared_marks(data: Any) -> list[Any]:
    """Opened without decoding, an array still holds the number that its attributes call a gap."""
    return [
        mark
        for name in _MARKS
        for mark in np.ravel(data.attrs.get(name, ()))
        if mark.dtype.kind in "iuf"
    ]


def _marked(data: Any, values: Array) -> Mask | None:
    marks = declared_marks(data)
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            marks = list(np.array(marks, values.dtype))
    return np.isin(values, marks) if marks else None


def _labels(data: Any, dim: Any) -> Array | None:
    if dim not in data.coords:
        return None
    index = data.indexes.get(dim)
    is_zoned = getattr(index, "tz", None) is not None
    labels = np.asarray(index.tz_localize(None) if is_zoned else data[dim].values)
    # Times that were not decoded, as in "hours" or "days since launch".
    unit = str(data[dim].attrs.get("units", "")).lower().partition(" ")[0].removesuffix("s")
    if labels.dtype.kind in "iuf" and unit in _SECONDS and np.abs(labels).max(initial=0) < 1e10:
        return np.asarray(np.rint(labels.astype(float) * _SECONDS[unit] * 1e3).astype("m8[ms]"))
    return labels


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
