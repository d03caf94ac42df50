"""One table's columns as arrays to fill, whether each row is a sample or an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.data.files.base import Reading
from tlals_core.data.files.entry_list import EntryList
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.finding_keys import find_long_form
from tlals_core.data.files.tables.long_form import LongForm
from tlals_core.data.files.tables.misspelt import misspelt_entries
from tlals_core.data.files.tables.stated import stated_kinds
from tlals_core.data.files.tables.table import Table
from tlals_core.support.arrays import Array, Mask, Shape, shape_text
from tlals_core.support.checks import one_of

LAYOUTS = ("table", "entries")


class Contents:
    """The first of `arrays` is all the measured columns. In a list of entries, each is one too."""

    def __init__(
        self,
        columns: list[Column],
        has_header: bool,
        lines: Sequence[int],
        reading: Reading,
        may_add_rows: bool = True,
    ) -> None:
        one_of(reading.layout or "table", "layout", LAYOUTS)
        self.columns, self._may_add_rows = columns, may_add_rows
        self._reading = reading
        self.layout = find_long_form(columns, has_header, lines, reading) or Table(
            columns, has_header
        )
        self.notes, measured = list(self.layout.notes), self.layout.measured
        if isinstance(self.layout, Table):
            self.arrays = {"table": measured}
            return
        *_, together = distinct([*(column.name for column in measured), "table"])
        self.arrays = {together: measured} if len(measured) > 1 else {}
        self.arrays |= {column.name: [column] for column in measured}
        modes = " × ".join(key.name for key in self.layout.keys)
        self.notes.insert(
            0, f"Each row was read as one entry of {modes} ({shape_text(self._grid)})."
        )

    @property
    def _grid(self) -> Shape:
        return self.layout.shape[:1] if isinstance(self.layout, Table) else self.layout.shape

    @property
    def places(self) -> tuple[Array, ...]:
        """Of each row in an array."""
        if isinstance(self.layout, Table):
            return (np.arange(self._grid[0]),)
        return tuple(self.layout.indices.T)

    def shape(self, name: str) -> Shape:
        width = len(self.arrays[name])
        return self._grid + (width,) * (width > 1 or isinstance(self.layout, Table))

    def read(self, name: str) -> Any:
        if isinstance(self.layout, Table):
            return self.layout.frame()
        return self.layout.data_array(self.arrays[name])

    def entries(self, name: str) -> EntryList | None:
        if isinstance(self.layout, LongForm) and len(self.arrays[name]) == 1:
            return self.layout.listed(self.arrays[name][0])
        return None

    def kinds(self, name: str) -> dict[str, str]:
        """Those that the user has stated, of the columns that the array holds."""
        own = self.arrays[name] + (self.layout.labels if isinstance(self.layout, Table) else [])
        stated = {column.name: column.stated for column in own if column.stated}
        if "label" not in dict(self._reading.kinds).values():  # `labels` may still name subjects.
            stated = {name: kind for name, kind in stated.items() if kind != "label"}
        if not (quantities := self._quantities):
            return stated
        by_name = tuple(pair for pair in self._reading.kinds if not pair[0].isdecimal())
        for_all = dict.fromkeys(quantities, *stated.values()) if stated else {}
        return for_all | stated_kinds(quantities, replace(self._reading, labels=(), kinds=by_name))

    @property
    def _quantities(self) -> list[str]:
        return self.layout.quantities if isinstance(self.layout, LongForm) else []

    def measured_names(self, name: str) -> list[str]:
        return self._quantities or [column.name for column in self.arrays[name]]

    @property
    def nameable(self) -> list[str]:
        """All that can be given a kind."""
        return [*(column.name for column in self.columns), *self._quantities]

    def unfillable(self, name: str) -> tuple[Mask, list[str]]:
        """Gaps where nothing belongs or can be written, and notes on them."""
        found, notes = np.zeros((*self._grid, len(self.arrays[name])), bool), list[str]()
        if isinstance(self.layout, Table):
            found[self.layout.blank_rows] = True
        elif self._may_add_rows:
            outside = self.layout.outside(by_subject=self._reading.layout != "entries")
            slips, notes = misspelt_entries(self.layout.keys, self.layout.is_listed)
            found[outside | slips] = True
            if (outside & ~slips).any():
                notes.append("No row is added before a record's first time, or after its last.")
        else:
            found[~self.layout.is_listed] = True
            notes = ["Entries with no row get none, since there is more below the table."]
            notes *= bool(found.any())
        for place, column in enumerate(self.arrays[name]):
            if column.is_locked is not None:
                found[..., place][self.places] |= column.is_locked & np.isnan(column.values)
        return found.reshape(self.shape(name)), notes

    def changes(self, filled: Mapping[str, Any], flags: Mapping[str, Mask]) -> Changes:
        arrays, marks, at = self._by_column(filled), self._by_column(flags), self.places
        copies, added = {}, 0
        if isinstance(self.layout, LongForm) and self._may_add_rows and arrays:
            is_filled = np.any([~np.isnan(array) for array in arrays.values()], axis=0)
            is_absent = ~self.layout.is_listed & ~self.layout.outside(by_subject=False)
            new = np.nonzero(is_filled & is_absent)
            keys, added = self.layout.keys, len(new[0])
            copies = {c: keys[mode].levels[0][new[mode]] for c, mode in self.layout.labels}
            at = tuple(map(np.append, at, new))
        values = {column: _changed(column, array[at]) for column, array in arrays.items()}
        of_fills = {column: mask[at] for column, mask in marks.items() if mask.any()}
        return Changes(self.columns, values, of_fills, copies, added)

    def listed_changes(self, name: str, values: Array, flags: Mask | None) -> Changes:
        """From a value for each row."""
        (column,) = self.arrays[name]
        of_fills = {} if flags is None else {column: flags}
        return Changes(self.columns, {column: _changed(column, values)}, of_fills)

    def _by_column(self, arrays: Mapping[str, Any]) -> dict[Column, Array]:
        found: dict[Column, Array] = {}
        for name, data in arrays.items():
            stacked = np.asarray(data).reshape(*self._grid, -1)
            found |= zip(self.arrays[name], np.moveaxis(stacked, -1, 0), strict=True)
        return found


def _changed(column: Column, values: Array) -> Array:
    own, values = len(column.values), values.astype(float)
    values[:own][values[:own] == column.values] = np.nan
    if column.is_locked is not None:
        values[:own][column.is_locked] = np.nan
    return values
