"""When each row of a table was measured: from dates, compact stamps, or a column for each part."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.stamps import (
    LAST_YEAR,
    NAMED_TIME,
    dates_of,
    durations,
    numeric_stamps,
    within,
    written_stamps,
)
from tlals_core.support.arrays import Array

MOSTLY = 0.8
_DAY = np.timedelta64(1, "D")
_COUNTED_TIME = re.compile(
    r"(elapsed |study )?(time\w*|t|zeit|year|jahr|visit|wave|step|"
    r"date|m?jd|julian|epoch|(second|sec|minute|hour|day|week|month|year)s?)( [a-z]{1,7})?"
)
_LEADING = ("year", "month", "day", "hour")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Each part's names, and its lowest and highest value. The first "mm" is the month.
_PARTS = {
    "year": (r"year|yr|yy|yyyy|jahr|año|ano|année", 0, LAST_YEAR),
    "month": (r"month|mon|mo|mm|mnth|monat|mes|mois", 1, 12),
    "day": (r"day|dd|dy|da|tag|d[ií]a|jour", 1, 31),
    "day of year": (r"doy|day|jday|yday|julian( day)?|day of year", 1, 366),
    "hour": (r"hour|hr|hh|stunde|hora|heure", 0, 24),
    "minute": (r"minute|min|mm|mn|mi", 0, 59),
    "second": (r"second|sec|ss", 0, 60),
    "clock": (r"time|hhmm|hhmmss|hrmn|hour|uhrzeit", 0, 240000),
}


@dataclass(frozen=True, eq=False)
class Times:
    """`values` are dates on the local clock, durations or plain numbers, read from `fields`."""

    values: Array
    fields: tuple[Field, ...]
    are_hours: bool = False  # with no day, so they may also say how long something took

    @property
    def name(self) -> str:
        return " ".join(field.name for field in self.fields)

    @property
    def are_dates(self) -> bool:
        return self.values.dtype.kind in "mM"


def possible_times(fields: Sequence[Field]) -> Iterator[Times]:
    """The likeliest first. If the user has named columns as the time, only those count."""
    stated = [field for field in fields if field.kind == "time"]
    fields = stated or [field for field in fields if field.kind is None]
    parts = calendar_parts(fields)
    dated = [Times(at, (field,)) for field in fields if (at := _as_dates(field)) is not None]
    clocks = [times for times in dated if _is_clock(times.values)]
    days = [times for times in dated if times not in clocks]
    if days:
        yield _with_clock(max(days, key=_distinct_share), clocks, parts)
    if whole := _from_parts(parts):
        yield _with_clock(whole, clocks, parts)
    yield from (Times(_past_midnights(own.values), own.fields, are_hours=True) for own in clocks)
    for field in fields:
        is_named = stated or (_COUNTED_TIME.fullmatch(field.words) and field.is_known.all())
        if field.is_numbers and is_named:
            yield Times(field.values, (field,))


def calendar_parts(fields: Sequence[Field]) -> dict[str, Field]:
    """The columns that hold the year, the month and so on, with months as numbers."""
    found: dict[str, Field] = {}
    # With no header, a first column of years begins a date.
    is_bare = fields and fields[0].name == "column 1" and fields[0].is_numbers
    leading = (
        dict(zip(_LEADING, fields, strict=False)) if is_bare and are_years(fields[0].known) else {}
    )
    for part, (names, low, high) in _PARTS.items():
        if part in ("minute", "second") and "hour" not in found:
            continue
        for field in fields:
            is_next = leading.get(part) is field and len(found) == _LEADING.index(part)
            is_named = re.fullmatch(names, field.words) or (is_next and _only_places(field))
            if is_named and field not in found.values():
                known = part_numbers(field)[field.is_known]
                is_whole = part == "hour" or (known == np.rint(known)).all()
                if field.is_known.mean() > 0.99 and is_whole and within(known, low, high):
                    found.setdefault(part, field)
        if part == "day" and "month" not in found:
            found.pop("day", None)
    return found


def _only_places(field: Field) -> bool:
    """As against a measurement, which has gaps or decimals, or takes steps of any size."""
    if not (field.is_whole and field.is_known.all()):
        return False
    steps = np.diff(field.values)
    return not steps.size or bool(np.mean((steps == 0) | (steps == np.median(steps))) >= 0.7)


def are_years(numbers: Array) -> bool:
    return within(numbers, 1800, 2100) and bool((numbers % 1 == 0).all())


def times_across(names: Sequence[str]) -> Array | None:
    """Names of columns that are all dates, or all years as in "2016" and "X2016", as such."""
    if (dates := written_stamps(names)) is not None:
        return None if np.isnat(dates).any() else dates
    found = [re.fullmatch(r"(\D{0,12})(\d{4})( \[YR\d{4}\])?", name) for name in names]
    if not all(found) or len({year[1] for year in found if year}) > 1:
        return None
    years = np.array([float(year[2]) for year in found if year])
    return years if are_years(years) else None


def seems_meant_as_times(field: Field) -> bool:
    """Text under a time's name, with digits, that differs from row to row."""
    if not field.is_text or field.kind or not field.mentions(NAMED_TIME):
        return False
    sample = field.known[:100]
    has_digits = all(len(re.findall(r"\d", text)) >= 4 for text in sample)
    return has_digits and len(set(sample)) > MOSTLY * len(sample) > 2 and _as_dates(field) is None


