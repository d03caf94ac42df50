"""A sheet with one row for each entry: some columns say which entry, and the others its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.data.columns.fields import names_quantities
from tlals_core.data.files.base import UnclearText
from tlals_core.data.files.entry_list import EntryList
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.record import outside_the_record
from tlals_core.support.arrays import Array, Mask, Shape


@dataclass(frozen=True, eq=False)
class LongForm:
    """`keys` are the modes. A follower depends on one mode alone, like a station's height."""

    keys: list[Column]
    measured: list[Column]
    followers: list[tuple[Column, int]]
    notes: list[str]

    @property
    def shape(self) -> Shape:
        return tuple(len(key.levels[0]) for key in self.keys)

    @property
    def indices(self) -> Array:
        return np.stack([key.levels[1] for key in self.keys], axis=1)

    def listed(self, column: Column) -> EntryList:
        names = tuple(key.name for key in self.keys)
        return EntryList(self.indices, column.values, self.shape, names, self._locate)

    def _locate(self, mode: int, cells: Sequence[str]) -> Array:
        import pandas as pd

        key = self.keys[mode]
        found = list(map(pd.Index(key.values[key.levels[0]]).get_indexer, key.readings_of(cells)))
        if all(min(at) >= 0 for at in found) and not np.array_equal(found[0], found[-1]):
            raise UnclearText(
                f"In {key.name}, either the day or the month may come first.", "day_first"
            )
        return np.asarray(min(found, key=lambda at: np.count_nonzero(at < 0)))

    def data_array(self, columns: list[Column]) -> Any:
        """Several columns make a further, last mode."""
        import xarray as xr

        values = np.stack([self.listed(column).dense() for column in columns], axis=-1)
        last, *dims = distinct(["column", *(key.name for key in self.keys)])
        labels = [_coordinates(key) for key in self.keys]
        labels.append(np.array([column.name for column in columns], object))
        array = xr.DataArray(values, list(zip([*dims, last], labels, strict=True)))
        units = [column.units for column in columns]
        if len(columns) > 1:
            is_free = any(units) and "units" not in dims
            return array.assign_coords(units=(last, units)) if is_free else array
        array = array[..., 0].drop_vars(last).rename(columns[0].name)
        return array.assign_attrs(units=units[0]) if units[0] else array

    @property
    def labels(self) -> list[tuple[Column, int]]:
        """Each with the mode that decides it."""
        return [*((key, mode) for mode, key in enumerate(self.keys)), *self.followers]

    @property
    def quantities(self) -> list[str]:
        """Where one column of values holds several, the labels of the last key name them."""
        last = self.keys[-1]
        is_so = len(self.measured) == 1 and holds_quantities(last)
        return list(last.values[last.levels[0]]) if is_so else []

    @property
    def is_listed(self) -> Mask:
        found = np.zeros(self.shape, bool)
        found[tuple(self.indices.T)] = True
        return found

    def outside(self, by_subject: bool) -> Mask:
        return outside_the_record(self.labels, self.is_listed, by_subject)


def _coordinates(key: Column) -> Array:
    labels = key.local[key.levels[0]]
    if key.kind != "date" and key.level_dates is not None:
        return key.level_dates
    is_whole = labels.dtype == float and (labels % 1 == 0).all() and np.abs(labels).max() < 2**53
    return labels.astype(np.int64) if is_whole else labels


def holds_quantities(key: Column) -> bool:
    return key.kind == "text" and names_quantities(key.name)
