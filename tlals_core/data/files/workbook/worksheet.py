"""One sheet of a workbook as a table, and its fills as new cells."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.data.files.base import Reading
from tlals_core.data.files.tables.cells import Cells, Row
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.column_reader import read_columns
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.contents import Contents
from tlals_core.data.files.tables.outline import outline
from tlals_core.data.files.workbook.sheet_xml import New, Place, SheetXml


class Worksheet:
    """`values` are those of its rows, with a formula's last result in place of the formula."""

    def __init__(self, values: Sequence[Sequence[Any]], xml: SheetXml, reading: Reading) -> None:
        width = max((_used(row) for row in values), default=0)
        rows = [[*map(_text, row[:width]), *[""] * (width - len(row))] for row in values]
        self._is_formula = self._marked(xml.formulas(), len(rows), width)
        is_merged = self._marked(xml.merged(), len(rows), width)
        cells = Cells(list[Row](rows), list(range(1, len(rows) + 1)), ",")
        self._outline = found = outline(cells, reading)
        for left, top, _, bottom in xml.merged():  # A label that spans rows is that of each.
            for row in (
                rows[top:bottom] if found.body[0] < top <= len(rows) and left <= width else ()
            ):
                row[left - 1] = rows[top - 1][left - 1]
        columns, notes = read_columns(cells, found, reading)
        self.notes = [*found.notes, *dict.fromkeys(notes)]
        is_typed = [self._holds_numbers(column, values) for column in columns]
        columns = [
            self._as_held(column, is_merged, is_text=any(is_typed) and not own)
            for column, own in zip(columns, is_typed, strict=True)
        ]
        below = found.body[-1] + 1
        is_last = not (any(map(any, rows[below:])) or self._is_formula[below:].any())
        lines = [row + 1 for row in found.body]
        self.contents = Contents(columns, found.header is not None, lines, reading, is_last)
        self.notes += self.contents.notes

    @staticmethod
    def _marked(ranges: Iterable[tuple[int, int, int, int]], height: int, width: int) -> Any:
        found = np.zeros((height, width), bool)
        for left, top, right, bottom in ranges:
            found[top - 1 : bottom, left - 1 : right] = True
        return found

    def _holds_numbers(self, column: Column, values: Sequence[Sequence[Any]]) -> bool:
        rows = (values[row] for row in self._outline.body)
        return any(isinstance(v, int | float) for row in rows for v in row[column.place :][:1])

    def _as_held(self, column: Column, is_merged: Any, is_text: bool) -> Column:
        """Formulas are worked out from the gaps too. Digits that are held as text are codes."""
        at = self._outline.body, column.place
        is_derived = self._is_formula[at].mean() > 0.5
        is_code = is_text and column.field.is_whole and not column.style.suffix
        if column.kind in ("number", "empty") and (is_derived or is_code) and not column.stated:
            held = "formulas" if is_derived else "text"
            self.notes.append(f"The column {column.name!r} holds {held}, and is left as it is.")
            return replace(column, is_label=True, is_derived=is_derived)
        return replace(column, is_locked=self._is_formula[at] | is_merged[at])

    def new_cells(self, changes: Changes, last_column: int) -> dict[Place, New]:
        """Flags go after the `last_column`, since moving columns would break formulas."""
        body, header = [row + 1 for row in self._outline.body], self._outline.header
        added = range(body[-1] + 1, body[-1] + 1 + changes.added)
        rows, found = [*body, *added], dict[Place, New]()
        for column, sources in changes.copies.items():
            at = column.place + 1
            found |= {
                (r, at): New(None, (body[s], at)) for r, s in zip(added, sources, strict=True)
            }
        for column, values in changes.values.items():
            at, rounded = column.place + 1, column.rounded(values).tolist()
            like = body[int(column.field.is_known.argmax())], at
            for row, value in changes.fills(column):
                word = None if column.words is None else str(column.words[int(value)])
                found[rows[row], at] = New(word or rounded[row], like)
        for at, (column, flags) in enumerate(changes.flags.items(), last_column + 1):
            found |= {(r, at): New(float(flag)) for r, flag in zip(rows, flags, strict=True)}
            if header is not None:
                found[header + 1, at] = New(
                    changes.flag_name(column), (header + 1, column.place + 1)
                )
        return found


def _used(row: Sequence[Any]) -> int:
    return next((len(row) - i for i, value in enumerate(reversed(row)) if value is not None), 0)


def _text(value: Any) -> str:
    if isinstance(value, float):  # 1.234 might be read as over a thousand.
        return repr(value) + "0" * bool(re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value)))
    if isinstance(value, datetime.timedelta):
        value = datetime.datetime(1970, 1, 1) + value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value)
