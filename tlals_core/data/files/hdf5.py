"""HDF5, which NetCDF-4 and MATLAB 7.3 are built on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError


def check_self_contained(path: Path) -> None:
    """HDF5 can keep an array in another file, which would then be read, and written to."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            item = file[name] if isinstance(link, h5py.HardLink) else None
            is_elsewhere = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
            if is_elsewhere or isinstance(link, h5py.ExternalLink):
                raise InputError(f"The file keeps {name} in another file, which is never opened.")


def overwrite(path: Path, arrays: Mapping[str, Array]) -> None:
    import h5py

    with h5py.File(path, "r+", locking=False) as file:
        for name, values in arrays.items():
            file[name][...] = values
