"""A sheet's columns, each read as numbers, dates or text."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.columns.fields import Field, plain_label
from tlals_core.data.columns.kinds import MEASURED, checked_kinds
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.tables import numbers
from tlals_core.data.files.tables.cells import Cells
from tlals_core.data.files.tables.outline import Outline
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

_SAMPLE = 500  # cells from which a column's manner is told


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are floats, datetime64 or strings. `is_label` says that it is not measured.

    Attributes
    ----------
    stated : the kind that the user has given it
    words : the text that its numbers stand for, if it is text that is to be filled
    is_derived : whether it is worked out from other columns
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

    @cached_property
    def field(self) -> Field:
        return Field(self.name, self.local, self.stated)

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

    def readings_of(self, cells: Sequence[str]) -> list[Array]:
        """Other cells, as if they stood in this column; in two ways, if it cannot tell which."""
        cells = [cell.strip() for cell in cells]
        if self.kind == "number":
            return [numbers.parse(cells, self.style, ())[0]]
        if self.kind != "date":
            return [_texts(cells)]
        dates, _, is_guess = parse_dates(cells, None)
        orders = (False, True) if self.day_first is None else (self.day_first,)
        return [parse_dates(cells, order)[0] for order in orders] if is_guess else [dates]


def read_columns(
    sheet: Cells, outline: Outline, reading: Reading
) -> tuple[list[Column], list[str]]:
    """The columns, and notes on what was assumed."""
    reader = _Reader(sheet, outline, reading)
    return [reader.column(place) for place in range(outline.width)], reader.notes


def _natural_order(label: str) -> list[object]:
    parts = re.split(r"(\d{1,18})", label)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _texts(cells: Sequence[str]) -> Array:
    plain = {cell: plain_label(cell) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], object)


def stated_kinds(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """Those for these columns, by their own names. Others may be for another sheet."""
    own = {plain_label(name).casefold() for name in names}
    given = _given_kinds(names, reading).items()
    return checked_kinds({n: k for n, k in given if plain_label(n).casefold() in own}, names, ())


def check_named(names: Sequence[str], reading: Reading) -> None:
    """That each column that the user has named is among these."""
    try:
        checked_kinds(_given_kinds(names, reading), names, ())
    except InputError as error:
        raise UnclearText(str(error), "kinds" if reading.kinds else "labels") from None


def _given_kinds(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """The user may also give a column's number, counted from 1."""
    given = dict.fromkeys(reading.labels, "label") | dict(reading.kinds)
    numbers = {str(place): name for place, name in enumerate(names, 1) if str(place) not in names}
    return {numbers.get(name, name): kind for name, kind in given.items() if name}


def blank_column(place: int, name: str, kinds: Mapping[str, str], has_name: bool = True) -> Column:
    stated = kinds.get(name)
    is_label = stated in ("label", "time", "subject")
    return Column(place, name, "empty", np.zeros(0), is_label, has_name, stated=stated)


def as_text(column: Column, cells: Sequence[str], reading: Reading) -> Column:
    """Text that the user calls a category is numbered, so that it can be filled."""
    texts = _texts(cells)
    if column.stated == "category":
        words = sorted(text for text in set(texts) if not numbers.is_gap(text, reading.gap_words))
        codes = {word: code for code, word in enumerate(words)}
        values = np.array([codes.get(text, np.nan) for text in texts], float)
        return replace(column, kind="number", values=values, words=np.array(words, object))
    if column.stated in MEASURED:
        cause = (
            f"The column {column.name!r} holds text, so it cannot be of the kind {column.stated}."
        )
        raise UnclearText(cause, "kinds")
    return replace(column, kind="text", values=texts)


def _are_padded_codes(column: Column, sample: Sequence[str]) -> bool:
    """Postcodes and the like, whose leading zeros show that they are text."""
    is_padded = all(cell.isdigit() and len(cell) > 4 for cell in sample) and min(sample)[0] == "0"
    return is_padded and not column.stated and not column.field.mentions("time|date|hhmmss")


