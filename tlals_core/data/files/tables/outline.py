"""Which rows of a sheet are its header and its data, and which only titles, units and totals."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tlals_core.data.columns.dates import looks_like_date
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.tables.cells import Cells, Row
from tlals_core.data.files.tables.numbers import is_gap, parts_of
from tlals_core.support.errors import InputError

_LOOKED_AT = 400
_FILLER = " \t\r\n\xa0,;|"  # all that a spreadsheet leaves of a row that was once in use
_COMMENT = ("#", "%", "//", "!")
_DATE = "a date"  # as a column's kind, beside the units of numbers
_SUMMARY = re.compile(
    r"((grand )?totale?s?|sum|summe|gesamt|mean|average|итого|合计|合計):?", re.IGNORECASE
)


@dataclass(frozen=True)
class Outline:
    """Places in `Cells.rows`."""

    header: int | None
    body: list[int]
    width: int
    notes: tuple[str, ...]
    units: int | None
    has_other_rows: bool


def outline(sheet: Cells, reading: Reading) -> Outline:
    used = _used(sheet, reading)
    if not used:
        raise InputError("The file has no rows of data.")
    head = _Head({i: _trimmed(sheet.rows[i]) for i in used[:_LOOKED_AT]}, reading)
    header = head.header() if reading.header_line is None else _stated(sheet, reading.header_line)
    first = 0 if header is None else sum(i <= header for i in used[: header + 1])
    while first < len(used) and head.precedes_data(used[first], header):
        first += 1
    last = len(used)
    while last > first + 1 and head.follows_data(sheet.rows, used[last - 1]):
        last -= 1
    body = used[first:last]
    if header is not None:  # Files that were joined repeat it.
        body = [i for i in body if sheet.rows[i] != sheet.rows[header] or head.is_numbers(header)]
    if not body:
        raise InputError("The file has no rows of data.")
    width = _width(sheet, header, body)
    if width == 1:  # Here an empty line is an empty cell.
        body = [i for i in range(body[0], body[-1] + 1) if not _is_comment(sheet.rows[i])]
    aside = [str(sheet.lines[i]) for i in (*used[:first], *used[last:]) if i != header]
    notes = []
    if aside:
        which = ", ".join(aside if len(aside) < 6 else [*aside[:2], "…", aside[-1]])
        notes.append(f"Kept as titles, units or totals, and not used as data: line {which}.")
    if header is not None and reading.header_line is None and head.is_numbers(header):
        notes.append(f"The numbers on line {sheet.lines[header]} were taken for the header.")
    below = [] if header is None else [i for i in used[:first] if i > header]
    # Loggers follow the units with a row on how each value was taken.
    return Outline(header, body, width, tuple(notes), next(iter(below), None), bool(aside))


def _used(sheet: Cells, reading: Reading) -> list[int]:
    """The rows that are neither empty nor comments. A header may begin with # too."""
    texts = ["".join(row).strip(_FILLER) for row in sheet.rows]
    used = [place for place, text in enumerate(texts) if text]
    marked = {i for i in used if texts[i].startswith(_COMMENT) and not _is_data(sheet.rows[i])}
    plain = [place for place in used if place not in marked]
    if not marked or not plain:
        return plain
    begins_with_names = all(_kind(cell) is None for cell in _trimmed(sheet.rows[plain[0]]))
    above = [i for i in sorted(marked) if i < plain[0] and not _is_comment(sheet.rows[i])]
    if begins_with_names and len(sheet.rows[plain[0]]) > 1:
        above = []
    stated = [i for i in marked if sheet.lines[i] == reading.header_line]
    return sorted({*plain, *above, *stated})


def _is_data(row: Row) -> bool:
    """As one that begins with #N/A, or with the label #12."""
    first = row[0].strip()
    is_label = first[1:2].strip() != "" and any(parts_of(cell.strip()) for cell in row[1:])
    return is_gap(first) or not first.startswith(_COMMENT) or is_label


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith(_COMMENT) and not "".join(row[1:]) and not is_gap(row[0])


