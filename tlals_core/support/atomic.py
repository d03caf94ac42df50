"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from tlals_core.support.errors import InputError


class _Draft(NamedTuple):
    name: str | os.PathLike[str]
    file: Path
    overwrite: bool


class Drafts:
    """Files that are whole, and wait to take their places."""

    def __init__(self) -> None:
        self._waiting: dict[Path, _Draft] = {}

    def add(self, target: Path, draft: _Draft) -> None:
        self.withdraw(target)
        self._waiting[target] = draft

    def withdraw(self, path: Path) -> None:
        """Leave `path` as it is after all."""
        if draft := self._waiting.pop(Path(os.path.realpath(path)), None):
            _remove(draft.file)

    def publish(self) -> None:
        for target, draft in reversed(self._waiting.items()):
            with _as_input_error(draft.name):
                _publish(draft.file, target, draft.overwrite)

    def discard(self) -> None:
        for draft in self._waiting.values():
            _remove(draft.file)


_drafts: ContextVar[Drafts | None] = ContextVar("drafts", default=None)


def write_atomically(path: str | os.PathLike[str], data: bytes, *, overwrite: bool) -> None:
    """Write `data` to `path`. An error or Ctrl-C leaves the folder as it was.

    Raises InputError if the file cannot be written, or exists and `overwrite` is false.
    """
    with drafted(path, overwrite=overwrite) as draft:
        draft.write_bytes(data)


@contextmanager
def drafted(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """An empty, hidden file to write to, which becomes `path` if the block ends well.

    It has the suffix of `path`, for libraries that go by it. An OSError in the block is taken for
    a failure to write, and raised as in `write_atomically`.
    """
    with together() as drafts, _as_input_error(path):
        target, draft = _begin(path, overwrite)
        try:
            draft.touch(exist_ok=False)
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            drafts.add(target, _Draft(path, draft, overwrite))
        except BaseException:
            _remove(draft)
            raise


@contextmanager
def together() -> Iterator[Drafts]:
    """Files that are written in the block appear only once it has ended well, the first last."""
    if (outer := _drafts.get()) is not None:
        yield outer
        return
    drafts = Drafts()
    token = _drafts.set(drafts)
    try:
        yield drafts
        drafts.publish()
    finally:
        _drafts.reset(token)
        drafts.discard()


@contextmanager
def _as_input_error(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise InputError(f"{path} already exists.") from error
    except FileNotFoundError as error:
        raise InputError(f"Cannot write {path}: its folder does not exist.") from error
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"Cannot write {path}: {cause.lower()}.") from error


def _begin(path: str | os.PathLike[str], overwrite: bool) -> tuple[Path, Path]:
    try:
        # A link is written through, as `open` would, rather than replaced.
        target = Path(os.path.realpath(path))
    except ValueError as error:
        raise OSError(str(error)) from error
    if target.exists() and not target.is_file():
        raise OSError("it is a folder" if target.is_dir() else "it is not an ordinary file")
    if target.exists() and not overwrite:
        raise FileExistsError
    # Not `tempfile`, whose files only their owner can read.
    return target, target.with_name(f".tlals-{secrets.token_hex(8)}.part{Path(path).suffix[:16]}")


def _publish(draft: Path, target: Path, overwrite: bool) -> None:
    if overwrite:
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    else:
        _publish_new(draft, target)


def _publish_new(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)  # Unlike a rename, this fails if another writer got there first.
    except OSError:
        if target.exists():
            raise FileExistsError from None
        draft.replace(target)  # Memory cards and some network drives have no hard links.


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
