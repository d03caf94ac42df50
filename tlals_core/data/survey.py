"""What an array's columns and rows are, told from its labels and its observed values alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tlals_core.data.columns.fields import Field, names_an_identifier
from tlals_core.data.columns.gap_markers import without_markers
from tlals_core.data.columns.kinds import MEASURED, Kinds, checked_kinds, kind_of
from tlals_core.data.columns.remarks import on_empty, on_labels, on_scarce
from tlals_core.data.columns.rows import Rows, find_rows
from tlals_core.data.columns.times import Times
from tlals_core.data.lines import Lines
from tlals_core.data.unpacked import Unpacked
from tlals_core.fitting.markers import Suspect, listed, on_suspects
from tlals_core.support.array_checks import ALL_MISSING
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError
from tlals_core.support.notes import Note


class Survey:
    """An array that is no table is one column. One with no name is taken as it is.

    Attributes
    ----------
    fields, kinds : of each column of the values
    unread : the entries that were given as such, and glaring gap markers
    idle : what is neither read nor filled: times, labels, and what has nothing to go by
    along : the mode that is time, or stands in for it
    """

    def __init__(self, data: Unpacked, unread: Mask, kinds: Kinds | None = None) -> None:
        if unread.all():
            raise InputError(ALL_MISSING)
        self._data, self.unread = data, unread
        self._labels = data.labels() if data.labels else []
        self.is_table, names = data.is_table, data.columns or ("",)
        if kinds and not isinstance(kinds, str) and not data.columns and unread.ndim == 2:
            self.is_table, names = True, tuple(map(str, range(unread.shape[1])))
        self._stated = checked_kinds(kinds, [*(f.name for f in self._labels), *names], names)
        self._labels = [self._as_stated(field) for field in self._labels]
        self._lines = lines = Lines(data, unread, self._labels)
        own = {self._stated.get(name) for name in names}
        is_plain = self.is_table and unread.ndim == 2 and len(own) == 1
        if is_plain and lines.hold_one_quantity(names, has_kinds=bool(self._stated)):
            kind = own.pop()
            self.is_table, names, self._stated = False, ("",), {"": kind} if kind else {}
        elif not self.is_table:
            lines.leave_out_dead_slices()
        self.rows_are_series = lines.are_series and not self.is_table
        is_named = self.is_table or data.labels or any(names) or self._stated
        self.fields = self._read(names) if is_named else []
        self.suspects: list[Suspect] = []
        if self.is_table or data.labels:
            self.fields, self.unread, self.suspects = without_markers(self.fields, unread)
        self.along = self._time_mode()
        self.rows = self._find_rows()
        self.kinds = [self._kind(place, field) for place, field in enumerate(self.fields)]
        if self.fields and not set(self.kinds) & set(MEASURED):
            raise InputError("No column holds measurements, so there is nothing to fill from.")
        if self.rows.named_by:
            lines.leave_out_unmeasured_subjects(self.rows, self._measured)

    @property
    def _measured(self) -> list[Field]:
        return [f for f, kind in zip(self.fields, self.kinds, strict=True) if kind in MEASURED]

    def _as_stated(self, field: Field) -> Field:
        kind = self._stated.get(field.name)
        if kind in MEASURED:
            raise InputError(f"{field.name} holds no measurements, so it cannot be a {kind}.")
        return replace(field, kind=kind)

    def _read(self, names: Sequence[str]) -> list[Field]:
        values = self._data.values
        seen = np.where(self.unread, np.nan, values)
        columns = seen.reshape(-1, len(names)).T
        units = self._data.column_units
        return [
            Field(name, column, self._stated.get(name), units.get(name, self._data.units))
            for name, column in zip(names, columns, strict=True)
        ]

    def _time_mode(self) -> int:
        if self._lines.run_over_years or self.rows_are_series:
            return self.unread.ndim - 1
        if self._data.time_mode is not None:
            return self._data.time_mode
        names = [name.lower() for name in self._data.names]
        return next((m for m, n in enumerate(names) if n.startswith(("time", "date", "year"))), 0)

    def _find_rows(self) -> Rows:
        count, at = self.unread.shape[self.along], self._data.coordinates[self.along]
        rows = Rows(count)
        if self._data.labels and self.along == 0 and len(self.fields[0].values) == count:
            rows = find_rows([*self._labels, *self.fields], count)
            if all(self._role(field, rows) or not field.known.size for field in self.fields):
                rows = find_rows(self._labels, count)
        unread = [f.name for f in (*self._labels, *self.fields) if f.kind == "time"]
        if unread and not rows.times:
            raise InputError(f"{listed(unread)} cannot be read as times: give dates or numbers.")
        if rows.times or rows.named_by or at is None:
            return rows
        is_dated = self.along == self._data.time_mode
        return Rows(count, Times(np.rint(at * 1e6).astype("m8[us]") if is_dated else at, ()))

    def _role(self, field: Field, rows: Rows) -> str | None:
        if rows.times and field in rows.times.fields:
            return "time"
        return "subject" if any(field.name == own.name for own in rows.named_by) else None

    def _kind(self, place: int, field: Field) -> str:
        if role := self._role(field, self.rows):
            return role
        if not field.kind and _is_identifier(field) and not all(map(_is_identifier, self.fields)):
            return "label"
        shape = self.unread.shape[:-1] if self.is_table else self.unread.shape
        if self.along < len(shape):
            by_time = np.moveaxis(field.values.reshape(shape), self.along, -1)[..., self.rows.order]
            field = replace(field, values=by_time.ravel())
        return kind_of(field, is_column=self.is_table or bool(self._data.labels))

    @cached_property
    def idle(self) -> Mask:
        idle = np.zeros(self.unread.shape, bool)
        for mode, chosen in self._lines.left_out:
            np.moveaxis(idle, mode, 0)[chosen] = True
        if self.is_table:
            idle[..., [kind not in MEASURED for kind in self.kinds]] = True
        times = self.rows.times
        if times and times.fields:  # A row with no time and no value is no measurement.
            idle[np.isnan(times.values) & (self.unread | idle).reshape(len(idle), -1).all(1)] = True
        return idle

    @property
    def coordinates(self) -> list[Array | None]:
        found, rows = list(self._data.coordinates), self.rows
        if rows.named_by or (rows.times and rows.times.fields):
            found[0] = rows.coordinates(np.stack([f.values for f in self._measured], axis=1))
        return found

    @property
    def time_mode(self) -> int | None:
        return self.along if self.rows.times and self.rows.times.are_dates else None

    @property
    def by_name(self) -> dict[str, str]:
        """The kind of every column that has a name, with the labels first."""
        found = {f.name: self._role(f, self.rows) or "label" for f in self._labels}
        if found.get("index") == "label":
            del found["index"]
        if self.is_table or not self._data.is_table:
            return found | {f.name: k for f, k in zip(self.fields, self.kinds, strict=True)}
        return found | dict.fromkeys(self._data.columns, self.kinds[0])

    @property
    def notes(self) -> list[Note]:
        suspect = {one.column for one in self.suspects if one.low is None}
        empty = [
            field.name
            for field, kind in zip(self.fields, self.kinds, strict=True)
            if kind == "empty" and not field.kind and field.name not in suspect
        ]
        notes = [*self._lines.notes, *on_suspects(self.suspects, left_out=True)]
        notes += [on_empty("column", empty)] if empty else []
        notes += on_scarce(self._measured) if self.is_table else []
        return notes + on_labels(self._labels, bool(self.rows.times) or self.along > 0)


def _is_identifier(field: Field) -> bool:
    return names_an_identifier(field.name) and field.is_whole and bool(field.known.size)