def part_numbers(field: Field) -> Array:
    """With the names of months as 1 to 12."""
    if not field.is_text:
        return field.values if field.is_numbers else np.full(len(field.values), np.nan)
    months = {name: number for number, name in enumerate(_MONTHS, 1)}
    return np.array([months.get(text[:3].lower(), np.nan) for text in field.values])


def _distinct_share(times: Times) -> float:
    """In tenths, so that of a start and an end the first is taken."""
    return round(len(np.unique(times.values)) / len(times.values), 1)


def _as_dates(field: Field) -> Array | None:
    if field.is_known.mean() < (MOSTLY if field.kind is None else 1e-9):
        return None
    if field.values.dtype.kind in "mM":
        return field.values
    if field.is_numbers:
        return numeric_stamps(field)
    cells = list(field.values)
    if all(map(looks_like_date, field.known[:20])):
        dates = parse_dates(cells, None)[0] + zone_offsets(cells)
        is_whole = not np.isnat(dates[field.is_known]).any()
        return dates if is_whole or (stamps := written_stamps(cells)) is None else stamps
    if all(cell.isascii() and cell.isdigit() for cell in field.known[:20]):
        numbers = [float(c) if c.isascii() and c.isdigit() else np.nan for c in cells]
        return numeric_stamps(Field(field.name, np.array(numbers), field.kind))
    return written_stamps(cells)


def _from_parts(parts: dict[str, Field]) -> Times | None:
    numbers = {part: part_numbers(field) for part, field in parts.items()}
    needed: tuple[str, ...]
    for needed in (("month", "day"), ("year", "month"), ("year", "day of year")):
        if all(part in parts for part in needed):
            break
    else:
        needed = ("day of year",)
        if "day of year" not in parts or not {"hour", "clock"} & set(parts):
            return None
    one = np.ones_like(numbers[needed[0]])
    month, day = numbers.get("month", one), numbers.get("day", one)
    if "year" in parts:
        year = numbers["year"]
        year = np.where(year < 100, np.where(year > 68, 1900, 2000) + year, year)
    else:
        is_leap_day = (month == 2) & (day == 29)
        year = np.cumsum(np.diff(month, prepend=month[0]) == -11)
        year = year + (2004 - year[is_leap_day][0] if is_leap_day.any() else 2001)
    dates = dates_of(year, month, day)
    if "day of year" in needed:
        dates = dates + durations(86400 * (numbers["day of year"] - 1))
    used = dict.fromkeys(("year",) * ("year" in parts) + needed)
    return Times(dates, tuple(parts[part] for part in used))


def _is_clock(values: Array) -> bool:
    """A time of day alone is read as on the first day of 1970."""
    known = values[~np.isnat(values)]
    since = known - np.datetime64(0, "s") if values.dtype.kind == "M" else known
    return bool(((since >= 0 * _DAY) & (since < _DAY)).all())


def _past_midnights(clock: Array) -> Array:
    falls = np.diff(clock, prepend=clock[0]) < -np.timedelta64(18, "h")
    return np.asarray(clock + np.cumsum(falls) * _DAY)


def _with_clock(days: Times, clocks: Sequence[Times], parts: dict[str, Field]) -> Times:
    """Dates with no time of day take it from another column."""
    known = days.values[~np.isnat(days.values)]
    if days.values.dtype.kind == "m" or (known != known.astype("M8[D]")).any():
        return days
    if clocks:
        clock = clocks[0].values
        since = clock - np.datetime64(0, "s") if clock.dtype.kind == "M" else clock
        return Times(days.values + since, days.fields + clocks[0].fields)
    if "hour" in parts:
        sizes = {"hour": 3600, "minute": 60, "second": 1}
        used = [part for part in sizes if part in parts]
        seconds = np.sum([sizes[part] * parts[part].values for part in used], axis=0)
        return Times(
            days.values + durations(seconds), (*days.fields, *map(parts.__getitem__, used))
        )
    if "clock" in parts and len(np.unique(known)) < MOSTLY * len(known):
        clock = parts["clock"].values
        clock, rest = np.divmod(clock, 100) if np.nanmax(clock) > 2400 else (clock, np.zeros(1))
        hours, minutes = np.divmod(clock, 100)
        seconds = 3600 * hours + 60 * minutes if np.nanmax(hours) else 3600 * minutes
        if max(np.nanmax(minutes), np.nanmax(rest)) < 60:
            return Times(days.values + durations(seconds + rest), (*days.fields, parts["clock"]))
    return days
