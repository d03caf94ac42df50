"""A text file as rows of cells, with all that is needed to write it back in the same manner."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tlals_core.data.columns.dates import looks_like_date
from tlals_core.data.files.base import Reading, UnclearText, counted
from tlals_core.data.files.text.decoding import decode
from tlals_core.data.files.text.numbers import parts_of
from tlals_core.support.errors import InputError

MAX_BYTES = 300 * 10**6
Row = Sequence[str]

_DELIMITERS = "\t;|, "
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)')
_FORMULA = re.compile(r"\s*(=|[-+@]\s*\S)")
_HARMLESS = re.compile(r"\s*([-+]?[\d.,]+([eE][-+]?\d+)?|-+)\s*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """`lines` has the number of the line on which each row ends."""

    rows: list[Row]
    lines: list[int]
    encoding: str
    delimiter: str
    newline: str
    states_delimiter: bool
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


def defused(cell: str) -> str:
    """The cell, with a leading apostrophe if a spreadsheet might evaluate it."""
    is_text = _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell) and not parts_of(cell.strip())
    return f"'{cell}" if is_text else cell


def read_sheet(path: Path, reading: Reading) -> Sheet:
    limit = min(MAX_BYTES, 10 * reading.max_values)
    if path.stat().st_size > limit:
        raise InputError(f"The file is over the limit of {limit / 1e6:g} MB for text.")
    text, encoding, note = decode(path.read_bytes(), reading.encoding)
    stated = _SEP_LINE.match(text)
    text = text[stated.end() if stated else 0 :].removesuffix("\x1a")
    delimiter = reading.delimiter or (stated[1] if stated else _delimiter(text[:200_000]))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise UnclearText(f"{delimiter!r} cannot separate cells.", "delimiter")
    rows, lines = _split(text, delimiter, first_line=1 + bool(stated))
    newline = re.search(r"\r\n|\r|\n", text)
    notes = (note,) if note else ()
    return Sheet(
        rows, lines, encoding, delimiter, newline[0] if newline else "\n", bool(stated), notes
    )


def _lines(text: str, delimiter: str) -> Iterable[str]:
    lines = io.StringIO(text, newline="")
    return (line.strip().replace("\t", " ") for line in lines) if delimiter == " " else lines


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
    best = max(scores, key=scores.__getitem__)
    lines = [line for line in head.splitlines()[:300] if line.strip()]
    is_one_column = 2 * sum(best in line.strip() for line in lines[-60:]) < len(lines[-60:])
    is_dated = best == " " and all(map(looks_like_date, lines[-3:]))
    return "," if is_dated or (is_one_column and not scores[best][0]) else best
