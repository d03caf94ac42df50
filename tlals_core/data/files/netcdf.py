"""NetCDF, classic and version 4. The result is a copy of the file with only the gaps rewritten."""

import math
import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading, counted
from tlals_core.data.files.hdf5 import check_self_contained, overwrite
from tlals_core.data.files.labelling import distinct, flag_name
from tlals_core.data.files.packing import Packing
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError
from tlals_core.support.quiet import ignoring_warnings

LOCK = threading.RLock()  # The library is not safe for threads.
_WRITTEN_BY_OTHERS = -103  # It changes no HDF5 file that fails to record its order of creation.
_DESCRIPTIVE = ("units", "long_name", "standard_name")
_POINTERS = ("bounds", "climatology", "coordinates", "grid_mapping")


class NetcdfFile(DataFile):
    kind = "NetCDF"
    suffixes = (".nc", ".nc4", ".cdf")
    holds_flags = True

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        with path.open("rb") as stream:
            is_classic = stream.read(3) == b"CDF"
        if not is_classic:
            check_self_contained(path)
        with _opened(path) as dataset:
            variables = dict(_variables(dataset))
            self.names = tuple(name for name, item in variables.items() if _is_numbers(item))
            self._auxiliary = _auxiliary(variables)
            self._stated_bytes = is_classic * sum(
                math.prod(item.shape) * np.dtype(item.dtype).itemsize for item in variables.values()
            )

    @property
    def measurements(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self._auxiliary) or self.names

    def _read(self, name: str) -> Any:
        import xarray as xr

        with _opened(self.path) as dataset:
            variable = dataset[name]
            self.check_size(variable.shape)
            if self._stated_bytes:
                _check_length(self.path, self._stated_bytes)
            stored, packing = _stored(variable), _packing(variable)
            dims = distinct(variable.dimensions)
            labels = zip(dims, map(_labels, variable.get_dims()), strict=True)
            coords = {dim: (dim, *found) for dim, found in labels if found}
            attrs = _description(variable)
        if invalid := int(np.count_nonzero(packing.is_invalid(stored))):
            self.note(
                f"Outside the valid range of {name}, and so gaps: {counted(invalid, 'value')}."
            )
        return xr.DataArray(packing.unpacked(stored), coords, dims, name, attrs)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        notes, arrays = [], {}
        with _opened(self.path) as dataset:
            for name, data in filled.items():
                variable = dataset[name]
                stored, said = _packing(variable).repacked(_stored(variable), data.values, name)
                arrays[name] = stored.view(variable.dtype.newbyteorder("="))
                notes += said
        shutil.copyfile(self.path, target)
        try:
            with _opened(target, "r+") as dataset:
                for name, stored in arrays.items():
                    dataset[name][...] = stored
        except OSError as error:
            if error.errno != _WRITTEN_BY_OTHERS:
                raise
            overwrite(target, arrays)
        return notes

    def write_flagged(
        self, target: Path, filled: Mapping[str, Any], flags: Mapping[str, Mask]
    ) -> list[str]:
        notes = self.write(target, filled)
        try:
            with _opened(target, "r+") as dataset:
                for name, is_filled in flags.items():
                    _add_flags(dataset[name], is_filled)
        except OSError as error:
            if error.errno != _WRITTEN_BY_OTHERS:
                raise
            raise InputError(
                "NetCDF's library did not write this file, and cannot add flags to it. Write the "
                "output as .npz, or leave the flags out."
            ) from None
        return notes


def flag_attributes(name: str) -> dict[str, Any]:
    """As the CF conventions have them."""
    about = {"long_name": f"whether {name} was filled", "flag_meanings": "as_given filled"}
    return about | {"flag_values": np.array([0, 1], np.int8)}


def _add_flags(variable: Any, is_filled: Mask) -> None:
    group = variable.group()
    name = flag_name(variable.name, [*group.variables, *group.dimensions])
    flags = group.createVariable(name, "i1", variable.dimensions, zlib=True)
    flags.setncatts(flag_attributes(variable.name))
    flags[...] = is_filled
    variable.ancillary_variables = f"{getattr(variable, 'ancillary_variables', '')} {name}".strip()


@contextmanager
def _opened(path: Path, mode: str = "r") -> Iterator[Any]:
    with LOCK:
        with ignoring_warnings(message=r"numpy\.\w+ size changed"):
            import netCDF4
        with ignoring_warnings(module=__name__):  # of exotic types
            dataset = netCDF4.Dataset(path.resolve(), mode)
        with dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset


