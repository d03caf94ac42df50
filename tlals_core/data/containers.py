"""Arrays as people hold them: plain, masked, in pandas or in xarray."""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tlals_core.data.columns.kinds import Kinds
from tlals_core.data.unpacked import Unpacked, broadcast_mask, merged
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError

__all__ = ["Unpacked", "is_dask_array", "is_dask_table", "unpack"]


def unpack(data: Any, kinds: Kinds | None = None) -> Unpacked:
    """The numbers in `data`, with what is needed to give them back in the same form.

    Text that `kinds` calls a category is numbered, and counts among them.
    """
    if _is_a(data, "pandas", "DataFrame", "Series"):
        from tlals_core.data.pandas_tables import unpack_frame, unpack_series

        return (unpack_frame if data.ndim == 2 else unpack_series)(data, kinds)
    if is_dask_table(data):
        table = unpack(data.compute(), kinds)
        return replace(table, repack=lambda filled: _partitioned(table.repack(filled), data))
    if _is_a(data, "xarray", "DataArray"):
        from tlals_core.data.xarray_arrays import unpack_data_array

        return unpack_data_array(data)
    if _is_a(data, "xarray", "Dataset"):
        names = ", ".join(map(str, data.data_vars)) or "none"
        raise InputError(f"Give one variable of the Dataset, as dataset[name]; it has {names}.")
    if hasattr(data, "asformat"):
        raise InputError("A sparse array is a list of entries: give it to complete_entries.")
    values = as_numbers(data, "tensor")
    is_masked = isinstance(data, np.ma.MaskedArray)
    return Unpacked(
        values=values,
        masked=np.ma.getmaskarray(data) if is_masked else None,
        coordinates=(None,) * values.ndim,
        names=tuple(f"mode {mode + 1}" for mode in range(values.ndim)),
        aligned=partial(broadcast_mask, shape=values.shape),
        repack=partial(_repack_masked, data) if is_masked else partial(merged, values),
    )


def is_dask_array(data: Any) -> bool:
    """Bare, or inside a DataArray."""
    return _is_a(data.data if _is_a(data, "xarray", "DataArray") else data, "dask.array", "Array")


def is_dask_table(data: Any) -> bool:
    return _is_a(data, "dask.dataframe", "DataFrame", "Series")


def _partitioned(table: Any, like: Any) -> Any:
    import dask
    import dask.dataframe as dd

    with dask.config.set({"dataframe.convert-string": False}):
        if like.known_divisions:
            return dd.from_pandas(table, 1).repartition(divisions=like.divisions, force=True)
        return dd.from_pandas(table, like.npartitions, sort=False)


def _is_a(data: Any, library: str, *classes: str) -> bool:
    """A library that nobody has imported cannot have made `data`."""
    module = sys.modules.get(library)
    return any(isinstance(data, getattr(module, name, ())) for name in classes)


def _repack_masked(data: Any, filled: Array) -> Any:
    return np.ma.MaskedArray(
        merged(np.asarray(data), filled),
        mask=np.isnan(filled),
        fill_value=data.fill_value,
        hard_mask=data.hardmask,
    )
