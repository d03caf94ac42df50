"""`max_gap`: the gaps that are too long to be filled."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.data.columns.rows import Rows
from tlals_core.support.arrays import Mask, unfold
from tlals_core.support.errors import InputError
from tlals_core.support.notes import Note

MaxGap = int | str | datetime.timedelta | np.timedelta64

_SECONDS = {
    r"ms": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"m|mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
    r"w|weeks?": 7 * 86400.0,
    r"mo|months?": 31 * 86400.0,
    r"y|years?": 366 * 86400.0,
}
_AMOUNT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)\s*")


@dataclass(frozen=True)
class Longest:
    """So many seconds, or else so many steps."""

    amount: float
    is_duration: bool
    text: str

    @staticmethod
    def of(given: Any) -> "Longest":
        text = str(given).strip()
        if isinstance(given, datetime.timedelta | np.timedelta64):
            seconds = _seconds_of(given)
        elif re.fullmatch(r"0*[1-9]\d*(\.0*)?", text, re.ASCII):
            steps = float(text)
            return Longest(steps, False, f"{steps:,.0f} step{'s' * (steps > 1)}")
        else:
            amounts = [] if _AMOUNT.sub("", text) else _AMOUNT.findall(text)
            seconds = sum(float(number) * _unit(unit) for number, unit in amounts)
        if not seconds > 0:
            raise InputError(
                "The longest gap to fill must be a number of steps, or a time such as 30min, 6h or "
                f"2d, not {text!r}."
            )
        return Longest(seconds, True, text)


def _seconds_of(duration: datetime.timedelta | np.timedelta64) -> float:
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds()
    unit = np.datetime_data(duration.dtype)[0]
    return np.nan if unit in ("Y", "M", "generic") else float(duration / np.timedelta64(1, "s"))


def _unit(name: str) -> float:
    found = (size for names, size in _SECONDS.items() if re.fullmatch(names, name.lower()))
    return np.nan if name in ("M", "MS") else next(found, np.nan)  # months to pandas


def too_long(
    wanted: Mask, known: Mask, mode: int, rows: Rows, longest: Longest
) -> tuple[Mask, list[Note]]:
    """Along `mode`, which `rows` describes. Six absent hourly values are a gap of six hours."""
    if longest.is_duration and not (rows.times and rows.times.are_dates):
        raise InputError(
            f"The data has no dates to measure {longest.text} by. Give the longest gap as a number "
            "of steps, or give a column the kind time."
        )
    order, series = rows.order, rows.series[rows.order]
    seen, at = unfold(known, mode)[order], np.arange(rows.count, dtype=np.int32)[:, None]
    first = np.searchsorted(series, series).astype(np.int32)[:, None]
    last = np.searchsorted(series, series, "right").astype(np.int32)[:, None] - 1
    before = np.maximum.accumulate(np.where(seen, at, first - 1))
    after = np.minimum.accumulate(np.where(seen, at, last + 1)[::-1])[::-1]
    lengths = after - before - 1
    if longest.is_duration:
        times, steps = rows.own_times[order], rows.steps[rows.steps > 0]
        lengths = times[np.minimum(after, last)] - times[np.maximum(before, first)]
        lengths += np.median(steps if steps.size else 0) * (1 - (before >= first) - (after <= last))
    is_long = unfold(wanted, mode)[order] & (lengths > longest.amount * (1 + 1e-9))
    goes_on = is_long[1:] & is_long[:-1] & (first[1:] == first[:-1])
    values = int(is_long.sum())
    gaps = values - int(goes_on.sum())
    finding = (
        f"{gaps:,} gap{'s are' if gaps > 1 else ' is'} longer than {longest.text}, so "
        f"{values:,} value{'s stay' if values > 1 else ' stays'} empty."
    )
    shaped = is_long[np.argsort(order)].reshape(np.moveaxis(wanted, mode, 0).shape)
    return np.moveaxis(shaped, 0, mode), [Note.of("long_gaps", finding, value=str(values))] * (
        gaps > 0
    )
