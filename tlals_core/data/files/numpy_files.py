""".npy and .npz."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading
from tlals_core.data.files.labelling import flag_name
from tlals_core.support.array_checks import as_numbers
from tlals_core.support.array_files import encode_array, encode_arrays, read_arrays
from tlals_core.support.arrays import Array, Mask


class NpzFile(DataFile):
    kind = "array"
    suffixes = (".npz",)
    holds_flags = True

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self._arrays = read_arrays(path, self.check_size)
        self.names = tuple(self._arrays)

    @property
    def measurements(self) -> tuple[str, ...]:
        usable = (n for n, a in self._arrays.items() if a.dtype.kind in "iuf" and a.size > 1)
        return tuple(usable) or self.names

    def _read(self, name: str) -> Array:
        """Integers become floats, so that fills are not rounded, unless that would change them."""
        array = as_numbers(self._arrays[name], "array")
        is_huge = array.dtype.kind in "iu" and max(int(array.max()), -int(array.min())) > 2**53
        if array.dtype in (np.float32, np.float64, bool) or is_huge:
            return array
        return array.astype(float)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        target.write_bytes(encode_arrays({**self._arrays, **filled}))
        return []

    def write_flagged(
        self, target: Path, filled: Mapping[str, Any], flags: Mapping[str, Mask]
    ) -> list[str]:
        return self.write(
            target, {**filled, **{flag_name(n, self.names): f for n, f in flags.items()}}
        )


class NpyFile(NpzFile):
    suffixes = (".npy",)
    holds_flags = False

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        target.write_bytes(encode_array(filled[self.names[0]]))
        return []
