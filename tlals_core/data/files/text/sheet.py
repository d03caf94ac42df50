"""A text file as rows of cells, with all that is needed to write it back in the same manner."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tlals_core.data.columns.dates import looks_like_date
from tlals_core.data.files.base import Reading, UnclearText, counted
from tlals_core.data.files.tables.cells import Cells, Row, defused
from tlals_core.data.files.tables.numbers import parts_of
from tlals_core.data.files.text.decoding import decode
from tlals_core.support.errors import InputError

MAX_BYTES = 300 * 10**6
Span = tuple[int, int]

_DELIMITERS = "\t;|, "
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)')
_QUOTED = r'"[^"]*(?:""[^"]*)*"'
_WORD = re.compile(rf"{_QUOTED}[^ \t]*|[^ \t]+")


@dataclass(frozen=True, eq=False)
class Sheet(Cells):
    """`fixed_columns` are where cells lie, in a file that leaves the place of a gap blank."""

    content: bytes
    encoding: str
    newline: str
    states_delimiter: bool
    fixed_columns: Sequence[Span]
    notes: tuple[str, ...]

    def write(self, path: Path, rows: Iterable[Row], delimiter: str | None = None) -> list[str]:
        """Write `rows` as this sheet was written. Returns notes."""
        delimiter, changed = delimiter or self.delimiter, 0
        line = io.StringIO()
        # The writer quotes only those line breaks that are in its own terminator.
        writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
        with path.open("w", encoding=self.encoding, errors="replace", newline="") as stream:
            stream.write(f"sep={delimiter}{self.newline}" * self.states_delimiter)
            for row in rows:
                safe = [defused(cell) for cell in row]
                changed += sum(new is not old for new, old in zip(safe, row, strict=True))
                line.seek(0)
                line.truncate()
                writer.writerow(safe)
                stream.write(line.getvalue()[:-2] + self.newline)
        note = f"An apostrophe now keeps {counted(changed, 'cell')} from being taken for formulas."
        return [note] * bool(changed)


def read_sheet(path: Path, reading: Reading) -> Sheet:
    limit = min(MAX_BYTES, 10 * reading.max_values)
    if path.stat().st_size > limit:
        raise InputError(f"The file is over the limit of {limit / 1e6:g} MB for text.")
    content = path.read_bytes()
    text, encoding, note = decode(content, reading.encoding)
    stated = _SEP_LINE.match(text)
    text = text[stated.end() if stated else 0 :].removesuffix("\x1a")
    delimiter = reading.delimiter or (stated[1] if stated else _delimiter(text[:200_000]))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise UnclearText(f"{delimiter!r} cannot separate cells.", "delimiter")
    rows, lines = _split(text, delimiter, first_line=1 + bool(stated))
    fixed = _keep_blanks(text, rows) if delimiter == " " else []
    found = re.search(r"\r\n|\r|\n", text)
    newline, notes = found[0] if found else "\n", (note,) if note else ()
    return Sheet(rows, lines, delimiter, content, encoding, newline, bool(stated), fixed, notes)


def spans_in(line: str, delimiter: str, fixed_columns: Sequence[Span] = ()) -> list[Span]:
    """Where each cell lies, with its quotes and, unless spaces part the cells, its padding."""
    if delimiter != " ":
        return [found.span(1) for found in _cell(delimiter).finditer(line + delimiter)]
    words = [found.span() for found in _WORD.finditer(line)]
    if not 0 < len(words) < len(fixed_columns):
        return words
    under = [[c for c in fixed_columns if start < c[1] and end > c[0]] for start, end in words]
    placed = {own[0]: word for own, word in zip(under, words, strict=True) if len(own) == 1}
    return [placed.get(c, c) for c in fixed_columns] if len(placed) == len(words) else words


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(f"((?: *{_QUOTED})?[^{mark}]*){mark}")


def _keep_blanks(text: str, rows: list[Row]) -> list[Span]:
    """In aligned text, puts the cells of short rows under their columns, and returns those."""
    lines = [line.rstrip("\r\n") for line in io.StringIO(text, newline="")]
    with_numbers = [
        i for i, row in enumerate(rows) if row and (parts_of(row[-1]) or parts_of(row[0]))
    ]
    widths = Counter(len(rows[i]) for i in with_numbers if not rows[i][0].startswith("#"))
    width = max((w for w, count in widths.items() if 10 * count >= widths.total()), default=0)
    short = [i for i in with_numbers if len(rows[i]) < width]
    if not short or len(lines) != len(rows) or "\t" in text:
        return []
    full = np.array(
        [spans_in(lines[i], " ") for i in with_numbers[-2000:] if len(rows[i]) == width]
    )
    if not full.size:
        return []
    starts, ends = full[..., 0].min(axis=0), full[..., 1].max(axis=0)
    if (starts[1:] <= ends[:-1]).any() or np.ptp(full, axis=0).min(axis=1).any():
        return []
    columns = list(zip(starts.tolist(), ends.tolist(), strict=True))
    for i in short:
        rows[i] = tuple(lines[i][a:b].strip(' "') for a, b in spans_in(lines[i], " ", columns))
    return columns


def _lines(text: str, delimiter: str) -> Iterable[str]:
    """A comment may hold a lone quotation mark."""
    lines = (
        line.replace('"', "'") if line.startswith("# ") and line.count('"') % 2 else line
        for line in io.StringIO(text, newline="")
    )
    return (
        (line.strip(" \t\r\n").replace("\t", " ") for line in lines) if delimiter == " " else lines
    )


def _split(
    text: str, delimiter: str, first_line: int, strict: bool = True
) -> tuple[list[Row], list[int]]:
    source = _lines(text, delimiter)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows: list[Row] = []
    lines: list[int] = []
    try:
        for row in reader:
            rows.append(tuple(row))
            lines.append(reader.line_num + first_line - 1)
    except csv.Error as error:
        begun = lines[-1] + 1 if lines else first_line
        if "expected after" in str(error) and reader.line_num + first_line - 1 == begun:
            return _split(text, delimiter, first_line, strict=False)  # as in `"a" ,`
        raise InputError(
            f"Line {begun} opens a quotation that is not closed, or has a cell that is too long."
        ) from None
    return rows, lines


def _has_a_header(head: str, delimiter: str) -> bool:
    """Whether a line of words has as many of them as each of the lines that follow."""
    lines = [line for line in head.splitlines()[:300] if line.strip()][:-1]
    counts = {line.count(delimiter) for line in lines[len(lines) // 2 :]}
    return len(counts) == 1 and any(
        line.count(delimiter) in counts - {0}
        and all(re.match(r"\W*[^\W\d]", cell) for cell in line.split(delimiter))
        and not re.search(r"\s[-+]?\d+,\d", line)
        for line in lines[:20]
    )


def _delimiter(head: str) -> str:
    """The one that leaves the most characters in cells that are numbers or dates."""

    def score(delimiter: str) -> tuple[float, int]:
        reader = csv.reader(_lines(head, delimiter), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [row for row in itertools.islice(reader, 300) if len(row) > 1]
        except csv.Error:
            return 0, 0
        cells = [cell.strip() for row in rows[-60:] for cell in row[:30]]
        found = sum(len(cell) for cell in cells if parts_of(cell) or looks_like_date(cell))
        # Spaces occur inside cells too, so they must do far better.
        return (found / 2, 0) if delimiter == " " else (found, len(rows))

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    if any(scores[mark][0] and _has_a_header(head, mark) for mark in _DELIMITERS.strip(" ")):
        del scores[" "]
    best = max(scores, key=scores.__getitem__)
    lines = [line for line in head.splitlines()[:300] if line.strip()]
    is_one_column = 2 * sum(best in line.strip() for line in lines[-60:]) < len(lines[-60:])
    is_dated = best == " " and all(map(looks_like_date, lines[-3:]))
    return "," if is_dated or (is_one_column and not scores[best][0]) else best
