"""A sheet as a table: one row for each sample or time, one column for each measurement."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates
from tlals_core.data.files.text.columns import Column
from tlals_core.data.files.text.numbers import parts_of
from tlals_core.support.errors import InputError

_POSITION = re.compile(
    r"(date\w*|datum|fecha|time|timestamp|t|zeit|year|jahr|day|month|week|hour|step|frame"
    r"|depth|wavelength|wavenumber|frequency|index)([ _]?[(\[].*|_[a-z]{1,3})?",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(r"(?i:(.*[ _-])?id|no\.?|nr\.?|#|unnamed: 0)|.*[a-z]I[dD]")


def is_position(column: Column) -> bool:
    return bool(_POSITION.fullmatch(column.name))


def is_identifier(column: Column) -> bool:
    return bool(_IDENTIFIER.fullmatch(column.name))


def is_counter(column: Column, has_header: bool) -> bool:
    """Numbers that only place the rows: they are in order, and named or spaced like it."""
    if column.kind != "number" or not column.is_complete or len(column.values) < 2:
        return False
    steps = np.diff(column.values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_even = len(steps) > 3 and np.allclose(steps, steps[0], 1e-6, 0)
    leads = has_header and column.place == 0 and (is_even or not column.has_name)
    return leads or is_position(column)


class Table:
    def __init__(self, columns: list[Column], has_header: bool) -> None:
        numbers = [column for column in columns if column.kind == "number"]
        counters = [column for column in numbers if is_counter(column, has_header)]
        free = [column for column in numbers if not column.is_label]
        self.measured = [c for c in free if c not in counters and not is_identifier(c)] or free
        if not self.measured:
            raise InputError("The file has no column of numbers.")
        self.measured = _with_holes(self.measured, columns, has_header)
        kept, places = set(self.measured), {column.place for column in self.measured}
        others = [c for c in columns if c not in kept and c.kind != "empty"]
        self._index = min(others, key=lambda c: _unfitness(c, c in counters), default=None)
        self._has_header = has_header
        self.notes = [
            f"The column {column.name!r} was taken for labels, not measurements."
            for column in free
            if column not in kept
        ] + [
            f"The column {column.name!r} has no values, and stays empty."
            for column in columns
            if column.kind == "empty" and column.has_name and column.place not in places
        ]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.measured[0].values), len(self.measured)

    def frame(self) -> Any:
        import pandas as pd

        index = self._index and pd.Index(self._index.local, name=self._index.name)
        names = [column.name for column in self.measured]
        values = np.stack([column.values for column in self.measured], axis=1)
        return pd.DataFrame(values, index, _scale(names) if self._has_header else None)


def _with_holes(measured: list[Column], columns: list[Column], has_header: bool) -> list[Column]:
    """An empty column of a bare matrix, or under one of the years, is like its neighbours."""
    empty = [column for column in columns if column.kind == "empty"]
    if not has_header:
        holes = [c for c in empty if measured[0].place < c.place < measured[-1].place]
    elif all(_is_on_scale(column.name) for column in measured):
        holes = [column for column in empty if _is_on_scale(column.name)]
    else:
        holes = []
    gaps, style = np.full(len(measured[0].values), np.nan), measured[0].style
    style = style.suited_to(np.concatenate([column.values for column in measured]))
    added = [replace(column, kind="number", values=gaps, style=style) for column in holes]
    return sorted(measured + added, key=lambda column: column.place)


def _is_on_scale(name: str) -> bool:
    return looks_like_date(name) or bool(parts_of(name))


def _unfitness(column: Column, is_counter: bool) -> tuple[bool, bool, bool]:
    """As the rows' labels. Dates and numbers also say how far apart the rows are."""
    is_distinct = column.is_complete and len(column.levels[0]) == len(column.values)
    is_placed = column.kind == "date" or is_counter or (column.is_label and column.kind == "number")
    return not is_distinct, column.kind != "date", not is_placed


def _scale(names: list[str]) -> Any:
    """Names that are all dates, or all numbers of one unit, as such."""
    if all(map(looks_like_date, names)):
        dates = parse_dates(names, None)[0]
        return names if np.isnat(dates).any() else dates
    found = [parts for name in names if (parts := parts_of(name))]
    if len(found) < len(names) or len({parts.suffix for parts in found}) > 1:
        return names
    return [parts.value(parts.decimals[0]) for parts in found]
