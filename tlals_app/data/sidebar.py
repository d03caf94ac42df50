"""The Data page's sidebar: the file, how to read it, and what to fill."""

from typing import Any

import streamlit as st

from tlals_app.data import kinds
from tlals_app.data.measurements import Measurements
from tlals_app.data.source import MAX_MEGABYTES, MAX_VALUES, SAMPLES, Source
from tlals_app.data.state import DataState
from tlals_app.data.task import Task
from tlals_app.shell.fields import Field, field
from tlals_app.shell.widgets import forget_refusal, small_text, upload
from tlals_core.data.files import Reading
from tlals_core.data.files.choosing import gap_marks

GAP_MARKS = "Also a gap"
READING = "How to read the table"
FIRST_SAMPLE = next(iter(SAMPLES))
_DETECT = "Detect"
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "layout": ("Each row is", {"table": "A sample or a time", "entries": "One entry of a grid"}),
    "delimiter": ("Between cells", {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Space"}),
    "decimal": ("Decimal mark", {".": "Point", ",": "Comma"}),
    "day_first": ("01/02/2024 is", {True: "1 February", False: "January 2"}),
}


def choose_file(state: DataState, source: Source) -> None:
    sample = field("data-sample", FIRST_SAMPLE)

    def take_sample() -> None:
        if sample.read():
            state.open(Source.sample(sample.read()))
            forget_refusal("data-upload")

    def take(name: str, content: bytes) -> None:
        state.open(Source(name, content))
        sample.assign(None)

    upload("Your file", "data-upload", take, max_upload_size=MAX_MEGABYTES)
    small_text(
        "CSV, Excel, Parquet, NetCDF, MATLAB, TIFF stack, NumPy or .tns, with up to "
        f"{MAX_VALUES // 10**6} million values in an array and {MAX_VALUES // 10**5} MB of text."
    )
    sample.show(st.selectbox, "Or a sample", take_sample, options=list(SAMPLES), placeholder="None")
    if source.credit:
        small_text(source.credit)


def choose_task(source: Source, locked: bool) -> Task | None:
    """Reads the file anew if its settings have changed."""
    marks, words = gap_marks(_split(_field(source, "marks", "").read()))
    source.read_as(_reading(source, words))
    if source.file and len(source.file.measurements) > 1:
        names = source.file.measurements
        chosen = _field(source, f"array-{hash(names)}", source.chosen)
        title = "Sheet" if source.file.kind == "Excel" else "Array"
        source.choose(chosen.show(st.selectbox, title, options=names, disabled=locked))
    array = source.array
    hiding = array and _choose_hiding(array, source.first_hidden, locked)
    with st.expander("Gaps and limits", expanded=_asks_for(source, "gap_words")):
        _field(source, "marks").show(
            st.text_input,
            GAP_MARKS,
            placeholder="-9999; ND",
            help="Numbers or words that stand for a gap, with semicolons between them. Empty "
            "cells, n/a, NaN and a file's own fill value always do.",
            disabled=locked,
        )
        limits = array and _choose_limits(source, locked)
    kinds.show(source, _asks_for(source, "kinds"), locked)
    if source.is_table:
        with st.expander(
            READING, expanded=not array and not _asks_for(source, "gap_words", "kinds")
        ):
            _show_reading(source, locked)
    if array and array.file.holds_flags:
        flags(source).show(
            st.checkbox,
            "Flag the fills in the download",
            help="Adds a column or variable for each filled one, which is 1 where it was filled.",
        )
    if not (array and hiding and limits):
        return None
    kind = None if source.is_table else dict(kinds.stated(source)).get(array.name)
    bounds, skips, longest = limits
    return Task(array, marks, *hiding, bounds, skips, longest, kind)


def flags(source: Source) -> Field:
    return _field(source, "flags", False)


def remedy(source: Source) -> str:
    """Where on the page the file's problem can be settled."""
    if _asks_for(source, "gap_words"):
        return f"If it marks a gap, enter it under “{GAP_MARKS}” in the sidebar."
    if _asks_for(source, "kinds"):
        return f"See “{kinds.TITLE}” in the sidebar."
    if "limit" in str(source.problem):
        return "The command `tlals complete` takes larger ones."
    return f"See “{READING}” in the sidebar." * source.is_table


def _field(owner: Source | Measurements, name: str, default: Any = None) -> Field:
    return field(f"data-{owner.id}-{name}", default)


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _asks_for(source: Source, *settings: str) -> bool:
    return getattr(source.problem, "setting", None) in settings


def _choose_hiding(array: Measurements, first: int, locked: bool) -> tuple[float, int | None]:
    share = _field(array, "hide", first).show(
        st.slider,
        "Hide a share, to try the method",
        min_value=0,
        max_value=95,
        step=5,
        format="%d%%",
        help="The hidden values are never shown to the method. They only score its fills.",
        disabled=locked,
    )
    if not share or len(array.long_modes) < 2:
        return share / 100, None
    names = {-1: "Single values"}
    names |= {mode: f"Whole lines along {array.axes[mode].name}" for mode in array.long_modes}
    along = _field(array, "hide-along", -1).show(
        st.selectbox, "What to hide", options=list(names), format_func=names.get, disabled=locked
    )
    return share / 100, None if along < 0 else along


def _choose_limits(
    source: Source, locked: bool
) -> tuple[tuple[float | None, float | None], bool, str | None]:
    with st.container(horizontal=True):
        low, high = (
            _field(source, f"{name} {hash(source.chosen)}").show(
                st.number_input, name, step=1.0, format="%g", placeholder="Any", disabled=locked
            )
            for name in ("Lowest fill", "Highest fill")
        )
    skips = _field(source, "skip", False).show(
        st.checkbox,
        "Leave empty what was never measured",
        help="Places that are gaps at all times, such as land in a map of the sea.",
        disabled=locked,
    )
    longest = _field(source, "longest", "").show(
        st.text_input,
        "Longest gap to fill",
        placeholder="Any",
        help="A number of steps, or a time such as 30min, 6h or 2d. Longer gaps stay empty.",
        disabled=locked,
    )
    return (low, high), skips, longest.strip() or None


def _reading(source: Source, gap_words: tuple[str, ...]) -> Reading:
    chosen: dict[str, Any] = {name: _field(source, name, _DETECT).read() for name in _CHOICES}
    return Reading(
        **{name: choice for name, choice in chosen.items() if choice != _DETECT},
        header_line=_field(source, "header_line").read(),
        labels=tuple(_split(_field(source, "labels", "").read())),
        encoding=_field(source, "encoding", "").read().strip() or None,
        gap_words=gap_words,
        kinds=kinds.stated(source),
    )


def _show_reading(source: Source, locked: bool) -> None:
    common: dict[str, Any] = {"placeholder": _DETECT, "disabled": locked}
    for name, (label, choices) in _CHOICES.items():
        names = {_DETECT: _DETECT, **choices}
        _field(source, name).show(
            st.selectbox, label, options=list(names), format_func=names.get, disabled=locked
        )
    _field(source, "labels").show(
        st.text_input, "Columns of labels", help="Names, with semicolons between them.", **common
    )
    _field(source, "header_line").show(
        st.number_input, "Line of the header", min_value=0, help="0 if there is none.", **common
    )
    _field(source, "encoding").show(st.text_input, "Encoding", help="As cp1250.", **common)
