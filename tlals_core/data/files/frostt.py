"""FROSTT's .tns files: on each line the indices of an entry, from 1, and then its value."""

import gzip
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading
from tlals_core.data.files.entry_list import EntryList, repeats
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

MAX_BYTES = 10**9  # unzipped
NAME = "value"
_LARGEST_INDEX = 2**31 - 1


class FrosttFile(DataFile):
    kind = "FROSTT"
    suffixes = (".tns",)

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self.names = (NAME,)
        self._check_length()
        stated_shape, skipped = self._header()
        rows = self._rows(skipped)
        indices, values = rows[:, :-1], rows[:, -1].copy()
        top = stated_shape or _LARGEST_INDEX
        is_bad = ~((indices >= 0) & (indices <= top) & (indices == np.round(indices))).all(axis=1)
        for bad, cause in (
            (is_bad, "an index that is negative, not whole or out of range"),
            (np.isinf(values), "an infinite value"),
        ):
            if bad.any():
                raise InputError(f"Line {self._line(skipped + bad.argmax())} has {cause}.")
        self._first = min(int(indices.min()), 1)
        if not self._first:
            self.note("The file has an index 0, so all its indices were taken to count from 0.")
        indices = indices.astype(np.int64) - self._first
        if len(twins := repeats(list(indices.T))):
            one, other = (self._line(skipped + row) for row in twins[0])
            raise InputError(f"Lines {one} and {other} are for the same entry.")
        shape = tuple(np.maximum(indices.max(axis=0) + 1, stated_shape or 0).tolist())
        names = tuple(f"mode {mode + 1}" for mode in range(len(shape)))
        self._entries = EntryList(indices, values, shape, names, _locator(shape, self._first))

    def entries(self, name: str) -> EntryList:
        return self._entries

    def _read(self, name: str) -> Array:
        self.check_size(self._entries.shape)
        return self._entries.dense()

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        is_known = ~np.isnan(filled[NAME])
        write_frostt(target, np.argwhere(is_known), filled[NAME][is_known], self._first)
        return []

    def write_listed(
        self, target: Path, name: str, values: Array, flags: Mask | None = None
    ) -> list[str]:
        write_frostt(target, self._entries.indices, values, self._first)
        return []

    def _opened(self) -> IO[bytes] | gzip.GzipFile:
        with self.path.open("rb") as stream:
            is_zipped = stream.read(2) == b"\x1f\x8b"
        return gzip.open(self.path) if is_zipped else self.path.open("rb")

    def _check_length(self) -> None:
        limit = min(MAX_BYTES, 20 * self.reading.max_values)
        with self._opened() as stream:
            stream.seek(limit)  # A zipped file's own account of its length is only modulo 4 GB.
            if stream.read(1):
                raise InputError(f"The file is over the limit of {limit / 1e6:,g} MB, unzipped.")

    def _lines(self) -> Iterator[tuple[int, list[bytes]]]:
        with self._opened() as stream:
            for number, line in enumerate(stream, 1):
                if words := line.removeprefix(b"\xef\xbb\xbf").partition(b"#")[0].split():
                    yield number, words

    def _line(self, row: Any) -> int:
        return next(itertools.islice(self._lines(), int(row), None))[0]

    def _header(self) -> tuple[tuple[int, ...], int]:
        """Some files begin with their order, perhaps a count, and a line with their shape."""
        first = [words for _, words in itertools.islice(self._lines(), 3)]
        if not first:
            raise InputError("The file lists no entry.")
        if len(first) == 3 and len(first[0]) <= 2 and first[0][0].isdigit():
            order = int(first[0][0])
            if (len(first[1]), len(first[2])) == (order, order + 1):
                return tuple(map(int, first[1])), 2
        return (), 0

    def _rows(self, skipped: int) -> Array:
        start, words = next(itertools.islice(self._lines(), skipped, None))
        try:
            with self._opened() as stream:
                text = io.TextIOWrapper(stream, "utf-8-sig", "replace")
                rows = np.loadtxt(text, skiprows=start - 1, ndmin=2)
            if rows.shape[1] > 1:
                return rows
        except ValueError:
            pass
        number = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
        width = max(len(words), 2)
        for line, words in itertools.islice(self._lines(), skipped, None):
            if len(words) != width or not all(map(number.fullmatch, words)):
                raise InputError(f"Line {line} is not {width} numbers: indices, then a value.")
        raise EOFError


def _locator(shape: Sequence[int], first: int) -> Any:
    def locate(mode: int, cells: Sequence[str]) -> Array:
        def index(cell: str) -> int:
            found = re.fullmatch(r"\s*(\d{1,10})(\.0*)?\s*", cell)
            return int(found[1]) - first if found else -1

        indices = np.array([index(cell) for cell in cells], np.int64)
        return np.where(indices < shape[mode], indices, -1)

    return locate


def write_frostt(path: Path, indices: Array, values: Array, first: int = 1) -> None:
    with path.open("w", encoding="ascii") as stream:
        for start in range(0, len(values), block := 10**5):
            part = slice(start, start + block)
            columns = [*(indices[part] + first).T.tolist(), values[part].tolist()]
            stream.writelines(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
