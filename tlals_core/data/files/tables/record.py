"""Which entries of a grid lie outside the record, so that no row is added for them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.stamps import dates_of
from tlals_core.data.columns.times import are_years, calendar_parts, part_numbers
from tlals_core.data.files.tables.columns import Column
from tlals_core.support.arrays import Array, Mask

_COARSE_TO_FINE = (
    *("date", "year", "quarter", "month", "week", "day", "day of year"),
    *("hour", "clock", "minute", "second"),
)
_OTHER_PARTS = {
    "quarter": r"quarter|qtr|quartal|trimestre|season|semester|half|term",
    "month": r"month|monat|mes|mese|mois|maand",
    "week": r"week|wk|iso week|kw|woche",
    "day": r"weekday|day( of week)?|dow|wochentag",
    "clock": r"time|visit|hour|period|interval|slot|shift|uhrzeit",
}
_PART_OF_A_YEAR = re.compile(r"[QHTSM] ?\d\d?|\d\.? ?(Q|Quartal|Quarter)|I{1,3}|IV", re.IGNORECASE)
LONG_ABSENCE = 3  # times in a row, at one end of a subject's record


def outside_the_record(labels: Sequence[tuple[Column, int]], listed: Mask, own: bool) -> Mask:
    """Before the first time or after the last, or on a day that does not exist.

    `labels` are columns with the modes that decide them. With `own`, where most absent entries are
    of subjects that began late or ended early, each subject's own first and last times count.
    """
    parts = _time_parts(labels, listed.ndim)
    if not parts:
        return np.zeros(listed.shape, bool)
    ranks = np.zeros([1] * listed.ndim, np.int64)
    for part in (parts[name] for name in _COARSE_TO_FINE if name in parts):
        levels, codes = np.unique(part, return_inverse=True)
        ranks = ranks * len(levels) + codes.reshape(part.shape)
    modes = tuple(mode for mode, size in enumerate(ranks.shape) if size > 1)
    if "month" in parts and not {"date", "year"} & set(parts):
        ranks = _from_the_first(ranks, listed)
    ranks = np.broadcast_to(ranks, listed.shape)
    outside = _beyond(ranks, listed, None)
    outside |= _do_not_exist(parts)
    if own:
        at_ends = _beyond(ranks, listed, modes) & ~outside & listed.any(modes, keepdims=True)
        is_long = at_ends.sum() >= LONG_ABSENCE * at_ends.any(modes).sum()
        if is_long and 2 * at_ends.sum() > (~listed & ~outside).sum():
            outside |= at_ends
    return outside & ~listed


def _do_not_exist(parts: dict[str, Array]) -> Mask:
    """30 February, and the 366th day or 53rd week of most years."""
    year = parts.get("year", np.array(2020))
    if "month" in parts and "day" in parts:
        return np.isnat(dates_of(year, parts["month"], parts["day"]))
    if "day of year" in parts:
        is_common = np.isnat(dates_of(year, np.array(2), np.array(29)))
        return np.asarray(is_common & (parts["day of year"] == 366))
    return np.asarray(parts.get("week", 0) == 53)  # Calendars differ on which years have one.


def _time_parts(labels: Sequence[tuple[Column, int]], order: int) -> dict[str, Array]:
    """Each shaped to broadcast against the grid."""
    fields = {column.field: (column, mode) for column, mode in labels}
    found = calendar_parts(list(fields))
    for field, (column, _) in fields.items():
        if field not in found.values() and (part := _other_part(column, found)):
            found.setdefault(part, field)
    numbers = [field for field in fields if field.is_whole and field not in found.values()]
    years = [field for field in numbers if are_years(field.known)]
    cycles = [
        field for field in numbers if np.array_equal(np.unique(field.known), np.arange(1, 13))
    ]
    if len(found) < 2 and (years or "year" in found) and cycles and order == 2:  # in any language
        found = {"year": found.get("year") or years[0], "month": cycles[0]}
    if years and len(found) == 1 and set(found) & {"quarter", "month", "week"}:
        found["year"] = years[0]
    keys = {mode: column for column, mode in reversed(labels)}
    parts = {}
    for name, field in found.items():
        mode = fields[field][1]
        values = _in_order(*fields[field], labels) if field.is_text else field.values
        parts[name] = values[keys[mode].levels[0]].reshape(-1, *[1] * (order - mode - 1))
    return parts


def _other_part(column: Column, found: Mapping[str, Field]) -> str | None:
    if column.kind == "date":
        return "date" if column.has_days else "clock"
    if (dates := column.level_dates) is not None and dates.dtype.kind == "M":
        return "date" if dates.max() >= np.datetime64("1970-01-03") else "clock"
    for part, names in _OTHER_PARTS.items():
        if re.fullmatch(names, column.field.words):
            return part if part != "day" or "week" in found else None
    texts = column.values[column.levels[0]] if column.kind == "text" else ()
    is_quarter = 0 < len(texts) <= 12 and all(map(_PART_OF_A_YEAR.fullmatch, texts))
    return "quarter" if is_quarter and "year" in found else None


def _in_order(column: Column, mode: int, labels: Sequence[tuple[Column, int]]) -> Array:
    """Text as numbers in the order of time, which for words is the one that the file keeps."""
    months, codes = part_numbers(column.field), column.levels[1]
    if not np.isnan(months).any():
        return months
    if column.level_dates is not None:
        return np.asarray(column.level_dates[codes])
    if all(re.search(r"\d", text) for text in column.values[column.levels[0]]):
        return codes + 1
    others = np.stack([other.levels[1] for other, own in labels if own != mode], axis=1)
    groups = np.unique(others, axis=0, return_inverse=True)[1].ravel()
    fullest = codes[groups == np.bincount(groups).argmax()]
    places = np.zeros(codes.max() + 1)
    places[fullest] = np.arange(len(fullest)) + 1
    return np.asarray(places[codes])


def _from_the_first(ranks: Array, listed: Mask) -> Array:
    """With no year, a record may run through New Year. It begins after its longest absence."""
    seen, turn = np.unique(np.broadcast_to(ranks, listed.shape)[listed]), int(ranks.max()) + 1
    steps = np.diff(seen, prepend=seen[-1] - turn)
    return np.asarray((ranks - seen[steps.argmax() if steps.max() > turn / 12 else 0]) % turn)


def _beyond(ranks: Array, listed: Mask, modes: tuple[int, ...] | None) -> Mask:
    first = ranks.min(modes, keepdims=True, where=listed, initial=ranks.max())
    last = ranks.max(modes, keepdims=True, where=listed, initial=0)
    return np.asarray((ranks < first) | (ranks > last))
