"""One column of a sheet: its values, and how it writes them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tlals_core.data.columns.dates import parse_dates
from tlals_core.data.columns.fields import Field, plain_label
from tlals_core.data.columns.times import possible_times
from tlals_core.data.files.tables import numbers
from tlals_core.support.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are floats, datetime64 or strings. `is_label` says that it is not measured.

    Attributes
    ----------
    stated : the kind that the user has given it
    words : the text that its numbers stand for, if it is text that is to be filled
    is_derived : whether it is worked out from other columns
    exact : its cells as text, where `values` lose some of them, such as a leading 0 or a 17th digit
    is_locked : the cells that cannot be written to
    """

    place: int
    name: str
    kind: Literal["number", "date", "text", "empty"]
    values: Array
    is_label: bool = False
    has_name: bool = True
    style: numbers.Style = numbers.Style()  # noqa: RUF009
    day_first: bool | None = None
    zone_offsets: Array | None = None
    stated: str | None = None
    words: Array | None = None
    is_locked: Mask | None = None
    is_derived: bool = False
    units: str = ""
    exact: Array | None = None

    @cached_property
    def field(self) -> Field:
        return Field(self.name, self.local, self.stated, self.units)

    @property
    def has_days(self) -> bool:
        """As against times of day alone, which are read as on the first day of 1970."""
        return bool((self.field.known.astype("M8[D]") != np.datetime64(0, "D")).any())

    @property
    def typed(self) -> Any:
        """The values for another format. Dates that state their zone are text, which keeps it."""
        import pandas as pd

        if self.kind != "date":
            return pd.Series(self.values).where(self.field.is_known)
        if self.zone_offsets is None or not self.zone_offsets.any():
            return self.values if self.has_days else pd.DatetimeIndex(self.values).time
        minutes = self.zone_offsets.astype(int).tolist()
        zones = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes]
        return pd.Series(self.local).astype(str).add(zones).where(self.field.is_known)

    def fill_style(self, is_aligned: bool = False) -> numbers.Style:
        """Aligned text has no room for a further digit, and a code has none to give."""
        is_exact = is_aligned or self.stated == "category"
        is_fine = self.stated in ("number", "positive")
        return self.style.suited_to(self.values, 0 if is_exact else 1 if is_fine else None)

    def speller(self, is_aligned: bool = False) -> Callable[[float], str]:
        words = self.words
        return self.fill_style(is_aligned).text if words is None else lambda v: str(words[int(v)])

    def rounded(self, fills: Array) -> Array:
        places = self.fill_style().places
        return fills if places is None else np.round(fills, places) + 0.0

    @cached_property
    def local(self) -> Array:
        """The values, with dates on the local clock, where an hour recurs each autumn."""
        return self.values if self.zone_offsets is None else self.values + self.zone_offsets

    @cached_property
    def is_complete(self) -> bool:
        is_text = self.kind in ("text", "empty")
        return not (self.values == "" if is_text else np.isnan(self.values)).any()

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The first row of each distinct value, in their natural order, and each row's level."""
        if self.kind in ("number", "date"):
            levels, codes = np.unique(self.values, return_inverse=True)
            rows = np.full(len(levels), len(codes))
            np.minimum.at(rows, codes, np.arange(len(codes)))
            return rows, codes
        seen: dict[str, int] = {}
        for row, label in enumerate(self.values):
            seen.setdefault(label, row)
        is_numbered = all(re.search(r"\d", label) for label in seen)
        labels = sorted(seen, key=_natural_order) if is_numbered else list(seen)
        level = {label: index for index, label in enumerate(labels)}
        return np.array([seen[x] for x in labels]), np.array([level[x] for x in self.values])

    @cached_property
    def level_dates(self) -> Array | None:
        """Each of the levels as a date or a duration, if they can be read so."""
        stated = "time" if self.stated == "time" else None
        times = next(possible_times([Field(self.name, self.local[self.levels[0]], stated)]), None)
        is_read = times and times.are_dates and not np.isnat(times.values).any()
        return times.values if times and is_read else None

    def readings_of(self, cells: Sequence[str]) -> list[Array]:
        """Other cells, as if they stood in this column; in two ways, if it cannot tell which."""
        cells = [cell.strip() for cell in cells]
        if self.kind == "number":
            return [numbers.parse(cells, self.style, ())[0]]
        if self.kind != "date":
            return [plain_texts(cells)]
        dates, _, is_guess = parse_dates(cells, None)
        orders = (False, True) if self.day_first is None else (self.day_first,)
        return [parse_dates(cells, order)[0] for order in orders] if is_guess else [dates]


def _natural_order(label: str) -> list[object]:
    parts = re.split(r"(\d{1,18})", label)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def plain_texts(cells: Sequence[str]) -> Array:
    plain = {cell: plain_label(cell) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], object)
