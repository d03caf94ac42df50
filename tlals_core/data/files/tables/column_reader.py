"""Reading each column of a sheet as numbers, dates or text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.columns.kinds import MEASURED
from tlals_core.data.columns.stamps import written_stamps
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.tables import numbers
from tlals_core.data.files.tables.cells import Cells
from tlals_core.data.files.tables.columns import Column, plain_texts
from tlals_core.data.files.tables.outline import Outline
from tlals_core.data.files.tables.stated import blank_column, stated_kinds

_BEYOND_A_FLOAT = re.compile(r"0\d+|\d{16,}")
_SAMPLE = 500  # cells from which a column's manner is told


def read_columns(
    sheet: Cells, outline: Outline, reading: Reading
) -> tuple[list[Column], list[str]]:
    """The columns, and notes on what was assumed."""
    reader = _Reader(sheet, outline, reading)
    return [reader.column(place) for place in range(outline.width)], reader.notes


def as_text(column: Column, cells: Sequence[str], reading: Reading) -> Column:
    """Text that the user calls a category is numbered, so that it can be filled."""
    texts = plain_texts(cells)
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
    return is_padded and not column.stated and not column.field.mentions("time|date|hhmmss|uhrzeit")


class _Reader:
    def __init__(self, sheet: Cells, outline: Outline, reading: Reading) -> None:
        self.sheet, self.outline, self.reading = sheet, outline, reading
        self.rows = [sheet.rows[i] for i in outline.body]
        self.notes: list[str] = []
        header = () if outline.header is None else sheet.rows[outline.header]
        given = [*plain_texts([cell.strip() for cell in header]), *[""] * outline.width]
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
            if written_stamps(cells) is not None:  # The fit reads these for itself.
                return None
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
        stated = () if self.outline.units is None else self.sheet.rows[self.outline.units]
        units = style.suffix.strip() or self._cells([stated], column.place)[0].strip("#()[]-")
        exact = None
        if any(map(_BEYOND_A_FLOAT.fullmatch, sample)):
            exact = np.where(np.isnan(values), np.array(None), np.array(cells, object))
        return replace(column, kind="number", values=values, style=style, units=units, exact=exact)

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
