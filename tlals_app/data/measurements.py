"""One array of a file, with its named axes."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tlals_core import InputError
from tlals_core.data.containers import unpack
from tlals_core.data.files import DataFile
from tlals_core.data.files.labelling import labelled
from tlals_core.support.arrays import Array

_DOWN = ("y", "lat", "latitude", "northing")
_ACROSS = ("x", "lon", "longitude", "easting")


@dataclass(frozen=True, eq=False)
class Axis:
    """`labels` are numbers, dates or text. An axis that has none is counted from 1."""

    name: str
    labels: Array
    units: str = ""

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def title(self) -> str:
        return f"{self.name} ({self.units})" if self.units else self.name

    @cached_property
    def is_scale(self) -> bool:
        """Whether the labels can be plotted as they are."""
        if self.labels.dtype.kind not in "iufM":
            return False
        later, earlier = self.labels[1:], self.labels[:-1]
        return bool((later > earlier).all() or (later < earlier).all())

    @property
    def runs_upwards(self) -> bool:
        return self.name.lower() in _DOWN[1:] and self.is_scale and self.labels[0] < self.labels[-1]

    def label(self, index: int) -> str:
        label = self.labels[index]
        if self.labels.dtype.kind == "M":
            text = str(label.astype("M8[s]")).removeprefix("1970-01-01T").removesuffix("T00:00:00")
            return text.replace("T", " ").removesuffix(":00")
        return f"{label:.7g}" if self.labels.dtype.kind == "f" else str(label)[:60]

    def place(self, index: int) -> str:
        """Dates and names speak for themselves."""
        name = self.name if self.labels.dtype.kind in "iuf" else ""
        name += " =" * name[-1:].isdigit()
        return f"{name} {self.label(index)} {self.units}".strip()


class Measurements:
    def __init__(self, file: DataFile, name: str) -> None:
        self.id, self.file, self.name = uuid.uuid4().hex, file, name
        self.data = file.read(name)
        self.unpacked = unpack(self.data)
        self.values: Array = self.unpacked.values
        if np.isinf(self.values).any():
            raise InputError(f"The array {name} holds infinity. Put NaN there, to have it filled.")
        array = labelled(self.data)
        self.units = str(array.attrs.get("units", ""))
        self.axes = [_axis(array, mode) for mode in range(array.ndim)]

    @property
    def long_modes(self) -> list[int]:
        return [mode for mode, axis in enumerate(self.axes) if len(axis) > 1] or [0]

    @cached_property
    def has_own_units(self) -> bool:
        """Whether the last axis is named columns, which cannot share a colour scale."""
        return self.unpacked.is_table and self.axes[-1].labels.dtype.kind not in "iufM"

    @cached_property
    def first_column(self) -> int:
        """The first that has both gaps and values."""
        gaps = np.isnan(self.values).reshape(-1, self.values.shape[-1])
        return int((gaps.any(axis=0) & ~gaps.all(axis=0)).argmax())

    def is_map(self, down: int | None, across: int) -> bool:
        """Whether a slice over these modes should have square cells."""
        names = [self.axes[mode].name.lower() for mode in (down, across) if mode is not None]
        return len(names) == 2 and all(name in _DOWN + _ACROSS for name in names)

    def first_view(self) -> tuple[int | None, int, int]:
        """The modes to show down and across a slice, and the mode of the series."""
        modes, names = self.long_modes, [axis.name.lower() for axis in self.axes]
        if len(modes) == 1:
            return None, modes[0], modes[0]
        by_length = sorted(modes, key=lambda mode: (len(self.axes[mode]), mode))
        down = next((mode for mode in modes if names[mode] in _DOWN), None)
        across = next((mode for mode in modes if names[mode] in _ACROSS), None)
        if down is not None and across is not None:
            rest = [mode for mode in by_length if mode not in (down, across)]
            return down, across, rest[-1] if rest else across
        times = [mode for mode in modes if self.axes[mode].labels.dtype.kind == "M"]
        if times or len(modes) == 2:
            across = (times or by_length)[-1]
            return next(mode for mode in modes if mode != across), across, across
        down, across = sorted(by_length[-2:])
        return down, across, by_length[-3]


def _axis(array: Any, mode: int) -> Axis:
    dim = array.dims[mode]
    name = str(dim).replace("mode ", "axis ") if str(dim) == f"mode {mode + 1}" else str(dim)
    if dim in array.coords:
        return Axis(name[:60], array[dim].values, str(array[dim].attrs.get("units", ""))[:30])
    return Axis(name[:60], np.arange(1, array.shape[mode] + 1))
