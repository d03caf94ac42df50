"""Putting fills into a text file's own lines, so that every other byte stays as it was."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tlals_core.data.files.tables.cells import defused
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.numbers import is_gap
from tlals_core.data.files.tables.outline import Outline
from tlals_core.data.files.text.decoding import decode_exactly
from tlals_core.data.files.text.sheet import Sheet, Span, spans_in

_EXAMPLES = 60  # rows from which a column's manner is told


@dataclass(frozen=True)
class _Manner:
    """How a column sets its cells. `room` is where they lie, if all line up at one `side`."""

    is_quoted: bool = False
    before: str = ""
    after: str = ""
    side: str | None = None
    room: Span = (0, 0)


def spliced(sheet: Sheet, outline: Outline, changes: Changes, gap_words: Sequence[str]) -> bytes:
    text, codec = decode_exactly(sheet.content, sheet.encoding)
    start, end = "\ufeff" * text.startswith("\ufeff"), "\x1a" * text.endswith("\x1a")
    lines = list(io.StringIO(text.removeprefix(start).removesuffix(end), newline=""))
    firsts = [int(sheet.states_delimiter), *sheet.lines]
    records = ["".join(lines[a:b]) for a, b in zip(firsts, sheet.lines, strict=False)]
    editor = _Editor(sheet, outline, records, gap_words)
    body = [start, *lines[: firsts[0]], *editor.edited(changes), end]
    return "".join(body).encode(codec, "surrogateescape")


class _Editor:
    def __init__(
        self, sheet: Sheet, outline: Outline, records: list[str], gap_words: Sequence[str]
    ) -> None:
        self._sheet, self._outline, self._gap_words = sheet, outline, gap_words
        self._lines = [record.rstrip("\r\n") for record in records]
        self._ends = [r[len(line) :] for r, line in zip(records, self._lines, strict=True)]
        self._is_spaced = sheet.delimiter == " "
        self._manner, self._gap = cache(self._manner_of), cache(self._gap_of)

    def edited(self, changes: Changes) -> list[str]:
        lines, ends, body = list(self._lines), list(self._ends), list(self._outline.body)
        after = body[-1] + 1
        lines[after:after] = [self._new_row(changes, row) for row in range(changes.added)]
        ends[after - 1 : after - 1] = [ends[after - 1] or self._sheet.newline] * changes.added
        body += range(after, after + changes.added)
        for column in changes.values:
            spell = column.speller(is_aligned=self._manner(column).side is not None)
            for row, value in changes.fills(column):
                lines[body[row]] = self._with(lines[body[row]], column, spell(value))
        if changes.flags:
            self._add_flags(lines, body, changes)
        return [line + end for line, end in zip(lines, ends, strict=True)]

    def _spans(self, line: str) -> list[Span]:
        return spans_in(line, self._sheet.delimiter, self._sheet.fixed_columns)

    def _manner_of(self, column: Column) -> _Manner:
        rows, place = np.flatnonzero(column.field.is_known), column.place
        rows = rows if rows.size else np.arange(len(column.values))
        lines = [
            self._lines[self._outline.body[row]] for row in rows[:: len(rows) // _EXAMPLES + 1]
        ]
        found = [(line, spans) for line in lines if len(spans := self._spans(line)) > place]
        if not found:
            return _Manner()
        cells = [line[slice(*spans[place])] for line, spans in found]
        is_quoted = 2 * sum(cell.strip().startswith('"') for cell in cells) > len(cells)
        starts, ends = (set(side) for side in zip(*(s[place] for _, s in found), strict=True))
        if self._is_spaced:
            if not any("  " in line for line in lines) or min(len(starts), len(ends)) > 1:
                return _Manner(is_quoted)
            return _Manner(
                is_quoted, side=">" if len(ends) == 1 else "<", room=(min(starts), max(ends))
            )
        before = min((cell[: len(cell) - len(cell.lstrip())] for cell in cells), key=len)
        after = min((cell[len(cell.rstrip()) :] for cell in cells), key=len)
        is_padded = any(
            cell.startswith("  ") or cell != before + cell.strip() + after for cell in cells
        )
        if not is_padded or len(set(map(len, cells))) > 1:
            return _Manner(is_quoted, before, after)
        is_left = any(not cell.endswith(cell.strip() + after) for cell in cells)
        return _Manner(
            is_quoted, before * is_left, after, "<" if is_left else ">", (0, len(cells[0]))
        )

    def _gap_of(self, column: Column) -> str:
        """How the column spells an empty cell."""
        rows = (self._sheet.rows[row] for row in self._outline.body[:2000])
        cells = (row[column.place].strip() for row in rows if len(row) > column.place)
        own = Counter(cell for cell in cells if is_gap(cell, self._gap_words))
        usual = next(iter(self._gap_words), "NA") if self._is_spaced else ""
        return own.most_common(1)[0][0] if own else usual

    def _quoted(self, text: str, always: bool = False) -> str:
        is_needed = always or re.search(f'["\r\n{re.escape(self._sheet.delimiter)}]', text)
        return '"{}"'.format(text.replace('"', '""')) if is_needed else text

    def _with(self, line: str, column: Column, text: str, is_raw: bool = False) -> str:
        manner, place = self._manner(column), column.place
        text = text if is_raw else self._quoted(text, manner.is_quoted)
        line, spans = self._long_enough(line, place)
        start, end = spans[place]
        if not self._is_spaced:
            cell = manner.before + text + manner.after
            cell = f"{cell:{manner.side}{manner.room[1]}}" if manner.side else cell
            return line[:start] + cell + line[end:]
        head, tail = line[:start], line[end:]
        is_left = start == manner.room[0] and (manner.side == "<" or end != manner.room[1])
        if manner.side and is_left and tail.strip():
            width = end - start + len(tail) - len(tail.lstrip(" "))
            return f"{head}{text + ' ':<{width}}{tail.lstrip(' ')}"
        if manner.side == ">" and not is_left:
            kept = head.rstrip(" ") + " " * bool(head.strip())
            return kept + text.rjust(end - len(kept)) + tail
        return head + text + tail

    def _long_enough(self, line: str, place: int) -> tuple[str, list[Span]]:
        spans = self._spans(line)
        if len(spans) > place:
            return line.ljust(spans[place][1]), spans
        line += (" NA" if self._is_spaced else self._sheet.delimiter) * (place + 1 - len(spans))
        return line, self._spans(line)

    def _new_row(self, changes: Changes, row: int) -> str:
        """The last row, with other labels and no values."""
        line = self._lines[self._outline.body[-1]]
        for column in changes.columns:
            text = self._gap(column)
            if column in changes.copies:
                source = self._lines[self._outline.body[changes.copies[column][row]]]
                text = source[slice(*self._spans(source)[column.place])].strip()
            line = self._with(line, column, text, is_raw=True)
        return line

    def _add_flags(self, lines: list[str], body: list[int], changes: Changes) -> None:
        """Other rows that are as wide as the table get an empty cell, and stay in step."""
        sheet, header = self._sheet, self._outline.header
        row_of, added = {line: row for row, line in enumerate(body)}, changes.added
        columns = sorted(changes.flags, key=lambda column: -column.place)
        names = [defused(changes.flag_name(column)) for column in columns]
        widths = [
            len(n) + 1 if self._manner(c).side else 0 for n, c in zip(names, columns, strict=True)
        ]
        for at, line in enumerate(lines):
            if at in row_of:
                cells = [str(int(changes.flags[column][row_of[at]])) for column in columns]
            else:
                row = sheet.rows[at - added * (at > body[-1])]
                is_header = header is not None and row == sheet.rows[header]
                is_remark = line.startswith("#") or (self._is_spaced and at < (header or 0))
                if not is_header and (is_remark or len(row) != self._outline.width):
                    continue
                quoted = [self._quoted(name, line.lstrip().startswith('"')) for name in names]
                cells = quoted if is_header else ["-" * self._is_spaced] * len(names)
            line, spans = self._long_enough(line, columns[0].place)
            for column, cell, width in zip(columns, cells, widths, strict=True):
                end = spans[column.place][1]
                line = f"{line[:end]}{sheet.delimiter}{cell:>{width}}{line[end:]}"
            lines[at] = line
