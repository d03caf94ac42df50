"""Dates and times as people write them."""

import re
import threading
from collections.abc import Sequence

import numpy as np

from tlals_core.support.arrays import Array
from tlals_core.support.quiet import ignoring_warnings

_IN_PANDAS = threading.Lock()  # It swaps the warning filters, so threads take turns.
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_YEAR_LAST = r"\d{1,2}(?P<mark>[-/.])\d{1,2}(?P=mark)(\d{4}|\d\d)"
_DAYS = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|[12]\d{3}[-/][01]\d|[01]?\d/[12]\d{3}"
    rf"|[12]\d{{3}}[01]\d[0-3]\d(?=[T ]\d\d:)|{_YEAR_LAST}|([a-z]{{3,9}},? )?"
    rf"(\d{{1,2}}\.?[- /]?{_MONTH}[- /,]*\d{{2,4}}|{_MONTH}[- ](\d{{1,2}},? )?\d{{4}})"
)
_ZONE = r" ?(Z|UTC|[-+]\d\d:?\d*)?"
_COMPACT = r"[12]\d{3}[01]\d[0-3]\dT[0-2]\d([0-5]\d){0,2}"
_DATE = re.compile(rf"({_DAYS})([T, ]+{_TIME}{_ZONE})?|{_TIME}|{_COMPACT}{_ZONE}", re.IGNORECASE)
_OFFSET = re.compile(r"[:T][\d.,]+(?: ?[AP]M)? ?([-+])(\d\d):?(\d\d)?$", re.IGNORECASE)


def looks_like_date(cell: str) -> bool:
    return len(cell) < 50 and bool(_DATE.fullmatch(cell))


def parse_dates(cells: Sequence[str], day_first: bool | None) -> tuple[Array, bool | None, bool]:
    """The dates, with NaT for other cells; whether the day came first; whether that is a guess.

    01/02/2024 is read in the way that suits the whole column: the one that makes dates of all the
    cells, or else the one that puts them in order, or else at even steps.
    """
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(cell, len(places)) for cell in cells])
    distinct = [cell if looks_like_date(cell) else "" for cell in places]
    year_last = re.match(_YEAR_LAST, next(filter(None, distinct), ""))
    if not year_last:
        return _parsed(distinct)[codes], day_first, False
    orders = [True] if year_last["mark"] == "." else [False, True]
    readings = {
        order: _parsed([_year_first(cell, order) for cell in distinct])
        for order in (orders if day_first is None else [day_first])
    }
    best = min(readings, key=lambda order: _oddness(readings[order]))
    is_guess = any(
        np.isnat(other).sum() == np.isnat(readings[best]).sum()
        and not np.array_equal(other, readings[best], equal_nan=True)
        for other in readings.values()
    )
    return readings[best][codes], best, is_guess


def zone_offsets(cells: Sequence[str]) -> Array:
    """What to add to `parse_dates`, which gives UTC, for the time on the local clock."""
    minutes = {
        cell: int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
        for cell in set(cells)
        if (found := _OFFSET.search(cell))
    }
    return np.array([minutes.get(cell, 0) for cell in cells], "m8[m]")


def _year_first(cell: str, day_first: bool) -> str:
    found = re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b,?(.*)", cell)
    if not found:
        return cell
    month, day = (found[2], found[1]) if day_first else (found[1], found[2])
    century = "" if len(found[3]) == 4 else "19" if int(found[3]) > 68 else "20"
    return f"{century}{found[3]}-{month:0>2}-{day:0>2}{found[4]}" if int(month) <= 12 else ""


def _parsed(cells: list[str]) -> Array:
    import pandas as pd

    # A time alone would be put on today's date.
    dated = [f"1970-01-01 {cell}" if re.match(_TIME, cell) else cell for cell in cells]
    with _IN_PANDAS, ignoring_warnings(module=__name__):  # pandas blames its caller for odd dates
        given = pd.Series(dated, dtype=object)
        dates = pd.to_datetime(given, format="ISO8601", errors="coerce", utc=True)
        found = np.array(dates.dt.tz_localize(None), "M8[us]")
        rest = np.isnat(found) & (given != "").to_numpy()
        others = pd.to_datetime(given[rest], format="mixed", errors="coerce", utc=True)
        found[rest] = np.array(others.dt.tz_localize(None), "M8[us]")
    return found


def _oddness(dates: Array) -> tuple[int, bool, float, bool]:
    steps = np.diff(dates[~np.isnat(dates)]) / np.timedelta64(1, "D")
    if not steps.size:
        return int(np.isnat(dates).sum()), False, 0.0, False
    is_ordered = (steps >= 0).all() or (steps <= 0).all()
    spread = np.abs(steps).max() / max(float(np.median(np.abs(steps))), 1e-9)
    # Exactly twelve steps of a day are more likely the months of a year.
    is_twelve_days = len(dates) == 12 and np.abs(steps).max() == 1
    return int(np.isnat(dates).sum()), not is_ordered, round(spread), bool(is_twelve_days)
