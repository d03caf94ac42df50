"""What filling does to a table, in terms that any format can write."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tlals_core.data.files.base import counted
from tlals_core.data.files.labelling import flag_name
from tlals_core.data.files.tables.columns import Column
from tlals_core.support.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Changes:
    """`values` and `flags` cover the table's own rows, and then the `added` ones.

    Attributes
    ----------
    columns : all of the table's
    values : NaN where a cell stays as it is
    flags : where each column was filled, if that is to be written
    copies : for each column of labels, the rows whose labels the added rows get
    """

    columns: Sequence[Column]
    values: Mapping[Column, Array] = field(default_factory=dict)
    flags: Mapping[Column, Mask] = field(default_factory=dict)
    copies: Mapping[Column, Array] = field(default_factory=dict)
    added: int = 0

    @property
    def own_rows(self) -> int:
        return len(self.columns[0].values)

    @property
    def notes(self) -> list[str]:
        note = f"{counted(self.added, 'row')} for entries that had none went to the end."
        return [note] * bool(self.added)

    def fills(self, column: Column) -> Iterator[tuple[int, float]]:
        rows = np.flatnonzero(~np.isnan(self.values[column]))
        return zip(rows.tolist(), self.values[column][rows].tolist(), strict=True)

    def flag_name(self, column: Column) -> str:
        return flag_name(column.name, [other.name for other in self.columns])

    def frame(self, *, with_flags: bool = True) -> Any:
        """The whole table as a DataFrame, with the fills in it."""
        import pandas as pd

        found = {}
        for column in self.columns:
            if column.kind != "empty" or column.has_name:
                found[column.name] = self._filled(column)
            if with_flags and column in self.flags:
                found[self.flag_name(column)] = self.flags[column].astype(np.int8)
        return pd.DataFrame(found)

    def _filled(self, column: Column) -> Any:
        import pandas as pd

        rows = np.append(np.arange(self.own_rows), self.copies.get(column, np.full(self.added, -1)))
        is_exact = column.exact is not None and np.isnan(self.values.get(column, np.nan)).all()
        own = pd.Series(column.exact if is_exact else column.typed)
        own = own.reindex(rows).reset_index(drop=True)
        if is_exact or column.kind != "number":
            return own
        if column in self.values:
            own = own.mask(~np.isnan(self.values[column]), column.rounded(self.values[column]))
        if column.words is not None:
            return own.map(dict(enumerate(column.words)))
        known = own.dropna()
        is_whole = not column.style.shown and ((known % 1 == 0) & (known.abs() < 2**53)).all()
        return own.astype("Int64") if is_whole else own
