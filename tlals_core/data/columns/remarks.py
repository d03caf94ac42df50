"""What is said of a table's columns."""

from collections.abc import Sequence

from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.times import seems_meant_as_times
from tlals_core.fitting.markers import listed
from tlals_core.support.notes import Note

MOST_TEXT_CODES, FEWEST_TO_GO_BY = 12, 4


def on_labels(labels: Sequence[Field], has_times: bool) -> list[Note]:
    notes = [_on_text(field.name) for field in labels if _is_gappy_text(field)]
    unread = [] if has_times else [field.name for field in labels if seems_meant_as_times(field)]
    return notes + [
        Note.of(
            "unread_times",
            f"The column {name} could not be read as times, so the rows count as evenly spaced.",
            "If they are not, write its times as 2024-01-31 13:00.",
        )
        for name in unread[:1]
    ]


def on_scarce(fields: Sequence[Field]) -> list[Note]:
    """Columns with too few values to tell how they go with the others."""
    names = [f.name for f in fields if len(f.known) < min(FEWEST_TO_GO_BY, len(f.values) / 3)]
    if not names:
        return []
    finding = f"The fills in {listed(names)} are guesses, from under {FEWEST_TO_GO_BY} values each."
    option = f"pass kinds={{{names[0]!r}: 'empty'}}, or --kind {names[0]}=empty to the command"
    return [Note.of("scarce", finding, f"To leave a column as it is, {option}.", names[0])]


def _is_gappy_text(field: Field) -> bool:
    """A few words that recur, and some empty cells."""
    if not field.is_text or field.kind or not 0.5 < field.is_known.mean() < 1:
        return False
    return 2 <= len(set(field.known)) <= min(MOST_TEXT_CODES, len(field.known) / 3)


def _on_text(name: str) -> Note:
    option = f"pass kinds={{{name!r}: 'category'}}, or --kind {name}=category to the command"
    finding = f"The column {name} holds text, so its empty cells stay empty."
    return Note.of("text_gaps", finding, f"To have them filled, {option}.", name)


def on_empty(noun: str, names: Sequence[str]) -> Note:
    one, several = f"{noun} {names[0]} has no values, and stays", f"{noun}s {listed(names, 12)}"
    text = one if len(names) == 1 else f"{several} have no values, and stay"
    return Note.of("empty", f"The {text} empty.")


def kinds_line(kinds: dict[str, str]) -> str:
    """The report in one line."""
    names: dict[str, list[str]] = {}
    for name, kind in kinds.items():
        names.setdefault(kind, []).append(name or "all values")
    groups = (f"{listed(own, 8)} ({kind})" for kind, own in names.items())
    return f"Kinds: {'; '.join(groups)}."
