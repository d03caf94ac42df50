"""A file that names entries to predict, and the same file with the predictions."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tlals_core.data.files.base import Reading
from tlals_core.data.files.entry_list import EntryList
from tlals_core.data.files.tables.cells import Row
from tlals_core.data.files.tables.numbers import Style, decimal_votes, parts_of
from tlals_core.data.files.text.sheet import Sheet, read_sheet
from tlals_core.support.array_files import encode_array
from tlals_core.support.arrays import Array
from tlals_core.support.atomic import drafted
from tlals_core.support.errors import InputError

SUFFIXES = (".csv", ".tsv", ".txt", ".tns", ".npy")
_CHANCE = 5


@dataclass(frozen=True, eq=False)
class EntriesToPredict:
    """`indices` has a row for each of `rows`, whose cells at `places` name the entry.

    Labels that the data lacks get the index of one more, empty slice, and `notes` says so.
    """

    sheet: Sheet
    header: Row | None
    rows: list[Row]
    places: list[int]
    indices: Array
    notes: list[str]

    def save(
        self, path: str | os.PathLike[str], name: str, values: Array, *, overwrite: bool
    ) -> list[str]:
        """As a further column, or in a .tns file as the only one. Returns notes."""
        suffix = Path(path).suffix.lower()
        with drafted(path, overwrite=overwrite) as draft:
            if suffix == ".npy":
                draft.write_bytes(encode_array(values))
                return []
            if suffix == ".tns":
                plain = replace(self.sheet, encoding="utf-8", states_delimiter=False)
                rows = ([row[place].strip() for place in self.places] for row in self.rows)
                texts = map(Style().text, values.tolist())
                return plain.write(draft, ([*r, t] for r, t in zip(rows, texts, strict=True)), " ")
            own = "," if self.sheet.delimiter == " " and suffix == ".csv" else self.sheet.delimiter
            delimiter = "\t" if suffix == ".tsv" else own
            return self.sheet.write(draft, self._extended(name, values), delimiter)

    def _extended(self, name: str, values: Array) -> list[Row]:
        votes = decimal_votes(cell for row in self.rows[:100] for cell in row)
        has_commas = self.sheet.delimiter == ";" and votes[","] >= votes["."]
        style, width = Style("," if has_commas else "."), max(map(len, self.rows))
        rows: list[tuple[Row, str]] = []
        if self.header:
            width = max(width, len(self.header))
            rows = [(self.header, f"predicted {name}" if name in self.header else name)]
        rows += zip(self.rows, map(style.text, values.tolist()), strict=True)
        return [[*row, *[""] * (width - len(row)), last] for row, last in rows]


def check_suffix(output: Path) -> None:
    if output.suffix.lower() not in SUFFIXES:
        raise InputError(f"Predictions are written as {', '.join(SUFFIXES)}, not as {output.name}.")


def read_entries(
    path: Path, entries: EntryList, reading: Reading, may_add: bool = False
) -> EntriesToPredict:
    """Its columns are found by the modes' names or, without those, are the first ones."""
    sheet = read_sheet(path, Reading(encoding=reading.encoding))
    used = [i for i, row in enumerate(sheet.rows) if "".join(row).strip()[:1] not in ("", "#")]
    modes = [name.casefold() for name in entries.mode_names]
    header, places = None, list(range(len(modes)))
    for skipped, place in enumerate(used[:20], 1):
        names = [cell.strip().casefold() for cell in sheet.rows[place]]
        if set(modes) <= set(names):
            header, places = sheet.rows[place], [names.index(mode) for mode in modes]
            used = used[skipped:]
            break
    if header is None and used and _is_header(sheet.rows[used[0]], entries):
        header = sheet.rows[used.pop(0)]
    rows = [sheet.rows[place] for place in used]
    if not rows:
        raise InputError("The file names no entry.")
    columns, notes = [], []
    for mode, place in enumerate(places):
        cells = [row[place] if place < len(row) else "" for row in rows]
        columns.append(entries.locate(mode, cells))
        if not (unknown := np.flatnonzero(columns[-1] < 0)).size:
            continue
        finding = (
            f"Line {sheet.lines[used[unknown[0]]]} has {cells[unknown[0]][:40]!r} for "
            f"{entries.mode_names[mode]}, which is not among the {entries.shape[mode]:,} that "
            "the data has."
        )
        if not (may_add and unknown.size <= _CHANCE * len(rows) * _new_share(entries, mode)):
            raise InputError(
                f"{finding} Remove the line, or add that entry to the data with no value."
            )
        columns[-1][unknown] = entries.shape[mode]
        notes.append(f"{finding} Such lines ({unknown.size:,}) are predicted as for a newcomer.")
    return EntriesToPredict(sheet, header, rows, places, np.stack(columns, axis=1), notes)


def _new_share(entries: EntryList, mode: int) -> float:
    """About as many further entries have a new label as have a label seen once (Good-Turing)."""
    return np.count_nonzero(np.bincount(entries.indices[:, mode]) == 1) / len(entries.values)


def _is_header(row: Row, entries: EntryList) -> bool:
    cells = row[: len(entries.shape)]
    return all(
        not parts_of(cell.strip()) and entries.locate(mode, [cell])[0] < 0
        for mode, cell in enumerate(cells)
    )
