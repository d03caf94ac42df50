"""A CSV file. What is written back differs from it only in the gaps."""

from collections.abc import Mapping
from pathlib import Path

from tlals_core.data.files.base import Reading, counted
from tlals_core.data.files.tables.cells import defused
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.column_reader import read_columns
from tlals_core.data.files.tables.contents import Contents
from tlals_core.data.files.tables.outline import outline
from tlals_core.data.files.tables.table_file import TableFile
from tlals_core.data.files.text.sheet import read_sheet
from tlals_core.data.files.text.splicing import spliced
from tlals_core.support.checks import one_of

_OF_OTHER_FORMATS = (".xlsx", ".xlsm", ".xls", ".parquet", ".mat", ".tns", ".gz", "")


class CsvFile(TableFile):
    kind = "CSV"
    suffixes = (".csv", ".tsv", ".txt")

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        one_of(reading.decimal or ".", "decimal", (".", ","))
        self._sheet = read_sheet(path, reading)
        self._outline = outline(self._sheet, reading)
        columns, notes = read_columns(self._sheet, self._outline, reading)
        self.notes += [*self._sheet.notes, *self._outline.notes, *dict.fromkeys(notes)]
        lines = [self._sheet.lines[row] for row in self._outline.body]
        self._hold(Contents(columns, self._outline.header is not None, lines, reading))

    @property
    def suffix(self) -> str:
        """Loggers call their text .dat, .asc, .log and much else."""
        own = self.path.suffix.lower()
        return self.suffixes[0] if own in _OF_OTHER_FORMATS else own

    def losses(self, suffix: str) -> list[str]:
        if suffix in (self.suffix, *self.suffixes):
            return []
        lost = ["the lines of titles, units and totals"] * self._outline.has_other_rows
        if any(column.style.prefix or column.style.suffix for column in self._contents.columns):
            lost.append("the units beside the numbers")
        return [f"A {suffix} output gets the table's values, not {' or '.join(lost)}."] * bool(lost)

    def _write(self, target: Path, changes: Mapping[Contents, Changes]) -> list[str]:
        own = changes.get(self._contents) or Changes(self._contents.columns)
        target.write_bytes(spliced(self._sheet, self._outline, own, self.reading.gap_words))
        if delimiter := self._other_delimiter(target):
            as_before = Reading(encoding=self._sheet.encoding, delimiter=self._sheet.delimiter)
            sheet = read_sheet(target, as_before)
            return sheet.write(target, sheet.rows, delimiter)
        texts = {text for c in own.columns if c.kind == "text" for text in set(c.values)}
        count = sum(defused(text) != text for text in (*texts, *(c.name for c in own.columns)))
        note = (
            f"As in the input, a spreadsheet would take {counted(count, 'text')} in this file for "
            "a formula. In an .xlsx output, all text stays text."
        )
        return [note] * bool(count)

    def _other_delimiter(self, target: Path) -> str | None:
        """One that a change of suffix asks for."""
        if target.suffix.lower() == self.suffix:
            return None
        allowed = {".tsv": "\t", ".csv": ",;"}.get(target.suffix.lower())
        return allowed[0] if allowed and self._sheet.delimiter not in allowed else None
