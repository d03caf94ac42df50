"""Whether the rows and columns of an array are alike, and which empty ones must stay so."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tlals_core.data.columns.fields import Field, names_quantities
from tlals_core.data.columns.remarks import on_empty
from tlals_core.data.columns.rows import Rows
from tlals_core.data.columns.times import are_years
from tlals_core.data.unpacked import Unpacked
from tlals_core.fitting.ordering import ordered_positions
from tlals_core.fitting.slices import Slices
from tlals_core.fitting.units import MOST_VARIABLES, Units, are_unlike
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.support.arrays import Mask
from tlals_core.support.notes import Note

LIKE_SIZES, UNLIKE_SIZES = 3.0, 100.0  # the largest value over the least


class Lines:
    """`left_out` has a mode, and the slices along it that have nothing to be filled from."""

    def __init__(self, data: Unpacked, unread: Mask, labels: Sequence[Field]) -> None:
        self._data, self._unread, self._labels = data, unread, labels
        self.left_out: list[tuple[int, Mask]] = []
        self.notes: list[Note] = []

    @property
    def run_over_years(self) -> bool:
        """Whether the names of the columns are years or dates."""
        across = self._data.coordinates[-1]
        if not self._data.is_table or across is None or len(across) < 3:
            return False
        return self._data.time_mode == self._unread.ndim - 1 or are_years(across)

    @cached_property
    def are_series(self) -> bool:
        """Whether each row of a table is one quantity, in a size of its own."""
        if not self._data.is_table or self._unread.ndim != 2 or self._unread.shape[1] < 3:
            return False
        return self.run_over_years or (self._data.time_mode is None and self._rows_differ_in_size())

    def _rows_differ_in_size(self) -> bool:
        """Far more than the columns do, as the sales of large and small firms by month."""
        has_some = (~self._unread).sum(axis=1) >= 3
        values, seen = self._data.values[has_some].astype(float), ~self._unread[has_some]
        low = values.min(axis=1, where=seen, initial=np.inf)
        high = values.max(axis=1, where=seen, initial=-np.inf)
        if len(low) < 3 or low.min() < 0 or np.mean(high <= LIKE_SIZES * low) < 0.8:
            return False
        return bool(np.quantile(low, 0.9) > UNLIKE_SIZES * np.quantile(high, 0.1, method="lower"))

    def hold_one_quantity(self, names: Sequence[str], has_kinds: bool) -> bool:
        """Years or wavelengths across. Of those, one with no values lies between its neighbours."""
        is_empty, across = np.asarray(self._unread.all(axis=0)), self._data.coordinates[1]
        if self.are_series:
            self._leave_out(0, np.asarray(self._unread.all(axis=1)))
        elif not is_empty.any() or has_kinds or not self._is_smooth_across(names):
            return False
        if across is None and self.are_series:
            self._leave_out(1, is_empty)
        else:
            places = np.arange(len(names)) if across is None else across
            seen = places[~is_empty]
            self._leave_out(1, (places < seen.min()) | (places > seen.max()))
        return True

    def leave_out_dead_slices(self) -> None:
        """In an array that is no table, slices may still be quantities of their own."""
        shape = self._unread.shape
        for mode, name in enumerate(self._data.names) if len(shape) > 1 else ():
            labels = self._data.slice_names(mode)
            is_text = labels is not None and labels.dtype.kind in "OUST"
            is_last = mode == len(shape) - 1 and shape[mode] <= min(MOST_VARIABLES, shape[0])
            if mode == self._data.time_mode or not (is_text or is_last):
                continue
            is_empty = np.asarray(self._unread.all(tuple(set(range(len(shape))) - {mode})))
            if is_empty.any() and (names_quantities(name) or self._are_unlike(mode)):
                self._leave_out(mode, is_empty)

    def leave_out_unmeasured_subjects(self, rows: Rows, measured: Sequence[Field]) -> None:
        has_none = np.bincount(rows.series, np.any([f.is_known for f in measured], axis=0)) == 0
        if has_none.any():
            firsts = np.unique(rows.series, return_index=True)[1][has_none]
            names = [" ".join(_text(f.values[row]) for f in rows.named_by) for row in firsts]
            self.left_out.append((0, has_none[rows.series]))
            self.notes.append(on_empty("subject", names))

    def _is_smooth_across(self, names: Sequence[str]) -> bool:
        across = self._data.coordinates[1]
        if across is None and not all(map(str.isdecimal, names)):
            return False
        return not self._are_unlike(1) and ordered_positions(self._source, 1, across) is not None

    @cached_property
    def _source(self) -> Blocks:
        values = np.where(self._unread, 0, self._data.values).astype(float)
        values /= Units.holding(np.abs(values).max()).size
        return Blocks.whole(Block.of(values, ~self._unread, self._unread))

    def _are_unlike(self, mode: int) -> bool:
        return are_unlike(Slices.of(self._source, mode, lambda part: part.values))

    def _leave_out(self, mode: int, chosen: Mask) -> None:
        if not chosen.any():
            return
        self.left_out.append((mode, chosen))
        own, noun = self._data.slice_names(mode), self._data.names[mode]
        if mode == 0 and (texts := [field.values for field in self._labels if field.is_text]):
            own, noun = texts[0], "row"
        names = [_text(place if own is None else own[place]) for place in np.flatnonzero(chosen)]
        if self._unread.ndim == 2 and noun.startswith("mode "):
            noun = ("row", "column")[mode]
        self.notes.append(on_empty("slice" if noun.startswith("mode ") else noun, names))


def _text(label: object) -> str:
    return str(label).removesuffix(".0")
