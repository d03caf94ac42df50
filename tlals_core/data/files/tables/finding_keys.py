"""Whether a sheet has one row for each entry, and which columns name the entry."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tlals_core.data.columns.kinds import MEASURED
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.entry_list import repeat_count, repeats
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.long_form import LongForm, holds_quantities
from tlals_core.data.files.tables.table import is_counter, is_identifier, is_position, on_empty
from tlals_core.fitting.markers import USUAL_MARKERS

_MOST_KEYS = 24
_TWINS_BY_CHANCE = 8
_TIME = re.compile(r"(unix.?)?time(.?stamp)?|date(.?time)?|ts|\w+ed.?at", re.IGNORECASE)
_VISITORS = r"patient|subject|participant|person|individual|animal"
_CALENDAR = ("year", "month", "day")
_VALUE = re.compile(r"val(ue)?s?|v|rating|score|count|reading|measurement", re.IGNORECASE)
_PLACE = re.compile(r"[ijklxyz]|lat\w*|lon\w*|row|col(umn)?|user|item|mode.?\d+", re.IGNORECASE)


def find_long_form(
    columns: list[Column], has_header: bool, lines: Sequence[int], reading: Reading
) -> LongForm | None:
    """None if the columns are better read as a table."""
    is_asked = reading.layout == "entries"
    if reading.layout == "table" or not (is_asked or all(c.stated != "subject" for c in columns)):
        return None
    used = [c for c in columns if c.kind != "empty" and not _is_row_number(c, has_header)]
    used = [column for column in used if not column.is_derived]
    stamps = [column for column in used if _is_stamp(column, used, is_asked)]
    used = [column for column in used if column not in stamps]
    keys = [column for column in used if column.is_label]
    if not (is_asked and keys):
        keys = _keys(used, is_asked)
    if len(keys) < 2 or any(not key.is_complete for key in keys):
        _refuse(is_asked, "It needs two or more columns of labels, with no empty cell.")
        return None
    if not reading.wants_entries:  # whose keys may be given by their order
        keys.sort(key=holds_quantities)
    followers = [(c, mode) for c in used if c not in keys and (mode := _follows(c, keys)) >= 0]
    numbers = [c for c in used if c.kind == "number" and c not in keys and not c.is_label]
    measured = [c for c in numbers if c not in dict(followers)] or numbers[-1:]
    if not measured:
        _refuse(is_asked, "It has no column of values.")
        return None
    twins = repeats([key.levels[1] for key in keys])
    if not (is_asked or _is_convincing(keys, measured, len(twins))):
        return None
    if not (is_asked or reading.wants_entries) and _have_own_times(keys, measured):
        return None
    if len(twins):
        one, other = (lines[row] for row in twins[0])
        names = " and ".join(key.name for key in keys)
        raise UnclearText(f"Lines {one} and {other} have the same {names}.", "layout")
    notes = [f"The times in {c.name!r} are not needed to name an entry, or used." for c in stamps]
    followers = [pair for pair in followers if pair[0] not in measured]
    return LongForm(keys, measured, followers, notes + on_empty(columns))


def _have_own_times(keys: list[Column], measured: list[Column]) -> bool:
    """Whether these are subjects that were each measured when it suited, not a grid with holes."""
    times = [
        key for key in keys if key.kind == "date" or is_position(key) or key.level_dates is not None
    ]
    if len(times) != 1 or len(keys) != 2:
        return False
    if np.mean(np.bincount(times[0].levels[1]) == 1) > 0.5:
        return True
    waits = any(not c.is_complete or np.isin(c.values, USUAL_MARKERS).any() for c in measured)
    return _density(keys) < 0.5 and (waits or any(key.field.mentions(_VISITORS) for key in keys))


def _is_stamp(column: Column, columns: list[Column], is_asked: bool) -> bool:
    """A time beside keys that name each row without it, which they would not do by chance."""
    is_time = column.kind == "date" or (column.kind == "number" and _TIME.fullmatch(column.name))
    if column.is_label or not (is_time or _is_unix_time(column)):
        return False
    keys = _keys([other for other in columns if other is not column], is_asked)
    if len(keys) < 2 or _twins(keys) or (column.is_complete and _follows(column, keys) >= 0):
        return False
    if _density(keys) > 0.5 and column.kind == "date":  # as weeks and weekdays do
        return False
    rows = len(column.values)
    alike = math.prod(float(np.square(np.bincount(key.levels[1]) / rows).sum()) for key in keys)
    return alike * rows**2 / 2 > _TWINS_BY_CHANCE


def _is_unix_time(column: Column) -> bool:
    """In seconds or milliseconds, from 1990 to 2040."""
    if column.kind != "number" or column.has_name:
        return False
    low, high = np.nanmin(column.values), np.nanmax(column.values)
    return any(6.3e8 * unit < low < high < 2.2e9 * unit for unit in (1, 1000))


def _refuse(is_asked: bool, cause: str) -> None:
    if is_asked:
        raise UnclearText(f"The file cannot be read as one row for each entry. {cause}", "labels")


def _is_row_number(column: Column, has_header: bool) -> bool:
    return not column.is_label and is_counter(column, has_header)


def _density(keys: list[Column]) -> float:
    return len(keys[0].values) / math.prod(len(key.levels[0]) for key in keys)


def _keys(columns: list[Column], is_asked: bool) -> list[Column]:
    """The columns that together name each row, and alone do not."""
    rows = len(columns[0].values) if columns else 0
    complete = [column for column in columns if column.is_complete]
    if not is_asked and any(c.kind != "number" and len(c.levels[0]) == rows for c in complete):
        return []
    repeating = [
        column
        for column in complete
        if column.stated not in MEASURED
        and 1 < len(column.levels[0]) < rows + (is_asked and _is_index(column))
        and (column.kind != "number" or _is_index(column) or 2 * len(column.levels[0]) <= rows)
    ]
    numbers = [column for column in columns if column.kind == "number" and not column.is_label]
    if numbers and all(column in repeating for column in numbers):
        repeating.remove(max(reversed(numbers), key=lambda c: bool(_VALUE.fullmatch(c.name))))
    if not 2 <= len(repeating) <= _MOST_KEYS:
        return []
    likely_values_first = sorted(
        repeating, key=lambda c: (c.is_label, c.kind != "number", _is_named_as_key(c), -c.place)
    )
    fewest, twins = list(repeating), _twins(repeating)
    for column in likely_values_first:
        rest = [key for key in fewest if key is not column]
        if len(rest) > 1 and _twins(rest) <= twins:
            fewest = rest
    if _density(fewest) >= 0.1:
        return fewest
    # In a sparse list, fewer columns than it has modes may name each row by chance.
    for column in likely_values_first:
        if _follows(column, [key for key in repeating if key is not column]) >= 0:
            repeating.remove(column)
    return repeating


def _twins(keys: list[Column]) -> int:
    return repeat_count([key.levels[1] for key in keys])


def _follows(column: Column, keys: list[Column]) -> int:
    """The mode that alone decides the column, or -1."""
    if column.is_complete:
        for mode, key in enumerate(keys):
            firsts, codes = key.levels
            if len(firsts) < len(codes) and (column.values[firsts][codes] == column.values).all():
                return mode
    return -1


def _is_named_as_key(column: Column) -> bool:
    is_named = is_position(column) or is_identifier(column) or _PLACE.fullmatch(column.name)
    return bool(is_named) or (column.kind == "number" and column.level_dates is not None)


def _is_index(column: Column) -> bool:
    if column.kind != "number" or _is_named_as_key(column):
        return True
    return bool((column.values % 1 == 0).all() and column.values.min() in (0, 1))


def _is_convincing(keys: list[Column], measured: list[Column], twins: int) -> bool:
    """Whether this is a grid, and not a table whose rows happen to differ in a few columns."""
    density, rows = _density(keys), len(keys[0].values)
    names = {key.name.lower() for key in keys}
    is_one_series = {"month", "day"} <= names <= {*_CALENDAR, "hour", "minute"}
    if is_one_series or twins > max(1, rows / 50) or (twins and len(measured) > 1):
        return False
    is_indexed = all(map(_is_index, keys))
    if density >= 0.5 or len(measured) > 1:
        return density >= (0.3 if is_indexed else 0.8 if len(measured) > 1 else 0.5)
    if not measured[0].is_complete:
        return is_indexed and (density >= 0.1 or bool(_VALUE.fullmatch(measured[0].name)))
    # With no empty cell, a table would have nothing to fill. A survey's answers are still one.
    is_survey = len(keys) > 3 and (measured[0].values % 1 == 0).all()
    return is_indexed and (not is_survey or bool(_VALUE.fullmatch(measured[0].name)))
