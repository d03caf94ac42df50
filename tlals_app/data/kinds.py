"""The control that says what each column holds."""

import streamlit as st

from tlals_app.data.source import Source
from tlals_app.shell.fields import Field, field
from tlals_app.shell.widgets import small_text
from tlals_core.data.columns.kinds import MEASURED

TITLE = "Kinds of column"
_DETECT = "Detect"
_KINDS = {
    _DETECT: _DETECT,
    "number": "Any number",
    "positive": "Positive",
    "count": "A count",
    "category": "A category",
    "angle": "An angle",
    "time": "The time",
    "subject": "The subject of each row",
    "label": "A label",
    "empty": "To stay as it is",
}


def stated(source: Source) -> tuple[tuple[str, str], ...]:
    """By column, or in a file of arrays by array."""
    return tuple(_stated(source).read().items())


def show(source: Source, is_open: bool, locked: bool) -> None:
    kinds, names = _stated(source), source.column_names
    if not (names or source.array):
        return
    with st.expander(TITLE, expanded=is_open):
        name = source.chosen
        if names:
            chosen = field(f"data-{source.id}-column-{hash(names)}", names[0])
            name = chosen.show(st.selectbox, "Column", options=names, disabled=locked)
        own = field(f"data-{source.id}-kind-{hash(name)}", _DETECT)

        def take() -> None:
            others = {column: kind for column, kind in kinds.read().items() if column != name}
            kinds.assign(others if own.read() == _DETECT else others | {name: own.read()})

        own.show(
            st.selectbox,
            "It holds" if names else "The array holds",
            take,
            options=list(_KINDS) if names else [_DETECT, *MEASURED],
            format_func=_KINDS.get,
            help="A fill is always a possible value of its kind: a count is whole, a category is "
            "a code or word that occurs, and an angle goes the short way round.",
            disabled=locked,
        )
        if kinds.read():
            small_text(f"Set: {', '.join(f'{n} ({kind})' for n, kind in kinds.read().items())}")


def _stated(source: Source) -> Field:
    return field(f"data-{source.id}-kinds", {})
