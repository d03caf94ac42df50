"""Times that do not look like dates: numbers, and the ways of loggers and statistics offices."""

import re
from collections.abc import Sequence

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.columns.fields import Field
from tlals_core.support.arrays import Array

FIRST_YEAR, LAST_YEAR = 1800, 2200
NAMED_TIME = (
    r"\w*time\w*|date\w*|datum|fecha|stamp|epoch|unix|utc|when|ts|dt|zeit\w*|y+m+(d+\w*)?|month"
    r"|period"
)
_SAMPLE = 20
_NO_TIME = np.datetime64("NaT", "us")
_CLOCK = (
    r"(?P<hour>\d\d|\d(?=[-:.h]))(?:[-:._h]?(?P<minute>[0-5]\d)"
    r"(?:[-:._m]?(?P<second>[0-5]\d(?:[.,]\d+)?)s?)?|h)?"
)
_ZONE = r"(?: ?(?![AP]M)[A-Z]{1,5})?(?: ?[-+]\d\d(?::?\d\d)?)?"
_DAY = (
    r"[12]\d{3}(?P<mark>[-/.:_]?)[01]\d(?P=mark)[0-3]\d|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- /]?[A-Za-z]{3}[- /]?(?:\d{4}|\d\d)"
)
_STAMP = re.compile(rf"(?P<day>{_DAY})(?:[-T _:,/]+{_CLOCK}{_ZONE})?")
_C_TIME = re.compile(rf"[A-Za-z]{{3}} (\w{{3}}) +(\d\d?) ([\d:]+){_ZONE} (\d{{4}})")
# Elapsed hours, a clock with points, or the span that a row covers.
_HOURS = re.compile(
    r"(\d{1,5})[:.h]([0-5]\d)(?:[:.]([0-5]\d(?:\.\d+)?))?(?: ?[-–] ?\d\d?[:.]\d\d)?"
)
_PERIOD = re.compile(r"([12]\d{3})[- _/.]?([QHMW])(\d\d?)|([QH])(\d)[- _/.]?([12]\d{3})")
_MONTHS_IN = {"M": 1, "Q": 3, "H": 6}


def written_stamps(cells: Sequence[str]) -> Array | None:
    """On the local clock, with NaT for an empty cell. None unless nearly all others can be read."""
    texts = list(filter(None, dict.fromkeys(cells)))
    for parted in (_parted, _as_hours):  # 15.00.00 has the form of a date.
        if texts and all(map(parted, texts[:_SAMPLE])):
            parts = {text: parted(text) or ("", np.nan) for text in ("", *texts)}
            days, seconds = zip(*map(parts.__getitem__, cells), strict=True)
            found = parse_dates(days, None)[0] + zone_offsets(days) + durations(np.array(seconds))
            if np.count_nonzero(~np.isnat(found)) >= 0.95 * sum(map(bool, cells)):
                return np.asarray(found)
    return None


def _as_hours(text: str) -> tuple[str, float] | None:
    is_decimal = text.count(".") == 1 and ":" not in text
    found = not is_decimal and _HOURS.fullmatch(text)
    return ("1970-01-01", _seconds(*found.groups())) if found else None


def _parted(text: str) -> tuple[str, float] | None:
    """A date that `parse_dates` reads, and the seconds to add to it."""
    if len(text) > 50:
        return None
    if found := _C_TIME.fullmatch(text):
        text = f"{found[2]} {found[1]} {found[4]} {found[3]}"
    if (found := _STAMP.fullmatch(text)) and int(found["hour"] or 0) <= 24:
        day = found["day"]
        if found["mark"] is not None:
            day = re.sub(r"(\d{4})\D?(\d\d)\D?", r"\1-\2-", day)
        return day, _seconds(*found.group("hour", "minute", "second"))
    if found := re.fullmatch(r"([12]\d{3})[- ]?([A-Za-z]{3,9})", text):
        text = f"{found[2]} {found[1]}"
    if found := _PERIOD.fullmatch(text.upper()):
        year, unit, number = found.group(1, 2, 3) if found[1] else found.group(6, 4, 5)
        if unit == "W":  # The first week is that of 4 January.
            monday = np.busday_offset(f"{year}-01-04", 0, "backward", "Mon")
            return str(monday), 7 * 86400.0 * (int(number) - 1)
        return f"{year}-{_MONTHS_IN[unit] * (int(number) - 1) + 1:02}-01", 0.0
    return (text, 0.0) if looks_like_date(text) and not _as_hours(text) else None


def _seconds(*parts: str | None) -> float:
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    return 3600 * hours + 60 * minutes + seconds


def numeric_stamps(field: Field) -> Array | None:
    """YYYYMM to YYYYMMDDhhmmss, seconds to nanoseconds since 1970, or a spreadsheet's days."""
    known = field.known
    if within(known[:_SAMPLE], 2e4, 6e4) and field.mentions("^(date|datum|date ?time|timestamp)$"):
        since = durations(np.rint(86400 * field.values)) if within(known, 2e4, 6e4) else None
        return None if since is None else np.asarray(np.datetime64("1899-12-30") + since)
    if not within(known[:_SAMPLE], 1e5, 4e18) or not within(known, 1e5, 4e18):
        return None
    digits, is_named = len(f"{known[0]:.0f}"), bool(field.kind) or field.mentions(NAMED_TIME)
    is_likely = is_named or (digits > 6 and len(np.unique(known[:1000])) > 4)
    if digits in (6, 8, 10, 12, 14) and field.is_whole and is_likely:
        readings = [field.values * 10.0 ** (14 - digits) + (digits == 6) * 1e6]
        # With two digits for the year. A few seconds since 1970 might be read so by chance.
        if is_named and digits < 14 and (digits == 6 or len(np.unique(known)) > 8):
            short = field.values * 10.0 ** (12 - digits)
            readings.append(short + np.where(short < 69e10, 20e12, 19e12))
        for dates in map(_from_digits, readings):
            if not np.isnat(dates[field.is_known]).any():
                return dates
    for unit in (1.0, 1e3, 1e6, 1e9) if is_named else ():
        if within(known / unit, 3e8, 4e9):
            return np.asarray(np.datetime64(0, "us") + durations(field.values / unit))
    return None


def _from_digits(full: Array) -> Array:
    """Of YYYYMMDDhhmmss."""
    year = full // 1e10
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    is_valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (hour <= 24) & (minute < 60)
    dates = dates_of(year, month, day) + durations(3600 * hour + 60 * minute + second)
    return np.where(is_valid, dates, _NO_TIME)


def within(values: Array, low: float, high: float) -> bool:
    return bool(values.size and low <= values.min() and values.max() <= high)


def durations(seconds: Array) -> Array:
    whole = np.rint(np.nan_to_num(seconds) * 1e6).astype("m8[us]")
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "us"), whole)


def dates_of(year: Array, month: Array, day: Array) -> Array:
    """NaT for the likes of 30 February."""
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    dates = months.astype("M8[us]") + durations(86400.0 * (day - 1))
    is_real = (dates.astype("M8[M]") == months) & (month >= 1) & (month <= 12) & ~np.isnan(year)
    return np.where(is_real, dates, _NO_TIME)
