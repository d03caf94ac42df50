"""Any array that a file gives, as a DataArray."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tlals_core.data.containers import unpack


def labelled(data: Any) -> Any:
    import pandas as pd
    import xarray as xr

    if isinstance(data, xr.DataArray):
        return data
    unpacked = unpack(data)
    dims = distinct(unpacked.names)
    if isinstance(data, pd.DataFrame):
        labels = [np.asarray(data.index.get_level_values(0)), np.asarray(data.columns)]
        return xr.DataArray(unpacked.values, dict(zip(dims, labels, strict=True)), dims)
    return xr.DataArray(unpacked.values, dims=dims)


def flag_name(name: str, taken: Iterable[str]) -> str:
    """For what says where `name` was filled."""
    flag, taken = f"{name}_filled", set(taken)
    while flag in taken:
        flag += "_again"
    return flag


def distinct(names: Any) -> list[str]:
    """Number the repeats: a, a (2), a (3)."""
    found: dict[str, None] = {}
    counts: dict[str, int] = {}
    for name in map(str, names):
        candidate = name
        while candidate in found:
            counts[name] = counts.get(name, 1) + 1
            candidate = f"{name} ({counts[name]})"
        found[candidate] = None
    return list(found)
