"""The Repair page's downloads, and the choice of their format."""

from pathlib import PurePath

import streamlit as st

from tlals_app.repair.mending import Mending
from tlals_app.shell.fields import field
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.widgets import download
from tlals_core import InputError
from tlals_core.imaging.clip_files.formats import CLIP_FORMATS, MOVIES
from tlals_core.imaging.files import OUTPUT_FORMATS


def downloads(mending: Mending) -> tuple[str, ...]:
    """Returns what there is to say about the chosen format."""
    version, stem = mending.version, file_stem(PurePath(mending.name).stem)
    with st.sidebar:
        format = field(f"format-{mending.id}", version.usual_format).show(
            st.selectbox,
            "Format of the download",
            options=tuple(CLIP_FORMATS) if version.clip else OUTPUT_FORMATS,
        )
        lossless = format in MOVIES and field("repair-lossless", False).show(
            st.checkbox,
            "Lossless",
            help="Every unmarked pixel stays as it is. The file is large; few players open it.",
        )
        download(
            "Download mask",
            mending.marks.mask_png,
            f"{stem}-mask.png",
            "image/png",
            help="What is marked now or, with nothing marked, what the last repair filled.",
        )
    label = "Download clip" if version.clip else "Download image"
    try:
        file = version.encoded(format, lossless) if mending.earlier else None
    except InputError as error:
        download(label, b"", "", "")
        return (str(error),)
    if file is None:
        download(label, b"", "", "")
        return ()
    download(label, file.data, f"{stem}-repaired{file.suffix}", file.mime)
    hint = ("Lossless, in the sidebar, keeps every unmarked pixel.",)
    return (" ".join(file.notes + hint),) if format in MOVIES and not lossless else file.notes
