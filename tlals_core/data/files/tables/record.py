"""Which entries of a grid lie outside the record, so that no row is added for them."""

import re
from collections.abc import Sequence

import numpy as np

from tlals_core.data.columns.times import are_years, calendar_parts, dates_of, part_numbers
from tlals_core.data.files.tables.columns import Column
from tlals_core.support.arrays import Array, Mask

_COARSE_TO_FINE = (
    *("date", "year", "quarter", "month", "week", "day", "day of year"),
    *("hour", "clock", "minute", "second"),
)
_OTHER_PARTS = {"quarter": r"quarter|qtr", "week": r"week|wk|iso week", "clock": r"time|visit"}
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
    if "month" in parts and "day" in parts:
        outside |= np.isnat(
            dates_of(parts.get("year", np.array(2000)), parts["month"], parts["day"])
        )
    if own:
        at_ends = _beyond(ranks, listed, modes) & ~outside & listed.any(modes, keepdims=True)
        is_long = at_ends.sum() >= LONG_ABSENCE * at_ends.any(modes).sum()
        if is_long and 2 * at_ends.sum() > (~listed & ~outside).sum():
            outside |= at_ends
    return outside & ~listed


def _time_parts(labels: Sequence[tuple[Column, int]], order: int) -> dict[str, Array]:
    """Each shaped to broadcast against the grid."""
    fields = {column.field: (column, mode) for column, mode in labels}
    found = calendar_parts(list(fields))
    for field in fields:
        if field.values.dtype.kind == "M":
            found.setdefault("date" if fields[field][0].has_days else "clock", field)
        for part, names in _OTHER_PARTS.items():
            if field.is_numbers and re.fullmatch(names, field.words):
                found.setdefault(part, field)
    numbers = [field for field in fields if field.is_whole and field not in found.values()]
    years = [field for field in numbers if are_years(field.known)]
    cycles = [
        field for field in numbers if np.array_equal(np.unique(field.known), np.arange(1, 13))
    ]
    if len(found) < 2 and (years or "year" in found) and cycles and order == 2:  # in any language
        found = {"year": found.get("year") or years[0], "month": cycles[0]}
    keys = {mode: column for column, mode in reversed(labels)}
    parts = {}
    for name, field in found.items():
        mode = fields[field][1]
        values = part_numbers(field) if field.is_text else field.values
        parts[name] = values[keys[mode].levels[0]].reshape(-1, *[1] * (order - mode - 1))
    return parts


def _from_the_first(ranks: Array, listed: Mask) -> Array:
    """With no year, a record may run through New Year. It begins after its longest absence."""
    seen, turn = np.unique(np.broadcast_to(ranks, listed.shape)[listed]), int(ranks.max()) + 1
    steps = np.diff(seen, prepend=seen[-1] - turn)
    return np.asarray((ranks - seen[steps.argmax() if steps.max() > turn / 12 else 0]) % turn)


def _beyond(ranks: Array, listed: Mask, modes: tuple[int, ...] | None) -> Mask:
    first = ranks.min(modes, keepdims=True, where=listed, initial=ranks.max())
    last = ranks.max(modes, keepdims=True, where=listed, initial=0)
    return np.asarray((ranks < first) | (ranks > last))
