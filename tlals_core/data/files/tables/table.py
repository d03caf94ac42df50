"""A sheet as a table: one row for each sample or time, one column for each measurement."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates
from tlals_core.data.columns.fields import names_an_identifier
from tlals_core.data.columns.kinds import MEASURED
from tlals_core.data.columns.times import MOSTLY, Times, possible_times
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.numbers import parts_of
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

_POSITION = re.compile(
    r"(date\w*|datum|fecha|time|timestamp|t|zeit|year|jahr|day|month|week|hour|step|frame"
    r"|depth|wavelength|wavenumber|frequency|index)([ _]?[(\[].*|_[a-z]{1,3})?",
    re.IGNORECASE,
)


def is_position(column: Column) -> bool:
    return bool(_POSITION.fullmatch(column.name))


def is_identifier(column: Column) -> bool:
    return names_an_identifier(column.name) and (column.kind != "number" or column.field.is_whole)


def is_counter(column: Column, has_header: bool) -> bool:
    """Numbers that only place the rows: they are in order, and named or spaced like it."""
    if column.stated in MEASURED:
        return False
    if column.kind != "number" or not column.is_complete or len(column.values) < 2:
        return False
    steps = np.diff(column.values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_even = len(steps) > 3 and np.allclose(steps, steps[0], 1e-6, 0)
    leads = has_header and column.place == 0 and (is_even or not column.has_name)
    return leads or is_position(column)


class Table:
    """`labels` are the columns in the frame's index: the time, and any that may name subjects."""

    def __init__(self, columns: list[Column], has_header: bool) -> None:
        self._times = times = _times(columns)
        timed = [column for column in columns if times and column.field in times.fields]
        numbers = [column for column in columns if column.kind == "number"]
        counters = [column for column in numbers if is_counter(column, has_header)]
        free = [column for column in numbers if not column.is_label and column not in timed]
        named = [c for c in free if c.stated or not (c in counters or is_identifier(c))]
        if not (named or free):
            raise InputError("The file has no column of numbers to fill.")
        self.measured = _with_holes(named or free, columns, has_header)
        kept, places = set(self.measured), {column.place for column in self.measured}
        self._others = others = [c for c in columns if c not in kept and c.kind != "empty"]
        usable = [column for column in others if column in counters or not column.is_derived]
        by_fitness = sorted(usable, key=lambda c: _unfitness(c, c in counters))
        first = [] if times else by_fitness[:1]
        further = [c for c in others if c not in timed + first and _may_place_rows(c, bool(times))]
        self.labels, self._has_header = first + further, has_header
        self.notes = [
            f"The column {column.name!r} was taken for labels, not measurements."
            for column in free
            if column not in kept and not (is_position(column) or is_identifier(column))
        ] + on_empty([column for column in columns if column.place not in places])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.measured[0].values), len(self.measured)

    @property
    def blank_rows(self) -> Mask:
        """Those with no value and no label, or only a heading or remark in place of one."""
        has_value = np.any([column.field.is_known for column in self.measured], axis=0)
        if not self._others or has_value.all():
            return np.zeros(len(has_value), bool)
        known = [column.field.is_known for column in self._others]
        is_blank = ~has_value & ~np.any(known, axis=0)
        if self._others[0].kind == "text":
            lacks_others = any(own[has_value].all() for own in known[1:])
            is_alone = ~has_value & ~np.any([is_blank, *known[1:]], axis=0)
            is_blank |= is_alone & (lacks_others or _are_remarks(self._others[0].values, has_value))
        return np.asarray(is_blank)

    def frame(self) -> Any:
        import pandas as pd

        levels = [pd.Index(self._times.values, name=self._times.name)] if self._times else []
        levels += [pd.Index(column.local, name=column.name) for column in self.labels]
        index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None)
        names = [column.name for column in self.measured]
        values = np.stack([column.values for column in self.measured], axis=1)
        first, last = self.measured[0].place + 1, self.measured[-1].place + 1
        if any(column.stated for column in self.measured):
            across = names
        elif self._has_header:
            across = _scale(names)
        else:  # Numbered as the user numbers them.
            across = pd.RangeIndex(first, last + 1) if last - first < len(names) else names
        frame = pd.DataFrame(values, index, across)
        own = zip(frame.columns, self.measured, strict=True)
        frame.attrs["units"] = {name: column.units for name, column in own if column.units}
        return frame


def _are_remarks(texts: Array, has_value: Mask) -> Mask:
    """Texts that are unlike the labels of the rows with values."""
    labels = set(texts[has_value])
    are_numbered = all(re.search(r"\d", label) for label in labels)
    most_spaces = max((label.count(" ") for label in labels), default=0)

    def is_remark(text: str) -> bool:
        is_prose = ":" in text and not any(":" in label for label in labels)
        is_prose = is_prose or text.count(" ") > most_spaces + 1
        return is_prose or (are_numbered and not re.search(r"\d", text))

    found = ~has_value
    found[found] = list(map(is_remark, texts[found]))
    return found


def on_empty(columns: list[Column]) -> list[str]:
    return [
        f"The column {column.name!r} has no values, and stays empty."
        for column in columns
        if column.kind == "empty" and column.has_name and not column.is_label
    ]


def _times(columns: list[Column]) -> Times | None:
    """Numbers that mostly repeat may be a month of birth. The fit tells, once it knows subjects."""
    fields = [column.field for column in columns if column.kind != "empty"]
    times = next(possible_times(fields), None)
    if times is None or not times.are_dates:
        return None
    is_one = len(times.fields) == 1 or not times.fields[0].is_numbers or times.fields[0].kind
    return times if is_one or len(np.unique(times.values)) >= MOSTLY * len(times.values) else None


def _may_place_rows(column: Column, has_times: bool) -> bool:
    if column.stated in ("subject", "time") or (column.kind == "date" and not has_times):
        return True
    is_plain = column.kind != "date" and not column.is_derived
    return is_plain and 1 < len(column.levels[0]) <= len(column.values) / 2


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
    numbers = [parts.value(parts.decimals[0]) for parts in found]
    return list(map(int, numbers)) if all(n % 1 == 0 and n < 2**53 for n in numbers) else numbers
