"""A whole table on its way into a fit and out of it, column by column."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tlals_core.data.columns.codes import Code
from tlals_core.network.model import Model
from tlals_core.support.arrays import Array, Mask, Shape


@dataclass(frozen=True, eq=False)
class Coding:
    """`codes` are by column of the data, and lack those that are not fitted.

    An array that is no table is one column. `guides` are further columns, which only help the fit.
    """

    shape: Shape
    is_table: bool
    codes: Mapping[int, Code]
    guides: Sequence[Array] = field(default_factory=list)

    @cached_property
    def sources(self) -> Array:
        """For each column of the fit but the guides, the data's column."""
        return np.repeat(list(self.codes), [code.width for code in self.codes.values()])

    @cached_property
    def leaders(self) -> Array:
        own = np.searchsorted(self.sources, self.sources)
        return np.append(own, len(own) + np.arange(len(self.guides)))

    @property
    def is_widened(self) -> bool:
        return len(self.leaders) > len(self.codes)

    @property
    def fits_a_table(self) -> bool:
        return self.is_table or self.is_widened

    @property
    def keeps_values(self) -> bool:
        return not self.guides and all(code.keeps_values for code in self.codes.values())

    @property
    def keeps_shape(self) -> bool:
        return not self.is_widened and len(self.codes) == (self.shape[-1] if self.is_table else 1)

    def places(self) -> Iterator[tuple[int, Code, range]]:
        """Each fitted column of the data, its code, and its columns in the fit."""
        start = 0
        for column, code in self.codes.items():
            yield column, code, range(start, start := start + code.width)

    def columns(self, data: Array) -> Array:
        """A view with the columns first."""
        return np.moveaxis(data, -1, 0) if self.is_table else data[None]

    def parts(self, fitted: Array, places: range) -> list[Array]:
        return [fitted[..., place] for place in places] if self.fits_a_table else [fitted]

    def encoded(self, values: Array, unread: Mask) -> Array:
        if self.keeps_shape and self.keeps_values:
            return values
        columns = self.columns(np.where(unread, 0, values))
        parts = [part for c, code in self.codes.items() for part in code.encoded(columns[c])]
        dtype = np.float32 if values.dtype == np.float32 else np.float64
        return np.stack([*parts, *self.guides], -1, dtype=dtype) if self.fits_a_table else parts[0]

    def marked(self, mask: Mask) -> Mask:
        """A mask of the data as one of the fit. No guide is marked."""
        if self.keeps_shape:
            return mask
        own = np.moveaxis(self.columns(mask)[self.sources], 0, -1)
        return np.concatenate([own, np.zeros((*own.shape[:-1], len(self.guides)), bool)], axis=-1)

    def decoded(self, fitted: Array) -> Array:
        """With NaN in the columns that were not fitted."""
        if not self.fits_a_table:
            return self.codes[0].decoded([fitted])
        values = np.full(self.shape, np.nan, fitted.dtype)
        for column, code, places in self.places():
            self.columns(values)[column] = code.decoded(self.parts(fitted, places))
        return values

    def in_full_width(self, model: Model) -> Model:
        """A model of some columns as one of all, with zeros in the others."""

        def padded(rows: Array) -> Array:
            full = np.zeros((self.shape[-1], *rows.shape[1:]), rows.dtype)
            full[self.sources] = rows
            return full

        if self.keeps_shape:
            return model
        readout = model.readout
        if readout and readout.mode == len(self.shape) - 1:
            offset, low, high = map(padded, (readout.offset, readout.low, readout.high))
            readout = replace(readout, offset=offset, low=low, high=high)
        factors = [*model.factors[:-1], padded(model.factors[-1])]
        return replace(model, factors=factors, readout=readout)
