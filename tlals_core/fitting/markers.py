"""Numbers that look like a code for "missing", such as -9999."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.support.arrays import Array
from tlals_core.support.notes import Note

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
USUAL_MARKERS = (
    *_NINES,
    *(-nines for nines in _NINES),
    *(-200, -888, -6999, -7777, -8888, -32767, -32768, 888, 990, 7999, 8888, 32767, 65535),
    *(-999.25, -9999.25, 6999),  # of well logs, and of data loggers
)
_SORTED = np.sort(USUAL_MARKERS)
_SMALL_MARKERS = (-1, -9, -9.9, -9.99)  # only beside values that are never negative
FEWEST_UNUSUAL = 3
APART, FAR_APART, WORLDS_APART = 0.1, 3.0, 10.0  # in ranges of the other values
MANY = 20


@dataclass(frozen=True)
class Suspect:
    """The other values of its `column` run from `low` to `high`, or there are none."""

    value: Any
    count: int
    low: float | None
    high: float | None
    column: str = ""

    @property
    def is_glaring(self) -> bool:
        """Whether it would do more harm in a fit than it could do good."""
        value = float(self.value)
        if self.low is None or self.high is None:
            return _is_usual(value)
        distance, width = max(self.low - value, value - self.high), self.high - self.low
        if value < 0 <= self.low:
            return True
        if not _is_usual(value):  # 0 may be a machine that is off.
            return distance > WORLDS_APART * max(width, abs(self.low), abs(self.high))
        return distance > width * (FAR_APART if value < 100 else 1)


def on_markers(extremes: Mapping[Any, int], *, is_list: bool = False) -> list[Note]:
    """Among all the values together."""
    found = []
    for extreme in dict.fromkeys((min(extremes), max(extremes))):
        rest = [float(other) for other in extremes if other != extreme]
        if len(rest) > 1 and _stands_out(float(extreme), extremes[extreme], min(rest), max(rest)):
            found.append(Suspect(extreme, extremes[extreme], min(rest), max(rest)))
    return on_suspects(found, is_list=is_list)


def suspects_in(known: Array, column: str) -> Iterator[Suspect]:
    """In one column, which may have several: one for "not measured" and one for "below range"."""
    values, counts = np.unique(known, return_counts=True)
    if len(values) == 1 and _is_usual(float(values[0])) and abs(values[0]) >= 200:
        yield Suspect(values[0], int(counts[0]), None, None, column)
    is_usual = _are_usual(values.astype(float))
    plain = np.flatnonzero(~is_usual)
    if not plain.size:
        return
    # Usual markers at either end must not hide each other, or an unusual one next to them.
    first, last = plain[0], plain[-1]
    for place in dict.fromkeys([*range(first + 1), *range(last, len(values))]):
        rest = slice(first + (place == first), last + (place != last))
        if not len(others := values[rest]):
            continue
        value, count, low, high = float(values[place]), int(counts[place]), others[0], others[-1]
        is_judged = is_usual[place] or len(others) >= (5 if value < 0 else MANY // 2)
        if (is_judged and _stands_out(value, count, float(low), float(high))) or (
            place == first and _is_impossible(value, count, others, counts[rest])
        ):
            yield Suspect(values[place], count, float(low), float(high), column)


def on_suspects(
    suspects: Sequence[Suspect], *, is_list: bool = False, left_out: bool = False
) -> list[Note]:
    """One note for each value. With `left_out`, the fit did not use the glaring ones."""
    by_value: dict[float, list[Suspect]] = {}
    for suspect in suspects:
        by_value.setdefault(float(suspect.value), []).append(suspect)
    notes = []
    for alike in by_value.values():
        first = min(alike, key=lambda suspect: suspect.low is None)
        count, text = sum(one.count for one in alike), str(first.value).removesuffix(".0")
        names = [suspect.column for suspect in alike if suspect.column]
        finding = f"The value {text} occurs {count:,} time{'s' * (count > 1)}"
        finding += f" in {listed(names)}" if names else ""
        if first.low is None:
            finding += ", which holds nothing else."
        else:
            where = f" in {first.column}" * (len(names) > 1)
            finding += f", far from all others ({first.low:.4g} to {first.high:.4g}{where})."
        if left_out and any(suspect.is_glaring for suspect in alike):
            finding += " It stays as it is, and no fill rests on it."
        option = f"pass missing_value={text}, or --missing-value={text} to the command"
        remedy = f"If it marks gaps, {'leave those entries out' if is_list else option}."
        notes.append(Note.of("marker", finding, remedy, text))
    return notes


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = (
        [*names] if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _are_usual(values: Array) -> Array:
    """Also as float32 holds them."""
    nearest = _SORTED[np.searchsorted((_SORTED[1:] + _SORTED[:-1]) / 2, values)]
    return np.asarray(
        (np.abs(values) > 0.99e20) | (np.abs(values - nearest) <= 1e-7 * abs(nearest))
    )


def _is_usual(value: float) -> bool:
    return bool(_are_usual(np.array(value)))


def _stands_out(value: float, count: int, low: float, high: float) -> bool:
    distance, width = max(low - value, value - high), high - low
    if not _is_usual(value):
        return count >= FEWEST_UNUSUAL and 0 < FAR_APART * width < distance
    if 0 < value < 999:  # 99 is also a common percentage, and 990 a pressure.
        return value - high > max(width, high)
    return distance > APART * (width or abs(low))


def _is_impossible(value: float, count: int, others: Array, counts: Array) -> bool:
    """An age of -1, or a blood pressure of 0."""
    total = int(counts.sum())
    if value == 0 and FEWEST_UNUSUAL <= count < total / 10 and len(others) >= MANY:
        mean = float(np.average(others, weights=counts))
        spread = float(np.average((others - mean) ** 2, weights=counts)) ** 0.5
        return bool(others[0] > 2 * APART * np.ptp(others) and mean > 3.5 * spread)
    if value not in _SMALL_MARKERS or count < 2 or others[0] < 0 or len(others) < 3:
        return False
    return bool(others[0] - value > 3 * np.median(np.diff(others[:10])) or count > 3 * counts[0])
