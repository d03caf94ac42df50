"""A named column, and what its name says of it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlals_core.support.arrays import Array, Mask

_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?id|no\.|nr\.?|#|unnamed: 0)|No|.*[a-z]I[dD]")
_QUANTITIES = re.compile(
    r"column|var(iable)?|param(eter)?|measure(ment)?|metric|quantity|indicator|pollutant|analyte",
    re.IGNORECASE,
)
_INVISIBLE = re.compile("[\x00\u00ad\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True, eq=False)
class Field:
    """`values` are floats, dates, durations, or strings with "" for none.

    `kind` is what the user has said that it holds, if anything.
    """

    name: str
    values: Array
    kind: str | None = None
    units: str = ""

    @property
    def is_numbers(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    @cached_property
    def is_known(self) -> Mask:
        return np.asarray(self.values != "" if self.is_text else ~np.isnan(self.values))

    @cached_property
    def known(self) -> Array:
        return self.values[self.is_known]

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numbers and bool((self.known == np.rint(self.known)).all())

    @cached_property
    def words(self) -> str:
        """The name in lower case, with single spaces: "WindDir_10m" is "wind dir 10 m"."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|I[dD]\b)", " ", self.name)
        return " ".join(re.findall(r"[^\W\d_]+|\d+|[°%]", parted.lower()))

    def mentions(self, pattern: str) -> bool:
        """Whether whole words of the name match."""
        return bool(re.search(rf"(?:^| )(?:{pattern})(?: |$)", self.words))


def names_an_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name))


def names_quantities(name: str) -> bool:
    """Whether the labels under this name are those of different quantities, as columns are."""
    return bool(_QUANTITIES.fullmatch(re.sub(r"(?i)[ _]?(name|code|id)$", "", name)))


def plain_label(text: str) -> str:
    """Labels that look the same are the same, whatever their spaces and accents are made of."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())
