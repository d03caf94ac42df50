"""A CSV file. What is written back differs from it only in the gaps."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading, counted
from tlals_core.data.files.entry_list import EntryList
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.text.columns import Column, read_columns
from tlals_core.data.files.text.entries import Entries, find_entries
from tlals_core.data.files.text.outline import outline
from tlals_core.data.files.text.sheet import Row, read_sheet
from tlals_core.data.files.text.table import Table
from tlals_core.support.arrays import Array, shape_text
from tlals_core.support.checks import one_of

LAYOUTS = ("table", "entries")


class CsvFile(DataFile):
    """Its first array is all the measured columns. In a list of entries, each is one too."""

    kind = "CSV"
    suffixes = (".csv", ".tsv", ".txt")

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        one_of(reading.layout or "table", "layout", LAYOUTS)
        one_of(reading.decimal or ".", "decimal", (".", ","))
        self._sheet = read_sheet(path, reading)
        self._outline = outline(self._sheet, reading)
        columns, notes = read_columns(self._sheet, self._outline, reading)
        self.notes += [*self._sheet.notes, *self._outline.notes, *dict.fromkeys(notes)]
        self._has_header = self._outline.header is not None
        lines = [self._sheet.lines[row] for row in self._outline.body]
        found = None
        if reading.layout != "table":
            found = find_entries(columns, self._has_header, lines, reading)
        self._layout = found or Table(columns, self._has_header)
        measured = self._layout.measured
        if isinstance(self._layout, Table):
            self._columns = {"table": measured}
            self.notes += self._layout.notes
        else:
            *_, together = distinct([*(column.name for column in measured), "table"])
            self._columns = {together: measured} if len(measured) > 1 else {}
            self._columns |= {column.name: [column] for column in measured}
            modes = " × ".join(key.name for key in self._layout.keys)
            shape = shape_text(self._layout.shape)
            self.note(f"Each row was read as one entry of {modes} ({shape}).")
            for stamp in self._layout.stamps:
                self.note(f"The times in {stamp.name!r} are not needed to name an entry, or used.")
        self.names = tuple(self._columns)

    @property
    def measurements(self) -> tuple[str, ...]:
        return self.names[:1]

    def entries(self, name: str) -> EntryList | None:
        columns = self._columns.get(name, [])
        if isinstance(self._layout, Entries) and len(columns) == 1:
            return self._layout.listed(columns[0])
        return None

    def _read(self, name: str) -> Any:
        if isinstance(self._layout, Table):
            self.check_size(self._layout.shape)
            return self._layout.frame()
        columns = self._columns[name]
        self.check_size(self._layout.shape + (len(columns),) * (len(columns) > 1))
        return self._layout.data_array(columns)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        arrays: dict[Column, Array] = {}
        for name, data in filled.items():
            stacked = np.asarray(data).reshape(*self._grid, -1)
            arrays |= zip(self._columns[name], np.moveaxis(stacked, -1, 0), strict=True)
        if isinstance(self._layout, Table):
            return self._write_columns(target, arrays)
        at = tuple(self._layout.indices.T)
        added = list(self._new_rows(self._layout, arrays))
        notes = self._write_columns(target, {c: array[at] for c, array in arrays.items()}, added)
        note = f"{counted(len(added), 'row')} for entries that had none went to the end."
        return notes + [note] * bool(added)

    def write_listed(self, target: Path, name: str, values: Array) -> list[str]:
        return self._write_columns(target, {self._columns[name][0]: values})

    @property
    def _grid(self) -> tuple[int, ...]:
        return self._layout.shape[:1] if isinstance(self._layout, Table) else self._layout.shape

    def _write_columns(
        self, target: Path, new: Mapping[Column, Array], added: list[Row] | None = None
    ) -> list[str]:
        rows, body = list(self._sheet.rows), self._outline.body
        for column, values in new.items():
            style = column.style.suited_to(column.values)
            is_same = (values == column.values) | (np.isnan(values) & np.isnan(column.values))
            for index in np.flatnonzero(~is_same):
                row = rows[body[index]]
                if not isinstance(row, list):
                    row = rows[body[index]] = [*row, *[""] * (self._outline.width - len(row))]
                row[column.place] = style.text(float(values[index]))
        rows[body[-1] + 1 : body[-1] + 1] = added or []
        return self._sheet.write(target, rows, self._delimiter_for(target))

    def _new_rows(self, entries: Entries, arrays: Mapping[Column, Array]) -> Iterator[Row]:
        def spellings(column: Column, mode: int) -> list[str]:
            firsts = entries.keys[mode].levels[0]
            return [self._sheet.rows[self._outline.body[row]][column.place] for row in firsts]

        labelled = [*((key, mode) for mode, key in enumerate(entries.keys)), *entries.followers]
        labels = [(column.place, mode, spellings(column, mode)) for column, mode in labelled]
        styled = [(c.place, c.style.suited_to(c.values), array) for c, array in arrays.items()]
        for entry in entries.unlisted():
            row = [""] * self._outline.width
            for place, style, array in styled:
                row[place] = style.text(float(array[entry]))
            if any(row):
                for place, mode, spelt in labels:
                    row[place] = spelt[entry[mode]]
                yield row

    def _delimiter_for(self, target: Path) -> str | None:
        """The sheet's own, unless a change of suffix asks for another."""
        if target.suffix.lower() == self.path.suffix.lower():
            return None
        is_plain = self._sheet.delimiter in ",;"
        return {".tsv": "\t", ".csv": None if is_plain else ","}.get(target.suffix.lower())
