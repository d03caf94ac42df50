"""What the user has said of a table's columns."""

from collections.abc import Mapping, Sequence

import numpy as np

from tlals_core.data.columns.fields import plain_label
from tlals_core.data.columns.kinds import checked_kinds
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.tables.columns import Column
from tlals_core.support.errors import InputError


def stated_kinds(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """Those for these columns, by their own names. Others may be for another sheet."""
    own = {plain_label(name).casefold() for name in names}
    given = _given_kinds(names, reading).items()
    return checked_kinds({n: k for n, k in given if plain_label(n).casefold() in own}, names, ())


def check_named(names: Sequence[str], reading: Reading) -> None:
    """That each column that the user has named is among these."""
    try:
        checked_kinds(_given_kinds(names, reading), names, ())
    except InputError as error:
        raise UnclearText(str(error), "kinds" if reading.kinds else "labels") from None


def _given_kinds(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """The user may also give a column's number, counted from 1."""
    given = dict.fromkeys(reading.labels, "label") | dict(reading.kinds)
    numbers = {str(place): name for place, name in enumerate(names, 1) if str(place) not in names}
    return {numbers.get(name, name): kind for name, kind in given.items() if name}


def blank_column(place: int, name: str, kinds: Mapping[str, str], has_name: bool = True) -> Column:
    stated = kinds.get(name)
    is_label = stated in ("label", "time", "subject")
    return Column(place, name, "empty", np.zeros(0), is_label, has_name, stated=stated)