def _check_length(path: Path, stated_bytes: int) -> None:
    """The library reads zeros past the end of a classic file. SciPy's reader notices."""
    from scipy.io import netcdf_file

    if path.stat().st_size < stated_bytes:
        raise EOFError
    with path.open("rb") as stream:
        if stream.read(4) != b"CDF\x05":  # which SciPy does not know
            stream.seek(0)
            netcdf_file(stream, mmap=True).close()


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}/")


def _is_numbers(variable: Any) -> bool:
    is_real = isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"
    return is_real and math.prod(variable.shape) > 1


def _auxiliary(variables: dict[str, Any]) -> set[str]:
    pointed_to = {
        word
        for variable in variables.values()
        for pointer in _POINTERS
        for word in str(variable.__dict__.get(pointer, "")).split()
    }
    return {
        name
        for name, variable in variables.items()
        if variable.name in (*pointed_to, *variable.dimensions)
        or any(attribute.startswith("flag_") for attribute in variable.ncattrs())
    }


def _description(variable: Any) -> dict[str, str]:
    return {key: str(variable.getncattr(key)) for key in _DESCRIPTIVE if key in variable.ncattrs()}


def _stored(variable: Any) -> Array:
    stored = np.asarray(variable[...], variable.dtype.newbyteorder("="))
    return _with_sign(stored, variable)


def _with_sign(numbers: Array, variable: Any) -> Array:
    """Classic files have no unsigned types, and say so in an attribute."""
    is_unsigned = str(variable.__dict__.get("_Unsigned")).lower() == "true"
    if is_unsigned and numbers.dtype.kind == variable.dtype.kind == "i":
        return numbers.astype(f"u{variable.dtype.itemsize}")
    return numbers


def _numbers(variable: Any, attribute: str) -> Array:
    found = np.ravel(variable.__dict__.get(attribute, ()))
    if found.dtype.kind in "iuf":
        return found
    try:
        return found.astype(float)
    except ValueError:
        return np.zeros(0)


def _packing(variable: Any) -> Packing:
    import netCDF4

    scale = float(next(iter(_numbers(variable, "scale_factor")), 1))
    offset = float(next(iter(_numbers(variable, "add_offset")), 0))
    marks = [_numbers(variable, "_FillValue"), _numbers(variable, "missing_value")]
    if not marks[0].size and variable.dtype.itemsize > 1:
        unwritten = netCDF4.default_fillvals[variable.dtype.str[1:]]
        # Packed integers use their whole range, unless the file says otherwise.
        if variable.dtype.kind == "f" or (scale, offset) == (1, 0):
            marks.append(np.array([unwritten], variable.dtype))
    limits = [-math.inf, math.inf]
    for end, attribute in enumerate(("valid_min", "valid_max")):
        for stated in (_numbers(variable, "valid_range")[end:][:1], _numbers(variable, attribute)):
            if stated.size:
                limits[end] = _with_sign(stated, variable)[0].item()
                if stated.dtype.kind == "f" and variable.dtype.kind != "f":  # in unpacked units
                    limits[end] = (limits[end] - offset) / scale + (end - 0.5) * 0.999
    found = [mark for some in marks for mark in _with_sign(some, variable).tolist()]
    if variable.dtype.kind != "f":
        room = np.iinfo(_with_sign(np.zeros(0, variable.dtype), variable).dtype)
        found = [mark for mark in found if room.min <= mark <= room.max]
    low, high = limits if limits[0] < limits[1] else (-math.inf, math.inf)
    return Packing(tuple(found), scale, offset, low, high)


def _labels(dimension: Any) -> tuple[Array, dict[str, str]] | None:
    """The values and description of a dimension's coordinate variable, with times as dates."""
    import netCDF4

    variable = dimension.group().variables.get(dimension.name)
    if variable is None or variable.dimensions[:1] != (dimension.name,):
        return None
    if not _is_numbers(variable):
        names = np.asarray(variable[...])
        if names.dtype == "S1" and names.ndim == 2:
            names = netCDF4.chartostring(names, encoding="latin-1")
        return (names, {}) if names.ndim == 1 else None
    if variable.ndim > 1:
        return None
    values, attrs = _packing(variable).unpacked(_stored(variable)), _description(variable)
    if " since " in attrs.get("units", "") and np.isfinite(values).all():
        calendar = str(variable.__dict__.get("calendar", "standard"))
        with suppress(ValueError, OverflowError), ignoring_warnings(module=__name__):
            dates = netCDF4.num2date(values, attrs["units"], calendar, False)
            is_ordinary = not hasattr(dates[0], "calendar")
            return np.asarray(dates, "M8[us]" if is_ordinary else object), {}
    return values, attrs
