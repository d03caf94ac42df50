"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from tlals_core.support.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes, *, overwrite: bool) -> None:
    """Write `data` to `path`. An error or Ctrl-C leaves the folder as it was.

    Raises InputError if the file cannot be written, or exists and `overwrite` is false.
    """
    try:
        # A link is written through, as `open` would, rather than replaced.
        _write_and_rename(Path(os.path.realpath(path)), data, overwrite)
    except FileExistsError as error:
        raise InputError(f"{path} already exists.") from error
    except FileNotFoundError as error:
        raise InputError(f"Cannot write {path}: its folder does not exist.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot write {path}: {cause.lower()}.") from error


def _write_and_rename(target: Path, data: bytes, overwrite: bool) -> None:
    if target.exists() and not target.is_file():
        raise OSError("it is a folder" if target.is_dir() else "it is not an ordinary file")
    # Not `tempfile`, whose files only their owner can read.
    draft = target.with_name(f".tlals-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            with suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
        else:
            _publish_new(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _publish_new(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)  # Unlike a rename, this fails if another writer got there first.
    except OSError:
        if target.exists():
            raise FileExistsError from None
        draft.replace(target)  # Memory cards and some network drives have no hard links.
