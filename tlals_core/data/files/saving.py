"""Writing filled arrays: into a copy of their file, or into a new file of another format."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tlals_core.data.files.base import DataFile
from tlals_core.data.files.converting import HOLD_SEVERAL, WRITERS
from tlals_core.support.atomic import drafted
from tlals_core.support.errors import InputError


def check_suffix(source: DataFile, path: str | os.PathLike[str], arrays: int = 1) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in (source.suffix, *source.suffixes):
        return
    if suffix not in WRITERS:
        raise InputError(f"The output must end in one of {', '.join(WRITERS)}, unlike {path}.")
    if arrays > 1 and suffix not in HOLD_SEVERAL:
        raise InputError(f"A {suffix} file holds one array; {', '.join(HOLD_SEVERAL)} hold more.")


def save(
    source: DataFile, filled: Mapping[str, Any], path: str | os.PathLike[str], *, overwrite: bool
) -> list[str]:
    """Write in the format that `path` ends in, whole or not at all. Returns notes."""
    check_suffix(source, path, len(filled))
    suffix = Path(path).suffix.lower()
    with drafted(path, overwrite=overwrite) as draft:
        try:
            if suffix in (source.suffix, *source.suffixes):
                return source.write(draft, filled)
            WRITERS[suffix](draft, filled)
        except RuntimeError as error:  # how the NetCDF and HDF5 libraries report a full disk
            raise OSError(str(error)) from error
    return []


def encode(source: DataFile, filled: Mapping[str, Any]) -> tuple[bytes, list[str]]:
    """What `save` would write in the source's own format, and its notes."""
    with tempfile.TemporaryDirectory(prefix="tlals-") as folder:
        path = Path(folder, f"filled{source.suffix}")
        notes = save(source, filled, path, overwrite=False)
        return path.read_bytes(), notes
