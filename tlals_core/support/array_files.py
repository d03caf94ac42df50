"""NumPy's .npy and .npz files. Pickles are never loaded: they can run code."""

import io
import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from tlals_core.support.arrays import Array, Shape
from tlals_core.support.errors import InputError

MAX_BYTES = 2 * 10**9
SOLE_NAME = "data"  # of the array in an .npy file

ShapeCheck = Callable[[Shape], object]


def read_arrays(path: str | os.PathLike[str], check: ShapeCheck | None = None) -> dict[str, Array]:
    """The arrays of either kind of file, told by its content. `check` sees each shape first."""
    try:
        with Path(path).open("rb") as file:
            magic = file.read(6)
            file.seek(0)
            if magic == npy.MAGIC_PREFIX:
                return {SOLE_NAME: _read(file, MAX_BYTES, check)}
            if not magic.startswith(b"PK"):
                raise InputError(f"The file is {'not .npy or .npz' if magic else 'empty'}.")
            return _read_archive(zipfile.ZipFile(file), check)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror or error}.") from None
    except (
        ValueError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        tokenize.TokenError,
    ):
        raise InputError("The array file is truncated or damaged.") from None


def encode_array(array: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def encode_arrays(arrays: Mapping[str, Array]) -> bytes:
    # np.savez takes the names as keywords, and so cannot write one called "file".
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            archive.writestr(f"{name}.npy", encode_array(array))
    return file.getvalue()


def _read_archive(archive: zipfile.ZipFile, check: ShapeCheck | None) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                room = MAX_BYTES - sum(array.nbytes for array in arrays.values())
                arrays[name.removesuffix(".npy")] = _read(member, room, check)
    if not arrays:
        raise InputError("The archive holds no NumPy array.")
    return arrays


def _read(file: IO[bytes], room: int, check: ShapeCheck | None) -> Array:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("The file holds pickled Python objects, which are never loaded.")
    if math.prod(shape) * dtype.itemsize > room:
        raise InputError(f"The file's arrays are larger than the limit of {MAX_BYTES / 1e9:g} GB.")
    if check:
        check(shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
