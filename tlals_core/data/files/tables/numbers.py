"""Numbers as people write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tlals_core.support.arrays import Array

_GAP_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?", "*"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "k.a.", "nan", "-nan", "nat", "null", "none", "nil"}
    | {"missing", "no data", "nodata", "\\n"}
)
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/¡¿]*[!?]|#(N/[AD]|NV|Н/Д)|#{3,}|Err:\d+")  # noqa: RUF001
_PARTS = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?(?P<prefix>[$€£¥₹] ?)?(?P<late_sign>-)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eEdD][-+]?\d+)?(?P<tail>-)?"
    r"(?P<suffix> ?(?:[%‰°€$£¥][A-Z]?|[^\W\d_]{1,5}[23]?(?:/[^\W\d_]{1,3}[23]?)?))?(?(open)\))"
)
_GRAMMARS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, ']\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?"),
}
_PLAIN_SIGNS = str.maketrans("−–’", "--'")  # noqa: RUF001
_MOST_DECIMALS = 12


class Parts(NamedTuple):
    is_negative: bool
    digits: str
    exponent: str
    prefix: str
    suffix: str

    @property
    def decimals(self) -> str:
        """The decimal marks under which this is a number: one, or both."""
        return "".join(mark for mark, rule in _GRAMMARS.items() if rule.fullmatch(self.digits))

    def value(self, decimal: str) -> float:
        plain = re.sub(f"[^\\d{decimal}]", "", self.digits).replace(",", ".")
        return float(f"{'-' * self.is_negative}{plain}e{self.exponent or 0}")


def is_gap(cell: str, further: Collection[str] = ()) -> bool:
    return cell.lower() in _GAP_WORDS or cell in further or bool(_SPREADSHEET_ERROR.fullmatch(cell))


def parts_of(cell: str) -> Parts | None:
    """Of "(1,234.5)", "−3 °C", "$5" or "1 234,5"; None for anything else."""
    if len(cell) > 60:
        return None
    found = _PARTS.fullmatch(unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS))
    if not found:
        return None
    parts = Parts(
        bool(found["sign"] == "-" or found["open"] or found["late_sign"] or found["tail"]),
        found["digits"],
        (found["exponent"] or "")[1:],
        found["prefix"] or "",
        found["suffix"] or "",
    )
    return parts if parts.decimals else None


def decimal_votes(cells: Iterable[str]) -> Counter[str]:
    """How many cells can be read with only a point, or only a comma, as the decimal mark."""
    found = (parts.decimals for cell in cells if (parts := parts_of(cell)))
    return Counter(marks for marks in found if len(marks) == 1)


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers. Without `places`, they have all their digits.

    `shown` is the fewest decimals that any of its cells has.
    """

    decimal: str = "."
    prefix: str = ""
    suffix: str = ""
    places: int | None = None
    shown: int = 0

    def text(self, value: float) -> str:
        if math.isnan(value):
            return ""
        digits = repr(abs(value)) if self.places is None else f"{abs(value):.{self.places}f}"
        sign = "-" * (value < 0 and float(digits) > 0)
        return f"{sign}{self.prefix}{digits.replace('.', self.decimal)}{self.suffix}"

    def suited_to(self, values: Array, more: int | None = None) -> "Style":
        """With `more` digits than were measured: by default one, but none for whole numbers."""
        known = values[np.abs(values) <= 1e15]  # Larger ones may mark gaps.
        if self.places is not None or not known.size:
            return self
        for places in range(_MOST_DECIMALS):
            if (np.abs(np.round(known, places) - known) <= 4e-16 * np.abs(known)).all():
                return replace(
                    self, places=max(places + (bool(places) if more is None else more), self.shown)
                )
        return self


def style_of(cells: Iterable[str], decimal: str) -> Style:
    """With the currency sign or unit that the cells most often have."""
    parts = [own for cell in cells if (own := parts_of(cell))]
    found = Counter((own.prefix, own.suffix) for own in parts)
    shown = min(
        (len(own.digits.partition(decimal)[2]) * (not own.exponent) for own in parts), default=0
    )
    marked = [affixes for affixes, count in found.items() if 2 * count >= found.total()]
    prefix, suffix = max(marked, default=("", ""))
    return Style(decimal, prefix, suffix, shown=shown)


def parse(cells: Sequence[str], style: Style, gap_words: Collection[str]) -> tuple[Array, Array]:
    """The values, NaN where there is none, and the places of cells that are not even gaps."""
    joined = "".join(cells)
    if "_" not in joined and not gap_words and (style.decimal == "." or "." not in joined):
        plain = cells if style.decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.array([float(cell or "nan") for cell in plain]), np.zeros(0, int)
        except ValueError:
            pass
    known = {cell: _value(cell, style, gap_words) for cell in set(cells)}
    values = [known[cell] for cell in cells]
    return np.array(values, float), np.flatnonzero([value is None for value in values])


def _value(cell: str, style: Style, gap_words: Collection[str]) -> float | None:
    if is_gap(cell, gap_words):
        return math.nan
    if "_" not in cell and (style.decimal == "." or "." not in cell):
        try:
            return float(cell if style.decimal == "." else cell.replace(",", "."))
        except ValueError:
            pass
    parts = parts_of(cell)
    if parts is None or style.decimal not in parts.decimals:
        return None
    own = (parts.prefix.strip(), parts.suffix.strip())
    is_alike = own in (("", ""), (style.prefix.strip(), style.suffix.strip()))
    return parts.value(style.decimal) if is_alike else None
