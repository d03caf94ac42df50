"""A sheet's columns, each read as numbers, dates or text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.text import numbers
from tlals_core.data.files.text.outline import Outline
from tlals_core.data.files.text.sheet import Sheet
from tlals_core.support.arrays import Array

_SAMPLE = 500  # cells from which a column's manner is told


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are floats, datetime64 or strings. `is_label` is the user's word that it is one."""

    place: int
    name: str
    kind: Literal["number", "date", "text", "empty"]
    values: Array
    is_label: bool = False
    has_name: bool = True
    style: numbers.Style = numbers.Style()  # noqa: RUF009
    day_first: bool | None = None
    zone_offsets: Array | None = None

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
    sheet: Sheet, outline: Outline, reading: Reading
) -> tuple[list[Column], list[str]]:
    """The columns, and notes on what was assumed."""
    reader = _Reader(sheet, outline, reading)
    return [reader.column(place) for place in range(outline.width)], reader.notes


def _natural_order(label: str) -> list[object]:
    parts = re.split(r"(\d{1,18})", label)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _texts(cells: Sequence[str]) -> Array:
    plain = {cell: unicodedata.normalize("NFC", cell) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], object)


class _Reader:
    def __init__(self, sheet: Sheet, outline: Outline, reading: Reading) -> None:
        self.sheet, self.outline, self.reading = sheet, outline, reading
        self.rows = [sheet.rows[i] for i in outline.body]
        self.notes: list[str] = []
        header = () if outline.header is None else sheet.rows[outline.header]
        given = [*_texts([cell.strip() for cell in header]), *[""] * outline.width]
        self.given = given[: outline.width]
        self.names = distinct(name or f"column {i + 1}" for i, name in enumerate(self.given))
        self.labels = {self._place(name) for name in reading.labels}
        # The first rows, and some from all over, since a column may begin with gaps.
        count = max(20, min(_SAMPLE, 50_000 // outline.width))
        sampled = self.rows[:count] + self.rows[count :: len(self.rows) // count + 1]
        self.samples = [self._known(self._cells(sampled, i)) for i in range(outline.width)]
        self.votes = [numbers.decimal_votes(sample) for sample in self.samples]
        self.all_votes = sum(self.votes, Counter[str]())

    def _place(self, name: str) -> int:
        wanted = unicodedata.normalize("NFC", name.strip())
        for names in (self.names, [own.casefold() for own in self.names]):
            if wanted in names:
                return names.index(wanted)
            wanted = wanted.casefold()
        if name.isdecimal() and 0 < int(name) <= len(self.names):
            return int(name) - 1
        raise UnclearText(f"There is no column {name!r}, only {', '.join(self.names)}.", "labels")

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
        is_label, has_name = place in self.labels, bool(self.given[place])
        blank = Column(place, self.names[place], "empty", np.zeros(0), is_label, has_name)
        if not sample:
            return replace(blank, values=np.full(len(cells), "", object))
        found = None
        if 2 * sum(map(looks_like_date, sample)) > len(sample):
            found = self._dates(blank, cells)
        elif any(map(numbers.parts_of, sample)):
            found = self._numbers(blank, cells, sample)
        return found or replace(blank, kind="text", values=_texts(cells))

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
            if is_slip and not column.is_label:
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
