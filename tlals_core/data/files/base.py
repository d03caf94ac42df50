"""What every format offers, and the limits that all obey."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from tlals_core.data.columns.kinds import Kinds, checked_kinds
from tlals_core.data.files.entry_list import EntryList
from tlals_core.support.arrays import Array, Mask, shape_text
from tlals_core.support.errors import InputError

MAX_VALUES = 150_000_000  # in one array; the solver would not take more


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file. All but the limit are for tables, and override what is detected."""

    max_values: int = MAX_VALUES
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    header_line: int | None = None  # from 1; 0 if there is none
    layout: str | None = None  # "table" or "entries"
    wants_entries: bool = False  # even where subjects seem to have their own times
    labels: tuple[str, ...] = ()  # columns that hold no measurements
    gap_words: tuple[str, ...] = ()
    kinds: tuple[tuple[str, str], ...] = ()  # by column or array; with no name, for all values


class UnclearText(InputError):
    """A text file can be read in several ways, and the `Reading` field `setting` decides."""

    def __init__(self, message: str, setting: str) -> None:
        super().__init__(message)
        self.setting = setting


class DataFile(ABC):
    """`names` are its arrays of numbers, and `notes` what had to be assumed to read them."""

    kind: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    holds_flags: ClassVar[bool] = False

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        self.reading = reading
        self.notes: list[str] = []
        self.names: tuple[str, ...] = ()

    @property
    def suffix(self) -> str:
        """For a copy in the same format."""
        own = self.path.suffix.lower()
        return own if own in self.suffixes else self.suffixes[0]

    @property
    def measurements(self) -> tuple[str, ...]:
        """The names, less those that the file declares to be coordinates, flags and the like."""
        return self.names

    def read(self, name: str) -> Any:
        """An ndarray, DataFrame or DataArray, with NaN where the file marks a gap."""
        if name not in self.names:
            raise InputError(f"There is no array {name!r}, only {', '.join(self.names)}.")
        with parsing(self.kind):
            return self._read(name)

    def entries(self, name: str) -> EntryList | None:
        """The array as a list of entries, where the file holds it as one."""
        return None

    def kinds(self, name: str) -> Kinds | None:
        """Those of the reading that `complete` needs for this array."""
        given = dict(self.reading.kinds)
        stated = checked_kinds({n: kind for n, kind in given.items() if n}, self.names, ())
        return stated.get(name, given.get(""))

    def unfillable(self, name: str) -> Mask | None:
        """The gaps that the file itself rules out, such as times before its record begins."""
        return None

    def losses(self, suffix: str) -> list[str]:
        """Notes on what a copy with this suffix will lack."""
        return []

    def write_flagged(
        self, target: Path, filled: Mapping[str, Any], flags: Mapping[str, Mask]
    ) -> list[str]:
        """As `write`, with a mark beside each array of where it was filled."""
        raise InputError(f"A {self.kind} file has no place for flags.")

    def write_listed(
        self, target: Path, name: str, values: Array, flags: Mask | None = None
    ) -> list[str]:
        """Write a copy with a value for each of the file's own `entries`. Returns notes."""
        raise InputError(f"A {self.kind} file is not a list of entries.")

    @abstractmethod
    def _read(self, name: str) -> Any: ...

    @abstractmethod
    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        """Write a copy with these arrays in place of its own. Returns notes."""

    def notes_on(self, name: str) -> list[str]:
        """Those that bear on this array."""
        return self.notes

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def check_size(self, shape: Sequence[int]) -> None:
        limit = self.reading.max_values
        if math.prod(map(int, shape)) > limit:
            raise InputError(
                f"The array is {shape_text(shape)}, over the limit of {limit / 1e6:g} million "
                "values."
            )


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Parsers answer a damaged file with every kind of exception."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"The {kind} file is truncated or damaged.") from error


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
