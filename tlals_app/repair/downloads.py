"""The Repair page's downloads, and the choice of their format."""

import mmap
from functools import partial
from pathlib import Path, PurePath
from typing import cast

import streamlit as st

from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.mending import Mending
from tlals_app.shell.fields import Field, field
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.widgets import download, download_on_request
from tlals_core import InputError
from tlals_core.imaging.clip_files.formats import (
    CLIP_FORMATS,
    MOVIES,
    clip_format_for,
    mime_of,
    usual_format,
)
from tlals_core.imaging.files import OUTPUT_FORMATS


def downloads(mending: Mending) -> tuple[str, ...]:
    """Returns what there is to say about the chosen format."""
    stem, is_clip = file_stem(PurePath(mending.name).stem), isinstance(mending, ClipMending)
    with st.sidebar:
        format = _format(mending).show(
            st.selectbox,
            "Format of the download",
            options=tuple(CLIP_FORMATS) if is_clip else OUTPUT_FORMATS,
        )
        if format in MOVIES:
            _lossless().show(
                st.checkbox,
                "Lossless",
                help="Every unmarked pixel stays as it is. The file is large; few players open it.",
            )
        is_long = isinstance(mending, ClipMending) and not mending.is_short
        download(
            "Download this frame's mask" if is_long else "Download mask",
            mending.marks.mask_png,
            f"{stem}-mask.png",
            "image/png",
            help="What is marked now or, with nothing marked, what the last repair filled.",
        )
    if isinstance(mending, ClipMending):
        return _download_clip(mending, stem)
    try:
        file = mending.version.encoded(format) if mending.earlier else None
    except InputError as error:
        download("Download image", b"", "", "")
        return (str(error),)
    if file is None:
        download("Download image", b"", "", "")
        return ()
    download("Download image", file.data, f"{stem}-repaired{file.suffix}", file.mime)
    return file.notes


def clip_format(mending: ClipMending) -> tuple[str, bool]:
    """The chosen one, and whether it is to be lossless."""
    format = _format(mending).read()
    return format, format in MOVIES and _lossless().read()


def _download_clip(mending: ClipMending, stem: str) -> tuple[str, ...]:
    result = mending.result
    if result is None:
        download_on_request("Download clip", None, "", "")
        return ()
    format, notes = clip_format_for(result.path), list(result.notes)
    name = f"{stem}-repaired{result.path.suffix}"
    download_on_request("Download clip", partial(_mapped, result.path), name, mime_of(format))
    if (format, result.lossless) != clip_format(mending):
        was = "lossless " * result.lossless + format
        notes = [f"The download is still {was}: press Repair to write the clip anew."]
    elif format in MOVIES and not result.lossless:
        notes.append("Lossless, in the sidebar, keeps every unmarked pixel.")
    return (" ".join(notes),) * bool(notes)


def _mapped(path: Path) -> bytes:
    """The file's bytes, which the system reads in only as they are sent."""
    with path.open("rb") as file:
        return cast(bytes, memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)))


def _format(mending: Mending) -> Field:
    if isinstance(mending, ClipMending):
        return field(f"format-{mending.clip_id}", usual_format(mending.clip.format))
    return field(f"format-{mending.id}", mending.version.usual_format)


def _lossless() -> Field:
    return field("repair-lossless", False)