def _trimmed(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _stated(sheet: Cells, line: int) -> int | None:
    if line and line not in sheet.lines:
        raise UnclearText(f"The file has no row on line {line}.", "header_line")
    return sheet.lines.index(line) if line else None


def _width(sheet: Cells, header: int | None, body: list[int]) -> int:
    if header is None:
        return max(len(sheet.rows[i]) for i in body)
    width = len(sheet.rows[header])
    for i in body:
        if len(sheet.rows[i]) > width and "".join(sheet.rows[i][width:]).strip():
            raise UnclearText(
                f"Line {sheet.lines[i]} has {len(_trimmed(sheet.rows[i]))} cells, but the header "
                f"on line {sheet.lines[header]} has {width}. Does a cell hold an unquoted "
                f"{sheet.delimiter!r}?",
                "header_line",
            )
    return width


def _kind(cell: str) -> str | None:
    if looks_like_date(cell):
        return _DATE
    parts = parts_of(cell)
    return parts and parts.suffix.strip()


class _Head:
    """The first rows. Their later half shows what a row of data looks like."""

    def __init__(self, rows: dict[int, list[str]], reading: Reading) -> None:
        self.rows, self.gap_words = rows, reading.gap_words
        self.sample = list(rows.values())[len(rows) // 2 :][-100:]
        self.usual_width = int(np.median([len(row) for row in self.sample]))
        self.kinds: dict[int, str] = {}
        for column in range(min(max(map(len, self.sample)), 200)):
            cells = [row[column] for row in self.sample if column < len(row)]
            found = Counter(_kind(cell) for cell in cells if not is_gap(cell, self.gap_words))
            if found.pop(None, 0) <= found.total() > 0:
                self.kinds[column] = str(found.most_common(1)[0][0])
        if not self.kinds:
            cause = "no rows of data" if len(rows) == 1 else "no column of numbers"
            raise InputError(f"The file has {cause}.")

    def _fits(self, row: list[str]) -> list[bool]:
        """For each cell that stands above numbers or dates, whether it is one of them."""
        return [
            _kind(row[column]) in (kind, "")
            for column, kind in self.kinds.items()
            if column < len(row) and not is_gap(row[column], self.gap_words)
        ]

    def is_numbers(self, place: int) -> bool:
        return place in self.rows and all(self._fits(self.rows[place]))

    def _has_names(self, row: list[str]) -> bool:
        """One odd cell among numbers is a name, unless it looks like a mistyped number."""
        fits = self._fits(row)
        odd = [row[c] for c, kind in self.kinds.items() if c < len(row) and _kind(row[c]) != kind]
        is_slip = fits.count(False) == 1 < fits.count(True) and re.search(r"\d|inf", "".join(odd))
        return not all(fits) and not is_slip

    def _is_words(self, row: list[str]) -> bool:
        fits = self._fits(row)
        is_dated = any(map(looks_like_date, row)) and not all(map(looks_like_date, row[1:]))
        return bool(fits) and not any(fits) and not is_dated

    def _numbers(self, row: list[str]) -> list[float]:
        cells = [row[c] for c, kind in self.kinds.items() if c < len(row) and kind != _DATE]
        return [p.value(p.decimals[0]) for cell in cells if (p := parts_of(cell))]

    def _is_scale(self, row: list[str]) -> bool:
        """Years or wavelengths over the columns: in order, as the rows of data are not."""
        if row[row[0] == "" :] == [str(n) for n in range(len(row) - (row[0] == ""))]:
            return len(row) > 2 or not all(cell.isdigit() for r in self.sample for cell in r)

        def is_even(cells: list[str]) -> bool:
            steps = np.diff(self._numbers(cells))
            return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], 1e-6, 0)

        def is_ordered(cells: list[str]) -> bool:
            steps = np.diff(self._numbers(cells))
            return len(steps) > 2 and bool((steps > 0).all() or (steps < 0).all())

        def is_years(cells: list[str]) -> bool:
            found = self._numbers(cells)
            return len(set(found)) > 1 and all(x % 1 == 0 and 1800 <= x <= 2100 for x in found)

        others = [other for other in self.sample if other is not row]
        has_corner = _kind(row[0]) is None
        tests = [is_even] * (has_corner or len(row) > 4) + [is_ordered, is_years] * has_corner
        return any(test(row) and 4 * sum(map(test, others)) < len(others) for test in tests)

    def header(self) -> int | None:
        """The first full row with words over the numbers, unless a later one starts afresh."""
        found, widest, has_begun = None, 0, False
        for place, row in self.rows.items():
            if len(row) >= self.usual_width:
                is_apart = place - 1 not in self.rows
                if not has_begun:
                    found = place if self._has_names(row) or self._is_scale(row) else None
                elif found is not None and row == self.rows[found]:
                    continue
                elif self._is_words(row):
                    below = found == place - 1 and _names(row) > _names(self.rows[place - 1])
                    found = place if is_apart or below or len(row) > widest else found
                elif is_apart and len(row) > widest and self._is_scale(row):
                    found = place
                has_begun = True
            elif not has_begun and _names(row) > 1 and self._is_short_header(place):
                return place
            widest = max(widest, len(row))
        return found

    def _is_short_header(self, place: int) -> bool:
        following = self.rows.get(place + 1)
        is_words = all(_kind(cell) is None for cell in self.rows[place])
        return (
            is_words
            and following is not None
            and len(following) >= self.usual_width
            and all(self._fits(following))
            and not self._is_scale(following)
        )

    def precedes_data(self, place: int, header: int | None) -> bool:
        """A row of units below the header or, without a header, a title."""
        row = self.rows.get(place)
        if row is None:
            return False
        if header is None and len(row) < self.usual_width and not any(self._fits(row)):
            return _kind(row[0]) is None and not is_gap(row[0], self.gap_words)
        is_ruled = all(re.fullmatch("-?|:?-{3,}:?", cell) for cell in row)
        is_unitless = header == place - 1 and is_ruled and len(row) > 1
        return self._is_words(row) or is_unitless

    def follows_data(self, rows: list[Row], place: int) -> bool:
        """A row of totals, or a remark."""
        row = _trimmed(rows[place])
        if _SUMMARY.fullmatch(next(filter(None, row), "")):
            return True
        is_apart = not "".join(rows[place - 1]).strip()
        is_remark = len(row) == 1 and self.usual_width > 1 and _kind(row[0]) is None
        is_unlike = 0 in self.kinds or is_apart or len(rows[place]) == 1
        return is_remark and is_unlike and not is_gap(row[0], self.gap_words)


def _names(row: list[str]) -> int:
    return len(set(row) - {""})
