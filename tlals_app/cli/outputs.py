"""Whether a file may be written. It is asked before the work, so that none is wasted."""

import os
from collections.abc import Iterable
from pathlib import Path

from tlals_core import InputError


class Inputs:
    """The files that a command reads, under whatever name or link."""

    def __init__(self, paths: Iterable[Path | None]) -> None:
        self._identities = {_identity(path) for path in paths if path and path.is_file()}

    def check_output(self, path: Path, force: bool, may_replace: Iterable[Path] = ()) -> None:
        """Even with `force`, an input gives way only to a new version of itself."""
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        identity = _identity(path)
        if identity in self._identities and identity not in map(_identity, may_replace):
            raise InputError(f"Cannot write {path}: it is an input, and would be lost.")
        if path.exists() and not force:
            raise InputError(f"{path} already exists; --force overwrites it.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist.")


def is_same_file(one: Path, other: Path) -> bool:
    """Neither need exist yet."""
    return _identity(one) == _identity(other)


def _identity(path: Path) -> tuple[int, int] | str:
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
