import errno
import os
from unittest.mock import Mock

import pytest

from tlals_core.support.atomic import drafted, write_atomically
from tlals_core.support.errors import InputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_writes_once_and_refuses_to_overwrite(tmp_path, monkeypatch, has_hard_links):
    if not has_hard_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    write_atomically(tmp_path / "out", b"first", overwrite=False)
    with pytest.raises(InputError, match="out already exists"):
        write_atomically(tmp_path / "out", b"second", overwrite=False)
    assert contents(tmp_path) == {"out": b"first"}


def test_permissions_are_ordinary_or_those_of_the_replaced_file(tmp_path):
    plain, out = tmp_path / "plain", tmp_path / "out"
    plain.write_bytes(b"")
    write_atomically(out, b"first", overwrite=False)
    assert out.stat().st_mode == plain.stat().st_mode
    out.chmod(0o640)
    write_atomically(out, b"second", overwrite=True)
    assert (out.read_bytes(), out.stat().st_mode & 0o777) == (b"second", 0o640)


@pytest.mark.parametrize(
    ("failure", "raised", "cause"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt, None),
        (OSError(errno.ENOSPC, "No space left"), InputError, "no space left"),
    ],
)
def test_a_failure_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failure, raised, cause):
    (tmp_path / "out").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", Mock(side_effect=failure))
    with pytest.raises(raised, match=cause):
        write_atomically(tmp_path / "out", b"new", overwrite=True)
    assert contents(tmp_path) == {"out": b"old"}


@pytest.mark.parametrize(("name", "cause"), [("no/out", "does not exist"), (".", "is a folder")])
def test_impossible_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_atomically(tmp_path / name, b"new", overwrite=True)


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_atomically(tmp_path / "link", b"new", overwrite=True)
    assert contents(tmp_path) == {"link": b"new", "real": b"new"}


def test_a_draft_keeps_the_suffix_and_appears_only_at_the_end(tmp_path):
    out = tmp_path / "out.nc"
    with drafted(out, overwrite=False) as draft:
        draft.write_bytes(b"whole")
        assert (draft.suffix, out.exists()) == (".nc", False)
    assert contents(tmp_path) == {"out.nc": b"whole"}


def test_an_error_while_drafting_passes_through_and_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"^its own$"), drafted(tmp_path / "a", overwrite=True):
        raise ValueError("its own")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_file_that_appears_while_drafting_is_kept(tmp_path, monkeypatch, has_hard_links):
    if not has_hard_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    with pytest.raises(InputError, match="exists"), drafted(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_bytes(b"theirs")
    assert contents(tmp_path) == {"a": b"theirs"}
