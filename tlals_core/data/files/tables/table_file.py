"""What the formats that hold tables have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tlals_core.data.columns.kinds import Kinds
from tlals_core.data.files.base import DataFile
from tlals_core.data.files.entry_list import EntryList
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.contents import Contents
from tlals_core.data.files.tables.stated import check_named
from tlals_core.support.arrays import Array, Mask


class TableFile(DataFile):
    """Its first array is all the measured columns. A format says how to write `Changes`."""

    holds_flags = True
    _contents: Contents

    def _hold(self, contents: Contents) -> None:
        check_named(contents.nameable, self.reading)
        self._contents, self.names = contents, tuple(contents.arrays)
        self.notes += contents.notes

    def table(self, name: str) -> tuple[Contents, str]:
        """The table that holds an array, and the array's name in it."""
        return self._contents, name

    @property
    def measurements(self) -> tuple[str, ...]:
        return self.names[:1]

    def _read(self, name: str) -> Any:
        contents, own = self.table(name)
        self.check_size(contents.shape(own))
        return contents.read(own)

    def entries(self, name: str) -> EntryList | None:
        contents, own = self.table(name)
        return contents.entries(own)

    def kinds(self, name: str) -> Kinds | None:
        contents, own = self.table(name)
        stated, for_all = contents.kinds(own), dict(self.reading.kinds).get("")
        if stated and for_all:
            return dict.fromkeys(contents.measured_names(own), for_all) | stated
        return stated or for_all

    def unfillable(self, name: str) -> Mask | None:
        contents, own = self.table(name)
        found, notes = contents.unfillable(own)
        for note in notes:
            self.note(note)
        return found if found.any() else None

    def changes(
        self, filled: Mapping[str, Any], flags: Mapping[str, Mask]
    ) -> dict[Contents, Changes]:
        tables: dict[Contents, dict[str, str]] = {}
        for name in filled:
            contents, own = self.table(name)
            tables.setdefault(contents, {})[own] = name
        return {
            contents: contents.changes(
                {own: filled[name] for own, name in names.items()},
                {own: flags[name] for own, name in names.items() if name in flags},
            )
            for contents, names in tables.items()
        }

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        return self.write_flagged(target, filled, {})

    def write_flagged(
        self, target: Path, filled: Mapping[str, Any], flags: Mapping[str, Mask]
    ) -> list[str]:
        changes = self.changes(filled, flags)
        notes = self._write(target, changes)
        return notes + [note for own in changes.values() for note in own.notes]

    def write_listed(
        self, target: Path, name: str, values: Array, flags: Mask | None = None
    ) -> list[str]:
        contents, own = self.table(name)
        return self._write(target, {contents: contents.listed_changes(own, values, flags)})

    @abstractmethod
    def _write(self, target: Path, changes: Mapping[Contents, Changes]) -> list[str]: ...
