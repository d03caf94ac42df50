"""What an array's columns and rows are, told from its labels and its observed values alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tlals_core.data.columns.fields import Field, names_an_identifier, names_quantities
from tlals_core.data.columns.kinds import MEASURED, Kinds, checked_kinds, kind_of
from tlals_core.data.columns.rows import Rows, find_rows
from tlals_core.data.columns.times import Times, are_years
from tlals_core.data.unpacked import Unpacked
from tlals_core.fitting.markers import Suspect, listed, on_suspects, suspects_in
from tlals_core.fitting.ordering import ordered_positions
from tlals_core.fitting.slices import Slices
from tlals_core.fitting.units import MOST_VARIABLES, Units, are_unlike
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.support.array_checks import ALL_MISSING
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError
from tlals_core.support.notes import Note

MOST_TEXT_CODES = 12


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
        self._idle_lines: list[tuple[int, Mask]] = []
        self._notes: list[Note] = []
        self.is_over_years = self._is_over_years(names)
        if self._is_one_quantity(names):
            kind = {self._stated.get(name) for name in names}.pop()
            self.is_table, names, self._stated = False, ("",), {"": kind} if kind else {}
        elif not self.is_table:
            self._leave_out_dead_slices()
        is_named = self.is_table or data.labels or any(names) or self._stated
        self.fields = self._read(names) if is_named else []
        self.suspects = self._set_markers_aside() if self.is_table or data.labels else []
        self.along = self._time_mode()
        self.rows = self._find_rows()
        self.kinds = [self._kind(place, field) for place, field in enumerate(self.fields)]
        if self.fields and not set(self.kinds) & set(MEASURED):
            raise InputError("No column holds measurements, so there is nothing to fill from.")
        if self.rows.named_by:
            self._leave_out_unmeasured_subjects()

    def _as_stated(self, field: Field) -> Field:
        kind = self._stated.get(field.name)
        if kind in MEASURED:
            raise InputError(f"{field.name} holds no measurements, so it cannot be a {kind}.")
        return replace(field, kind=kind)

    def _is_over_years(self, names: Sequence[str]) -> bool:
        across = self._data.coordinates[-1]
        if not self.is_table or across is None or len(names) < 3:
            return False
        return self._data.time_mode == self.unread.ndim - 1 or are_years(across)

    def _is_one_quantity(self, names: Sequence[str]) -> bool:
        """Years or wavelengths across. Of those, one with no values lies between its neighbours."""
        if (
            not self.is_table
            or self.unread.ndim != 2
            or len({self._stated.get(name) for name in names}) > 1
        ):
            return False
        is_empty, across = np.asarray(self.unread.all(axis=0)), self._data.coordinates[1]
        if self.is_over_years:
            self._leave_out(0, np.asarray(self.unread.all(axis=1)))
        elif not is_empty.any() or self._stated or not self._is_smooth_across(names):
            return False
        places = np.arange(len(names)) if across is None else across
        seen = places[~is_empty]
        self._leave_out(1, (places < seen.min()) | (places > seen.max()))
        return True

    def _is_smooth_across(self, names: Sequence[str]) -> bool:
        across = self._data.coordinates[1]
        if across is None and names != tuple(map(str, range(len(names)))):
            return False
        return not self._are_unlike(1) and ordered_positions(self._source, 1, across) is not None

    @cached_property
    def _source(self) -> Blocks:
        values = np.where(self.unread, 0, self._data.values).astype(float)
        values /= Units.holding(np.abs(values).max()).size
        return Blocks.whole(Block.of(values, ~self.unread, self.unread))

    def _leave_out_dead_slices(self) -> None:
        """In an array that is no table, slices may still be quantities of their own."""
        shape = self.unread.shape
        for mode, name in enumerate(self._data.names) if len(shape) > 1 else ():
            labels = self._data.slice_names(mode)
            is_text = labels is not None and labels.dtype.kind in "OUST"
            is_last = mode == len(shape) - 1 and shape[mode] <= min(MOST_VARIABLES, shape[0])
            if mode == self._data.time_mode or not (is_text or is_last):
                continue
            is_empty = np.asarray(self.unread.all(tuple(set(range(len(shape))) - {mode})))
            if is_empty.any() and (names_quantities(name) or self._are_unlike(mode)):
                self._leave_out(mode, is_empty)

    def _leave_out_unmeasured_subjects(self) -> None:
        rows = self.rows
        own = [f.is_known for f, k in zip(self.fields, self.kinds, strict=True) if k in MEASURED]
        has_none = np.bincount(rows.series, np.any(own, axis=0)) == 0
        if has_none.any():
            firsts = np.unique(rows.series, return_index=True)[1][has_none]
            names = [" ".join(_text(f.values[row]) for f in rows.named_by) for row in firsts]
            self._idle_lines.append((0, has_none[rows.series]))
            self._notes.append(_on_empty("subject", names))

    def _are_unlike(self, mode: int) -> bool:
        return are_unlike(Slices.of(self._source, mode, lambda part: part.values))

    def _leave_out(self, mode: int, chosen: Mask) -> None:
        if not chosen.any():
            return
        self._idle_lines.append((mode, chosen))
        own, noun = self._data.slice_names(mode), self._data.names[mode]
        if mode == 0 and (texts := [field.values for field in self._labels if field.is_text]):
            own, noun = texts[0], "row"
        names = [_text(place if own is None else own[place]) for place in np.flatnonzero(chosen)]
        if self.unread.ndim == 2 and noun.startswith("mode "):
            noun = ("row", "column")[mode]
        self._notes.append(_on_empty("slice" if noun.startswith("mode ") else noun, names))

    def _read(self, names: Sequence[str]) -> list[Field]:
        values = self._data.values
        seen = np.where(self.unread, np.nan, values)
        columns = seen.reshape(-1, len(names)).T
        return [
            Field(name, column, self._stated.get(name), self._data.units)
            for name, column in zip(names, columns, strict=True)
        ]

    def _set_markers_aside(self) -> list[Suspect]:
        found = [
            (place, suspect)
            for place, field in enumerate(self.fields)
            if field.kind in (None, *MEASURED) and field.kind != "category"
            for suspect in suspects_in(field.known, field.name)
        ]
        glaring = {float(suspect.value) for _, suspect in found if suspect.is_glaring}
        if not glaring:
            return [suspect for _, suspect in found]
        fields, unread = list(self.fields), self.unread.copy()
        for place, suspect in found:
            if float(suspect.value) in glaring:
                is_marker = fields[place].values == suspect.value
                values = np.where(is_marker, np.nan, fields[place].values)
                fields[place] = replace(fields[place], values=values)
                unread.reshape(-1, len(fields))[:, place] |= is_marker
        if not unread.all():
            self.fields, self.unread = fields, unread
        return [suspect for _, suspect in found]

    def _time_mode(self) -> int:
        if self.is_over_years:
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
        return "subject" if field in rows.named_by else None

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
        for mode, chosen in self._idle_lines:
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
            own = [f.values for f, k in zip(self.fields, self.kinds, strict=True) if k in MEASURED]
            found[0] = rows.coordinates(np.stack(own, axis=1))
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
        notes = [*self._notes, *on_suspects(self.suspects, left_out=True)]
        notes += [_on_empty("column", empty)] if empty else []
        return notes + [on_text(field.name) for field in self._labels if is_gappy_text(field)]


def _text(label: object) -> str:
    return str(label).removesuffix(".0")


def _is_identifier(field: Field) -> bool:
    return names_an_identifier(field.name) and field.is_whole and bool(field.known.size)


def is_gappy_text(field: Field) -> bool:
    """A few words that recur, and some empty cells."""
    if not field.is_text or field.kind or not 0.5 < field.is_known.mean() < 1:
        return False
    return 2 <= len(set(field.known)) <= min(MOST_TEXT_CODES, len(field.known) / 3)


def on_text(name: str) -> Note:
    option = f"pass kinds={{{name!r}: 'category'}}, or --kind {name}=category to the command"
    finding = f"The column {name} holds text, so its empty cells stay empty."
    return Note.of("text_gaps", finding, f"To have them filled, {option}.", name)


def _on_empty(noun: str, names: Sequence[str]) -> Note:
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
