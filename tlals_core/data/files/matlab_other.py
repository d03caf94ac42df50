"""MATLAB's newest and oldest .mat files."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading
from tlals_core.data.files.hdf5 import check_self_contained, overwrite
from tlals_core.support.arrays import Array

_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class Matlab73File(DataFile):
    """Version 7.3 is HDF5, with the axes in reverse order."""

    kind = "MATLAB"
    suffixes = (".mat",)

    def __init__(self, path: Path, reading: Reading) -> None:
        import h5py

        super().__init__(path, reading)
        check_self_contained(path)
        with h5py.File(path, "r", locking=False) as file:
            found: list[str] = []
            file.visit(found.append)
            self._places = {at.replace("/", "."): at for at in found if _is_dense_array(file[at])}
        self.names = tuple(self._places)

    def _read(self, name: str) -> Array:
        import h5py

        with h5py.File(self.path, "r", locking=False) as file:
            stored = file[self._places[name]]
            self.check_size(stored.shape[::-1])
            return np.asarray(stored).T

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        shutil.copyfile(self.path, target)
        overwrite(target, {self._places[name]: data.T for name, data in filled.items()})
        return []


def _is_dense_array(item: Any) -> bool:
    if not hasattr(item, "dtype") or item.name.startswith("/#"):
        return False
    stated = item.attrs.get("MATLAB_class", "double")
    return (
        (stated.decode() if isinstance(stated, bytes) else stated) in _CLASSES
        and item.dtype.kind in "iuf"
        and (item.size or 0) > 1
        and "MATLAB_empty" not in item.attrs
        and "MATLAB_sparse" not in item.parent.attrs
    )


class OldMatlabFile(DataFile):
    """Version 4, and files from big-endian machines. They are written as version 7."""

    kind = "MATLAB"
    suffixes = (".mat",)

    def __init__(self, path: Path, reading: Reading) -> None:
        from scipy.io import loadmat, whosmat

        super().__init__(path, reading)
        for _, shape, _ in whosmat(str(path), appendmat=False):
            self.check_size(shape)
        loaded = loadmat(str(path), appendmat=False)
        self._variables = {name: item for name, item in loaded.items() if name[:1] != "_"}
        self.names = tuple(
            name
            for name, item in self._variables.items()
            if isinstance(item, np.ndarray) and item.dtype.kind in "iuf" and item.size > 1
        )

    def _read(self, name: str) -> Array:
        return np.asarray(self._variables[name], float)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        from scipy.io import savemat

        with target.open("wb") as stream:
            savemat(stream, {**self._variables, **filled}, do_compression=True)
        return []
