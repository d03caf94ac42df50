"""MATLAB's usual .mat files. The variables that are not filled are copied byte for byte."""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading
from tlals_core.support.arrays import Array, Shape

_HEADER = 128
_OBJECTS_AT = slice(116, 124)  # where the header says that the data of objects begin
_COMPRESSED, _STRUCT, _NUMBERS, _COMPLEX = 15, 2, range(6, 16), 0x800


@dataclass(frozen=True)
class _Variable:
    start: int
    length: int
    unpacked_length: int
    flags: int
    shape: Shape = ()
    name: str = ""


class Matlab5File(DataFile):
    """Versions 5 to 7. The field `b` of a struct `a` is called `a.b`."""

    kind = "MATLAB"
    suffixes = (".mat",)

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        with path.open("rb") as stream:
            self._header = stream.read(_HEADER)
            if self._header[-2:] != b"IM":
                raise EOFError
            self._variables = list(_variables(stream, path.stat().st_size))
        self.names = tuple(name for variable in self._variables for name in self._offered(variable))

    def _offered(self, variable: _Variable) -> Iterator[str]:
        if variable.flags & 0xFF in _NUMBERS and not variable.flags & _COMPLEX:
            if min(variable.shape) > 0 and max(variable.shape) > 1:
                yield variable.name
        elif variable.flags & 0xFF == _STRUCT and max(variable.shape) == 1:
            if variable.unpacked_length > 8 * self.reading.max_values:
                yield variable.name  # to be refused, if it is asked for
            elif _can_be_rewritten(whole := self._load(variable, exact=False)):
                yield from _fields(whole, variable.name)

    def _load(self, variable: _Variable, exact: bool = True) -> Any:
        """MATLAB stores whole doubles as small integers. `exact` gives them their own class."""
        from scipy.io import loadmat

        with self.path.open("rb") as stream:
            stream.seek(variable.start)
            alone = io.BytesIO(self._header + stream.read(variable.length))
        return loadmat(alone, mat_dtype=exact)[variable.name]

    def _read(self, name: str) -> Array:
        own, *fields = name.split(".")
        variable = next(variable for variable in self._variables if variable.name == own)
        self.check_size(variable.shape)
        if variable.unpacked_length > 8 * self.reading.max_values + 1024:
            self.check_size([variable.unpacked_length // 8])
        found = self._load(variable)
        for field in fields:
            found = found[field].flat[0]
        self.check_size(found.shape)
        return np.asarray(found)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        header = bytearray(self._header)
        objects_at = int.from_bytes(header[_OBJECTS_AT], "little")
        with self.path.open("rb") as source, target.open("wb") as copy:
            copy.seek(_HEADER)
            for variable in self._variables:
                if variable.start == objects_at:
                    header[_OBJECTS_AT] = copy.tell().to_bytes(8, "little")
                own = {n: data for n, data in filled.items() if n.split(".")[0] == variable.name}
                source.seek(variable.start)
                copy.write(self._encoded(variable, own) if own else source.read(variable.length))
            copy.seek(0)
            copy.write(header)
        return []

    def _encoded(self, variable: _Variable, filled: Mapping[str, Any]) -> bytes:
        from scipy.io import savemat

        whole = filled.get(variable.name)
        if whole is None:
            whole = self._load(variable)
            for name, data in filled.items():
                holder = whole
                _, *outer, last = name.split(".")
                for field in outer:
                    holder = holder[field].flat[0]
                holder[last][0, 0] = data
        stream = io.BytesIO()
        savemat(stream, {variable.name: whole}, do_compression=True, long_field_names=True)
        return stream.getvalue()[_HEADER:]


def _variables(stream: IO[bytes], end: int) -> Iterator[_Variable]:
    """From the first bytes of each, so that nothing large is unpacked."""
    while (start := stream.tell()) < end:
        head = stream.read(4096)
        kind, length = struct.unpack_from("<II", head)
        if start + 8 + length > end:
            raise EOFError
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8 : 8 + length], 4096)
        _, unpacked_length, _, _, flags, _, _, dims_length = struct.unpack_from("<8I", head)
        if flags & 0xFF in (_STRUCT, *_NUMBERS):
            shape = struct.unpack_from(f"<{dims_length // 4}i", head, 32)
            at = 32 + dims_length + -dims_length % 8
            _, short_length, long_length = struct.unpack_from("<HHI", head, at)
            name = head[at + 4 :][:short_length] if short_length else head[at + 8 :][:long_length]
            # The nameless one holds the data of objects.
            flags = flags if name else 0
            yield _Variable(
                start, 8 + length, unpacked_length, flags, shape, name.decode("latin-1")
            )
        else:
            yield _Variable(start, 8 + length, unpacked_length, flags)
        stream.seek(start + 8 + length)


def _can_be_rewritten(item: Any) -> bool:
    """SciPy would lose objects, and the imaginary part of numbers read in their own class."""
    if type(item) is not np.ndarray:
        return hasattr(item, "nnz") and item.dtype.kind != "c"
    if item.dtype.names:
        return all(_can_be_rewritten(item[field]) for field in item.dtype.names)
    return (
        all(map(_can_be_rewritten, item.flat)) if item.dtype == object else item.dtype.kind != "c"
    )


def _fields(item: Any, name: str) -> Iterator[str]:
    if isinstance(item, np.ndarray) and item.dtype.names and item.size == 1:
        for field in item.dtype.names:
            yield from _fields(item[field].flat[0], f"{name}.{field}")
    elif isinstance(item, np.ndarray) and item.dtype.kind in "biuf" and item.size > 1:
        yield name
