"""An .xlsx or .xlsm file. Its copy differs only in the filled cells."""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.contents import Contents
from tlals_core.data.files.tables.stated import check_named
from tlals_core.data.files.tables.table_file import TableFile
from tlals_core.support.errors import InputError
from tlals_core.support.quiet import ignoring_warnings

if TYPE_CHECKING:
    from tlals_core.data.files.workbook.worksheet import Worksheet

MAX_UNPACKED_BYTES = 300 * 10**6
MAX_CELLS = 10 * 10**6
FEWEST_NUMBERS = 10  # on a sheet that is more than a cover


class WorkbookFile(TableFile):
    """Each sheet that holds a table is an array."""

    kind = "Excel"
    suffixes = (".xlsx",)

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self._sheets: dict[str, Worksheet | InputError] = {}
        self._sizes: dict[str, int] = {}
        self._hidden: list[str] = []
        with zipfile.ZipFile(path) as archive:
            limit = min(MAX_UNPACKED_BYTES, 10 * reading.max_values)
            if sum(part.file_size for part in archive.infolist()) > limit:
                raise InputError(f"Unpacked, the workbook is over the limit of {limit / 1e6:g} MB.")
            self._main, self._parts = _parts(archive)
            self._is_signed = any(n.startswith("_xmlsignatures/") for n in archive.namelist())
            self._read_sheets(archive)
        self.names = tuple(self._sheets)
        if not self.names:
            raise InputError("No sheet of the workbook has a table with a column of numbers.")
        if not any(self._is_read(name) for name in self.names):
            self.table(max(self.names, key=self._sizes.__getitem__))
        tables = [self.table(name)[0] for name in self.names if self._is_read(name)]
        if len(tables) == len(self.names):
            check_named([name for table in tables for name in table.nameable], reading)

    @property
    def suffix(self) -> str:
        return ".xlsm" if self.path.suffix.lower() == ".xlsm" else ".xlsx"

    def _read_sheets(self, archive: zipfile.ZipFile) -> None:
        from tlals_core.data.files.workbook.sheet_xml import SheetXml
        from tlals_core.data.files.workbook.worksheet import Worksheet

        for name, values in self._values():
            xml = SheetXml(archive.read(self._parts[name]).decode())
            try:
                self._sheets[name] = Worksheet(values, xml, self.reading)
            except UnclearText as error:
                self._sheets[name] = UnclearText(f"In the sheet {name!r}: {error}", error.setting)
            except InputError:
                continue
            self._sizes[name] = sum(_is_numeric(value) for row in values for value in row)

    def _values(self) -> Iterator[tuple[str, list[Any]]]:
        import openpyxl

        with self.path.open("rb") as stream, ignoring_warnings(module=r"openpyxl\..*"):
            workbook, count = openpyxl.load_workbook(stream, read_only=True, data_only=True), 0
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()
                self._hidden += [sheet.title] * (sheet.sheet_state != "visible")
                rows, width = [], 1
                for row in sheet.iter_rows(values_only=True):
                    rows.append(row)
                    width = max(width, len(row)) if row and row[-1] is not None else width
                    if max(count := count + len(row), width * len(rows)) > MAX_CELLS:
                        raise InputError(
                            f"The workbook is over the limit of {MAX_CELLS / 1e6:g} million cells."
                        )
                yield sheet.title, rows

    def _is_read(self, name: str) -> bool:
        return not isinstance(self._sheets[name], InputError)

    @property
    def measurements(self) -> tuple[str, ...]:
        """Not the hidden sheets, nor a cover or an unclear one beside a larger table."""
        largest = max(self._sizes[name] for name in self.names if self._is_read(name))
        fewest = min(FEWEST_NUMBERS, largest / 4)
        likely = [
            n for n in self.names if self._sizes[n] >= (fewest if self._is_read(n) else largest)
        ]
        return tuple(name for name in likely if name not in self._hidden) or self.names

    def table(self, name: str) -> tuple[Contents, str]:
        if isinstance(sheet := self._sheets[name], InputError):
            raise sheet
        return sheet.contents, next(iter(sheet.contents.arrays))

    def notes_on(self, name: str) -> list[str]:
        sheet = self._sheets[name]
        own = [] if isinstance(sheet, InputError) else sheet.notes
        return [*(f"{name}: " * (len(self.names) > 1) + note for note in own), *self.notes]

    def losses(self, suffix: str) -> list[str]:
        if suffix == self.suffix:
            return [
                "The workbook's digital signature will not hold for the copy."
            ] * self._is_signed
        return [
            f"A {suffix} output gets the table's values alone: no other sheet, formula or "
            f"formatting. To keep those, end its name with {self.suffix}."
        ]

    def _write(self, target: Path, changes: Mapping[Contents, Changes]) -> list[str]:
        from tlals_core.data.files.workbook.sheet_xml import SheetXml, recalculating

        texts, notes = {}, []
        with zipfile.ZipFile(self.path) as source:
            for name, sheet in self._sheets.items():
                if isinstance(sheet, InputError) or not (own := changes.get(sheet.contents)):
                    continue
                xml = SheetXml(source.read(self._parts[name]).decode())
                new = sheet.new_cells(own, xml.last_column() if own.flags else 0)
                texts[self._parts[name]] = xml.with_cells(new)
                notes += ["The flags follow the last column, so that no cell moves."] * bool(
                    own.flags
                )
            if any(re.search(rb"</(\w+:)?f>", source.read(part)) for part in self._parts.values()):
                texts[self._main] = recalculating(source.read(self._main).decode())
                notes.append("Formulas keep their old results until a spreadsheet opens the file.")
            with zipfile.ZipFile(target, "w") as copy:
                for part in source.infolist():
                    content = texts.get(part.filename) or source.read(part)
                    copy.writestr(part.filename, content, zipfile.ZIP_DEFLATED)
        return list(dict.fromkeys(notes))


def _is_numeric(value: Any) -> bool:
    return value[-1:].isdigit() if isinstance(value, str) else value is not None


def _parts(archive: zipfile.ZipFile) -> tuple[str, dict[str, str]]:
    """The names in the archive of the workbook's own XML, and of each sheet's."""

    def linked(part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(
            archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        )
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in links
        }

    main = dict(linked("").values())["officeDocument"]
    links, sheets = linked(main), {}
    for sheet in ElementTree.fromstring(archive.read(main)).iterfind(".//{*}sheets/{*}sheet"):
        if link := next((v for key, v in sheet.attrib.items() if key.endswith("}id")), None):
            sheets[sheet.attrib["name"]] = links[link][1]
    return main, sheets
