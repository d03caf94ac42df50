"""New files, for an output in another format than the input's."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.frostt import write_frostt
from tlals_core.data.files.labelling import distinct, flag_name, labelled
from tlals_core.data.files.netcdf import LOCK, flag_attributes
from tlals_core.support.array_files import encode_array, encode_arrays
from tlals_core.support.arrays import Mask

Arrays = Mapping[str, Any]
_BESIDE = "flags_of"


def with_flags(arrays: Arrays, flags: Mapping[str, Mask]) -> Arrays:
    found = dict(arrays)
    for name, is_filled in flags.items():
        marks = labelled(arrays[name]).copy(data=is_filled.astype(np.int8))
        marks.attrs = flag_attributes(name) | {_BESIDE: name}
        found[flag_name(name, found)] = marks
    return found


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

    variables, count = {}, sum(_BESIDE not in labelled(data).attrs for data in arrays.values())
    for name, data in arrays.items():
        array = labelled(data)
        # Their axes may differ in length.
        own = "" if count == 1 else f"{array.attrs.get(_BESIDE, name)} "
        dims = map(_identifier, distinct(_identifier(f"{own}{dim}") for dim in array.dims))
        variables[_identifier(name)] = array.rename(dict(zip(array.dims, dims, strict=True)))
    with LOCK:
        xr.Dataset(variables).to_netcdf(path.absolute(), engine="netcdf4")


def _tiff(path: Path, arrays: Arrays) -> None:
    import tifffile

    tifffile.imwrite(path, np.atleast_2d(np.asarray(_only(arrays))), photometric="minisblack")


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
    ".tns": _frostt,
}
HOLD_SEVERAL = (".npz", ".nc", ".mat")
