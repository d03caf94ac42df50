"""DataFrames and Series. Columns of numbers are measurements; all others pass through."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tlals_core.data.columns.fields import Field, plain_label
from tlals_core.data.columns.kinds import Kinds
from tlals_core.data.columns.times import are_years, times_across
from tlals_core.data.unpacked import (
    Unpacked,
    are_times,
    broadcast_mask,
    merged,
    positions,
    stored_as,
)
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

_NUMBERS_AS_OBJECTS = ("floating", "integer", "mixed-integer-float", "decimal")


def unpack_frame(frame: Any, kinds: Kinds | None) -> Unpacked:
    measured = [
        place
        for place, (name, column) in enumerate(frame.items())
        if _is_measured(column) or (not isinstance(kinds, str) and _is_category(name, kinds))
    ]
    if not measured or not len(frame):
        raise InputError(f"The table has no {'column of numbers' if len(frame) else 'rows'}.")
    columns = [frame.iloc[:, i] for i in measured]
    dtype = np.float32 if all(column.dtype == np.float32 for column in columns) else np.float64
    values = np.stack([_numbers(column).astype(dtype) for column in columns], axis=1)

    def repack(filled: Array) -> Any:
        result = frame.copy()
        for place, column, new in zip(measured, columns, filled.T, strict=True):
            result.isetitem(place, _refilled(column, new))
        return result

    only_count = isinstance(frame.columns, pd.RangeIndex) and not are_years(frame.columns.values)
    across = None if only_count else frame.columns[measured]
    if across is not None and all(isinstance(name, str) for name in across):
        times = times_across(list(across))
        across = across if times is None else pd.Index(times)
    rows = _row_labels(frame)
    return Unpacked(
        values=values,
        coordinates=(_positions(rows), None if across is None else _positions(across)),
        names=(_name(rows, "row"), _name(frame.columns, "column")),
        is_table=True,
        time_mode=_time_mode(rows, across),
        columns=tuple(str(frame.columns[place]) for place in measured),
        column_units=_units(frame),
        slice_names=lambda mode: frame.columns[measured] if mode else frame.index,
        labels=partial(_labels, frame, measured),
        aligned=partial(_aligned, frame, measured),
        repack=repack,
    )


def unpack_series(series: Any, kinds: Kinds | None) -> Unpacked:
    if not (_is_measured(series) or _is_category(series.name, kinds)) or not len(series):
        raise InputError(f"The Series must hold real numbers, not {series.dtype}.")

    def aligned(mask: Any) -> Mask:
        if isinstance(mask, pd.Series):
            mask = _floats(_in_order(mask, series.index))
        return broadcast_mask(mask, series.shape)

    return Unpacked(
        values=_numbers(series),
        coordinates=(_positions(series.index),),
        names=(_name(series.index, "row"),),
        time_mode=_time_mode(series.index),
        columns=("" if series.name is None else str(series.name),),
        labels=partial(_labels, series.to_frame(), [0]),
        aligned=aligned,
        repack=partial(_refilled, series),
    )


def _units(frame: Any) -> dict[str, str]:
    units = frame.attrs.get("units")
    return {str(n): str(own) for n, own in units.items()} if isinstance(units, Mapping) else {}


def _is_measured(column: Any) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column.dropna()) in _NUMBERS_AS_OBJECTS
    return column.dtype.kind in "iuf"


def _is_category(name: Any, kinds: Kinds | None) -> bool:
    stated = kinds if isinstance(kinds, Mapping) else {name: kinds}
    own = (plain_label(str(name)).casefold(), "category")
    return any(
        (plain_label(str(key)).casefold(), str(kind).strip().lower()) == own
        for key, kind in stated.items()
    )


def _numbers(column: Any) -> Array:
    """Text is numbered in its own order."""
    if _is_measured(column):
        return _floats(column)
    codes = pd.factorize(column, sort=True)[0]
    return np.where(codes < 0, np.nan, codes)


def _floats(column: Any) -> Array:
    if column.dtype == object:
        column = column.where(column.notna(), np.nan)
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def _refilled(column: Any, filled: Array) -> Any:
    if isinstance(column.dtype, pd.SparseDtype):
        return _refilled(column.sparse.to_dense(), filled).astype(column.dtype)
    result = column.copy()
    if not _is_measured(column):
        changed = np.flatnonzero((_numbers(column) != filled) & ~np.isnan(filled))
        result.iloc[changed] = pd.factorize(column, sort=True)[1][filled[changed].astype(int)]
        return result
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        result.iloc[:] = merged(column.to_numpy(), filled)
        return result
    before, is_empty = _floats(column), np.isnan(filled)
    changed = (before.astype(filled.dtype) != filled) & ~is_empty
    dtype = getattr(column.dtype, "numpy_dtype", np.dtype(float))
    result.iloc[np.flatnonzero(changed)] = stored_as(filled[changed], dtype)
    result.iloc[np.flatnonzero(is_empty & ~np.isnan(before))] = None
    return result


def _row_labels(frame: Any) -> Any:
    """The index, or a column of dates where the index only counts the rows."""
    if frame.index.nlevels > 1:
        return frame.index.get_level_values(0)
    if frame.index.dtype.kind in "iu" and frame.index.name is None:
        for _, column in frame.items():
            if column.dtype.kind in "mM" and _positions(pd.Index(column)) is not None:
                return pd.Index(column)
    return frame.index


def _positions(index: Any) -> Array | None:
    return None if _only_counts(index) or index.nlevels > 1 else positions(_on_local_clock(index))


def _only_counts(index: Any) -> bool:
    return isinstance(index, pd.RangeIndex) and index.name is None and index.start == 0


def _on_local_clock(index: Any) -> Array:
    index = index.infer_objects()
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)
    return np.asarray(index.to_numpy())


def _time_mode(*indexes: Any) -> int | None:
    for mode, index in enumerate(indexes):
        if (
            index is not None
            and _positions(index) is not None
            and are_times(_on_local_clock(index))
        ):
            return mode
    return None


def _labels(frame: Any, measured: list[int]) -> list[Field]:
    """The levels of the index, and the columns that hold no measurements."""
    levels = [] if _only_counts(frame.index) else range(frame.index.nlevels)
    found = [frame.index.get_level_values(level) for level in levels]
    others = sorted(set(range(frame.shape[1])) - set(measured))
    found += [pd.Index(frame.iloc[:, place], tupleize_cols=False) for place in others]
    unnamed = ["index" if len(levels) == 1 else f"level {place}" for place in range(len(found))]
    return [Field(_name(own, name), _plain(own)) for own, name in zip(found, unnamed, strict=True)]


def _plain(index: Any) -> Array:
    if _is_measured(index):
        return _floats(pd.Series(index))
    if getattr(index.dtype, "pyarrow_dtype", None) is not None and index.dtype.kind in "mM":
        index = pd.Index(index.tolist())
    if (values := _on_local_clock(index)).dtype.kind in "mM":
        return values
    try:
        codes, levels = pd.factorize(values)
    except TypeError:  # lists and the like, which name nothing
        return np.full(len(values), "", object)
    return np.asarray(np.array([*(plain_label(str(level)) for level in levels), ""], object)[codes])


def _name(index: Any, default: str) -> str:
    return default if index.name is None else str(index.name)


def _aligned(frame: Any, measured: list[int], mask: Any) -> Mask:
    """A Series marks whole rows or whole columns, as its labels say."""
    if isinstance(mask, pd.Series):
        if not mask.index.equals(frame.index) and mask.index.isin(frame.columns).all():
            mask = _floats(mask.reindex(frame.columns, fill_value=False))
        else:
            mask = _floats(_in_order(mask, frame.index))[:, None]
    elif isinstance(mask, pd.DataFrame):
        mask = _in_order(mask, frame.index)
        if not mask.columns.equals(frame.columns):
            if not mask.columns.isin(frame.columns).all():
                raise InputError("The mask has columns that the table does not have.")
            mask = mask.reindex(columns=frame.columns, fill_value=False)
        # Comparing a nullable column gives NA at its gaps, which are gaps whatever the mask says.
        mask = np.stack([np.nan_to_num(_floats(mask.iloc[:, i])) for i in measured], axis=1)
    if np.shape(mask)[-1:] == (frame.shape[1],) and len(measured) < frame.shape[1]:
        mask = np.asarray(mask)[..., measured]
    return broadcast_mask(mask, (len(frame), len(measured)))


def _in_order(mask: Any, labels: Any) -> Any:
    if mask.index.equals(labels):
        return mask
    if not (mask.index.is_unique and labels.isin(mask.index).all()):
        raise InputError("The mask does not have the same row labels as the data.")
    return mask.reindex(labels)
