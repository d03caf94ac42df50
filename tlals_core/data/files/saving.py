"""Writing filled arrays: into a copy of their file, or into a new file of another format."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tlals_core.data.files.base import DataFile
from tlals_core.data.files.converting import HOLD_SEVERAL, WRITERS, with_flags
from tlals_core.data.files.new_tables import TABLE_WRITERS, as_frame
from tlals_core.data.files.tables.table_file import TableFile
from tlals_core.support.arrays import Mask
from tlals_core.support.atomic import drafted
from tlals_core.support.errors import InputError


def check_suffix(
    source: DataFile, path: str | os.PathLike[str], arrays: int = 1, has_flags: bool = False
) -> None:
    suffix = Path(path).suffix.lower()
    is_copy, known = _is_copy(source, suffix), [*WRITERS, *TABLE_WRITERS]
    if not is_copy and suffix not in known:
        raise InputError(f"The output must end in one of {', '.join(known)}, unlike {path}.")
    if not is_copy and arrays > 1 and suffix not in HOLD_SEVERAL:
        raise InputError(f"A {suffix} file holds one array; {', '.join(HOLD_SEVERAL)} hold more.")
    holds_flags = source.holds_flags if is_copy else suffix in (*HOLD_SEVERAL, *TABLE_WRITERS)
    if has_flags and not holds_flags:
        raise InputError(f"Flags cannot be added to a {suffix} file: write .nc, .npz or .csv.")


def _is_copy(source: DataFile, suffix: str) -> bool:
    """A workbook with macros would not open under the name of one without."""
    return suffix == source.suffix or (suffix in source.suffixes and source.suffix != ".xlsm")


def losses(source: DataFile, path: str | os.PathLike[str]) -> list[str]:
    """What the output will lack, to be said before it is written."""
    return source.losses(Path(path).suffix.lower())


def save(
    source: DataFile,
    filled: Mapping[str, Any],
    path: str | os.PathLike[str],
    *,
    overwrite: bool,
    flags: Mapping[str, Mask] | None = None,
) -> list[str]:
    """Write in the format that `path` ends in, whole or not at all. Returns notes.

    `flags` say where each array was filled, and are written beside it.
    """
    check_suffix(source, path, len(filled), bool(flags))
    suffix, flags = Path(path).suffix.lower(), flags or {}
    with drafted(path, overwrite=overwrite) as draft:
        try:
            if _is_copy(source, suffix):
                return (
                    source.write_flagged(draft, filled, flags)
                    if flags
                    else source.write(draft, filled)
                )
            if suffix in TABLE_WRITERS:
                TABLE_WRITERS[suffix](draft, _as_table(source, filled, flags))
            else:
                WRITERS[suffix](draft, with_flags(filled, flags))
        except RuntimeError as error:  # how the NetCDF and HDF5 libraries report a full disk
            raise OSError(str(error)) from error
    return []


def _as_table(source: DataFile, filled: Mapping[str, Any], flags: Mapping[str, Mask]) -> Any:
    if isinstance(source, TableFile):
        (changes,) = source.changes(filled, flags).values()
        return changes.frame()
    ((name, data),) = filled.items()
    return as_frame(name, data, flags.get(name))


def encode(
    source: DataFile, filled: Mapping[str, Any], flags: Mapping[str, Mask] | None = None
) -> tuple[bytes, list[str]]:
    """What `save` would write in the source's own format, and its notes."""
    with tempfile.TemporaryDirectory(prefix="tlals-") as folder:
        path = Path(folder, f"filled{source.suffix}")
        notes = save(source, filled, path, overwrite=False, flags=flags)
        return path.read_bytes(), [*losses(source, path), *notes]
