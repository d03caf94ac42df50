"""New files, for an output in another format than the input's."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.frostt import write_frostt
from tlals_core.data.files.labelling import distinct, labelled
from tlals_core.data.files.netcdf import LOCK
from tlals_core.data.files.text.sheet import defused
from tlals_core.support.array_files import encode_array, encode_arrays
from tlals_core.support.arrays import Array

Arrays = Mapping[str, Any]


def _only(arrays: Arrays) -> Any:
    (data,) = arrays.values()
    return data


def _npy(path: Path, arrays: Arrays) -> None:
    path.write_bytes(encode_array(np.asarray(_only(arrays))))


def _npz(path: Path, arrays: Arrays) -> None:
    path.write_bytes(encode_arrays({name: np.asarray(data) for name, data in arrays.items()}))


def _identifier(name: object) -> str:
    """A name that both MATLAB and NetCDF allow."""
    plain = re.sub(r"\W", "_", str(name), flags=re.ASCII)[:60]
    return plain if plain[:1].isalpha() else f"x{plain}"


def _matlab(path: Path, arrays: Arrays) -> None:
    from scipy.io import savemat

    names = map(_identifier, distinct(map(_identifier, arrays)))
    content = dict(zip(names, map(np.asarray, arrays.values()), strict=True))
    with path.open("wb") as stream:
        savemat(stream, content, do_compression=True, oned_as="column")


def _netcdf(path: Path, arrays: Arrays) -> None:
    import xarray as xr

    variables = {}
    for name, data in arrays.items():
        array = labelled(data)
        own = "" if len(arrays) == 1 else f"{name} "  # Their axes may differ in length.
        dims = map(_identifier, distinct(_identifier(f"{own}{dim}") for dim in array.dims))
        variables[_identifier(name)] = array.rename(dict(zip(array.dims, dims, strict=True)))
    with LOCK:
        xr.Dataset(variables).to_netcdf(path.absolute(), engine="netcdf4")


def _tiff(path: Path, arrays: Arrays) -> None:
    import tifffile

    tifffile.imwrite(path, np.atleast_2d(np.asarray(_only(arrays))), photometric="minisblack")


def _text(path: Path, arrays: Arrays) -> None:
    """A matrix as a table, and anything of higher order as one row for each entry."""
    ((name, data),) = arrays.items()
    array = labelled(data)
    values, dims = array.values, list(array.dims)
    labels = [array.get_index(dim).astype(str) for dim in dims]
    rows: Iterable[Iterable[str]]
    if array.ndim <= 2 and not array.coords:
        rows = map(_cells, values.reshape(len(values), -1))
    elif array.ndim == 2:
        body = ([label, *_cells(row)] for label, row in zip(labels[0], values, strict=True))
        rows = itertools.chain([[dims[0], *labels[1]]], body)
    else:
        entries = zip(itertools.product(*labels), _cells(values.ravel()), strict=True)
        rows = itertools.chain([[*dims, name]], ([*at, cell] for at, cell in entries))
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerows(map(defused, row) for row in rows)


def _cells(values: Array) -> Iterable[str]:
    return ("" if value != value else str(value) for value in values)


def _frostt(path: Path, arrays: Arrays) -> None:
    values = np.asarray(_only(arrays))
    is_known = ~np.isnan(values)
    write_frostt(path, np.argwhere(is_known), values[is_known])


WRITERS: dict[str, Callable[[Path, Arrays], None]] = {
    ".npy": _npy,
    ".npz": _npz,
    ".nc": _netcdf,
    ".mat": _matlab,
    ".tif": _tiff,
    ".tiff": _tiff,
    ".csv": _text,
    ".tsv": _text,
    ".tns": _frostt,
}
HOLD_SEVERAL = (".npz", ".nc", ".mat")
