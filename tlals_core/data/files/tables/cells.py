"""Rows of cells as text, and how text is kept from becoming a formula."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tlals_core.data.files.tables.numbers import parts_of

Row = Sequence[str]

_FORMULA = re.compile(r"\s*(=|[-+@]\s*\S)")
_HARMLESS = re.compile(r"\s*([-+]?[\d.,]+([eE][-+]?\d+)?|-+)\s*")


@dataclass(frozen=True, eq=False)
class Cells:
    """`lines` has the number of the line on which each row ends."""

    rows: list[Row]
    lines: list[int]
    delimiter: str


def defused(cell: str) -> str:
    """The cell, with a leading apostrophe if a spreadsheet might evaluate it."""
    is_text = _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell) and not parts_of(cell.strip())
    return f"'{cell}" if is_text else cell