class _Reader:
    def __init__(self, sheet: Cells, outline: Outline, reading: Reading) -> None:
        self.sheet, self.outline, self.reading = sheet, outline, reading
        self.rows = [sheet.rows[i] for i in outline.body]
        self.notes: list[str] = []
        header = () if outline.header is None else sheet.rows[outline.header]
        given = [*_texts([cell.strip() for cell in header]), *[""] * outline.width]
        self.given = given[: outline.width]
        self.names = distinct(name or f"column {i + 1}" for i, name in enumerate(self.given))
        self.stated = stated_kinds(self.names, reading)
        # The first rows, and some from all over, since a column may begin with gaps.
        count = max(20, min(_SAMPLE, 50_000 // outline.width))
        sampled = self.rows[:count] + self.rows[count :: len(self.rows) // count + 1]
        self.samples = [self._known(self._cells(sampled, i)) for i in range(outline.width)]
        self.votes = [numbers.decimal_votes(sample) for sample in self.samples]
        self.all_votes = sum(self.votes, Counter[str]())

    @staticmethod
    def _cells(rows: Sequence[Sequence[str]], place: int) -> list[str]:
        return [row[place].strip() if place < len(row) else "" for row in rows]

    def _known(self, cells: list[str]) -> list[str]:
        return [cell for cell in cells if not numbers.is_gap(cell, self.reading.gap_words)]

    def _where(self, row: int, place: int) -> str:
        cell = self.rows[row][place].strip()
        line = self.sheet.lines[self.outline.body[row]]
        return f"Line {line} has {cell[:40]!r} in the column {self.names[place]!r}"

    def column(self, place: int) -> Column:
        cells = self._cells(self.rows, place)
        sample = self.samples[place] or self._known(cells)[:_SAMPLE]
        blank = blank_column(place, self.names[place], self.stated, bool(self.given[place]))
        if not sample:
            return replace(blank, values=np.full(len(cells), "", object))
        found = None
        if 2 * sum(map(looks_like_date, sample)) > len(sample):
            found = self._dates(blank, cells)
        elif any(map(numbers.parts_of, sample)) and not _are_padded_codes(blank, sample):
            found = self._numbers(blank, cells, sample)
        return found or as_text(blank, cells, self.reading)

    def _dates(self, column: Column, cells: list[str]) -> Column | None:
        dates, day_first, is_guess = parse_dates(cells, self.reading.day_first)
        unread = np.flatnonzero(np.isnat(dates))
        if bad := [row for row in unread if self._known([cells[row]])][:1]:
            where = self._where(int(bad[0]), column.place)
            self.notes.append(f"{where}, which is not a date, so the column was kept as text.")
            return None
        if is_guess:
            order = "day" if day_first else "month"
            self.notes.append(
                f"The dates in {column.name!r} can be read in two ways, and were read with the "
                f"{order} first."
            )
        return replace(
            column, kind="date", values=dates, day_first=day_first, zone_offsets=zone_offsets(cells)
        )

    def _numbers(self, column: Column, cells: list[str], sample: list[str]) -> Column | None:
        style = self._style(column, cells, sample)
        values, odd = numbers.parse(cells, style, self.reading.gap_words)
        count = int(np.count_nonzero(~np.isnan(values)))
        words = len({cells[row] for row in odd})
        if odd.size:
            where = self._where(odd[0], column.place)
            is_slip = count >= 19 * odd.size or (words <= 3 and count > max(words, odd.size / 20))
            if column.stated == "category":
                return None
            if (is_slip or column.stated in MEASURED) and not column.is_label:
                raise UnclearText(f"{where}, which is not a number like the rest.", "gap_words")
            if count > odd.size and not column.is_label:
                self.notes.append(f"{where}, so the column was kept as text.")
            return None
        if np.isinf(values).any():
            where = self._where(int(np.isinf(values).argmax()), column.place)
            raise UnclearText(f"{where}, which is not a finite number.", "gap_words")
        return replace(column, kind="number", values=values, style=style)

    def _style(self, column: Column, cells: list[str], sample: list[str]) -> numbers.Style:
        """The decimal mark is the user's, or else the column's own, or else the file's."""
        marked = [cell for cell in sample if re.search("[.,]", cell) and numbers.parts_of(cell)]
        votes = self.votes[column.place] or (self.all_votes if len(self.all_votes) == 1 else None)
        if decimal := self.reading.decimal or (votes and votes.most_common(1)[0][0]):
            return numbers.style_of(sample, decimal)
        if not marked:
            return numbers.style_of(sample, ".")
        # Every mark has three digits after it, as in 1,234.
        mark = "," if "," in marked[0] else "."
        if self.sheet.delimiter == "," or (mark == "." and self.sheet.delimiter != ";"):
            if mark == ",":
                self.notes.append(f"{marked[0]} in {column.name!r} was read as over a thousand.")
            return numbers.style_of(sample, ".")
        if len(marked) < len(sample):
            where = self._where(cells.index(marked[0]), column.place)
            raise UnclearText(f"{where}, where {mark!r} may mark decimals or thousands.", "decimal")
        # Written with three digits too, the fills are right on either reading.
        self.notes.append(f"In numbers like {marked[0]}, {mark!r} was read as the decimal mark.")
        return replace(numbers.style_of(sample, mark), places=3)
