"""Observed entries in standard units, with what is known of each mode. Every fit takes one."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tlals_core.fitting.limits import natural_limits
from tlals_core.fitting.ordering import ordered_positions
from tlals_core.fitting.request import Request
from tlals_core.fitting.slices import Slices, extremes
from tlals_core.fitting.time.timeline import Timeline
from tlals_core.fitting.units import MOST_VARIABLES, Units, are_unlike, offset_of
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.support.array_checks import ALL_MISSING
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

FEWEST_IN_COLUMN, FEWEST_TIMES = 8, 12
WELL_FILLED, MANY_IN_COLUMN = 0.2, 100  # for a wide table to be told from a matrix of ratings
SINGLE_PRECISION_FROM = 100_000  # entries
SINGLE_PRECISION_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Labels:
    """What a container says of its entries. See `Unpacked` for the others.

    Attributes
    ----------
    time_mode : the mode whose coordinates are dates or durations, in seconds. They may repeat
    leaders : where several columns stand for one value, the first of them for each column
    unlimited : the columns that have no natural limits
    series_mode : a mode whose slices are separate series, which may differ in size however short
    time_span : the number of modes, from `time_mode` on, that time has been folded into
    """

    held_as: Literal["array", "blocks", "list"]
    coordinates: Sequence[Array | None]
    names: Sequence[str]
    is_table: bool = False
    time_mode: int | None = None
    leaders: Array | None = None
    unlimited: Mask | None = None
    time_span: int = 1
    series_mode: int | None = None

    @staticmethod
    def unnamed(held_as: Literal["array", "blocks", "list"], order: int) -> "Labels":
        return Labels(held_as, [None] * order, [f"mode {mode + 1}" for mode in range(order)])


@dataclass(frozen=True, eq=False)
class Problem:
    """`given` has the values as they came, and `source` the same in `units`.

    `slices` describes them over `units.size`, by column where columns have their own units.
    """

    given: Partitioned
    source: Partitioned
    units: Units
    labels: Labels
    extremes: Counter[Any]
    slices: Slices | None = None

    @staticmethod
    def of(given: Partitioned, labels: Labels, request: Request | None = None) -> "Problem":
        """Only a fit that learns gets centred values: the paper's takes them as they are."""
        found = given.parts.total(lambda part: extremes(part.flat(part.values)))
        if not found:
            raise InputError(ALL_MISSING)
        units, slices = Units.holding(max(abs(float(value)) for value in found)), None
        dtype = given.dtype
        if request and request.learns:
            slices = _columns(given, units, labels)
            units = Units(units.size, slices.mode, offset_of(slices), slices.spread)
            is_large = isinstance(given, Blocks) and math.prod(given.shape) >= SINGLE_PRECISION_FROM
            is_rough = request.options.tol >= SINGLE_PRECISION_TOLERANCE
            dtype = np.dtype(np.float32 if is_large and is_rough else float)
        if request and request.bounds:
            low, high = (np.full(len(units.scale), end) for end in request.bounds)
            units = replace(units, low=low, high=high)
        elif slices:
            low, high = natural_limits(given, slices, units.size, labels.unlimited)
            units = replace(units, low=low, high=high)
        source = given.with_values(lambda part: units.of_part(part).astype(dtype, copy=False))
        return Problem(given, source, units, labels, found, slices)

    @cached_property
    def positions(self) -> list[Array | None]:
        """Where the slices lie, for each mode that has an order."""
        coordinates = self.labels.coordinates
        return [ordered_positions(self.source, mode, at) for mode, at in enumerate(coordinates)]

    @property
    def time_mode(self) -> int | None:
        """With no dates, an axis so named, a table's rows or a matrix's long side may be time."""
        shape, labels = self.source.shape, self.labels
        named = (mode for mode, name in enumerate(labels.names) if name.lower() == "time")
        mode = next(named, None) if labels.time_mode is None else labels.time_mode
        if mode is None and (labels.is_table or len(shape) <= 2):
            mode = 0 if labels.is_table else int(np.argmax(shape))
        return (
            None if mode is None or mode == self.units.mode or shape[mode] < FEWEST_TIMES else mode
        )

    @cached_property
    def timeline(self) -> Timeline | None:
        labels, mode = self.labels, self.labels.time_mode
        if labels.time_span == 1:
            mode = self.time_mode
            if mode is None or (labels.time_mode is None and self.positions[mode] is None):
                return None
        assert mode is not None
        times = labels.coordinates[mode] if labels.time_mode == mode else self.positions[mode]
        return Timeline(self.source.shape, mode, labels.time_span, times)

    @cached_property
    def observed_range(self) -> tuple[Array, Array]:
        """Of each column, or of all the values."""
        if self.slices:
            return self.units.size * self.slices.low, self.units.size * self.slices.high
        return np.array([min(self.extremes)], float), np.array([max(self.extremes)], float)

    @property
    def least(self) -> Array:
        """The lowest observed value of each column, in standard units."""
        columns = [np.arange(len(self.units.scale))] * len(self.source.shape)
        low = self.observed_range[0]
        return self.units.standard(np.where(np.isfinite(low), low, 0), columns)

    @property
    def standard_over_own(self) -> float:
        """The norm of the values less their offsets, over that of the values."""
        if not (slices := self.slices):
            return 1.0
        squares = float(slices.squares.sum())
        return math.sqrt(squares / (squares + float(slices.count @ slices.mean**2) or 1.0))

    def array(self, source: Partitioned | None = None) -> Block | None:
        """All of the source, or of some of its entries, if the caller gave an array in memory."""
        source = source or self.source
        is_array = self.labels.held_as == "array"
        return source.in_memory if is_array and isinstance(source, Blocks) else None


def _columns(given: Partitioned, units: Units, labels: Labels) -> Slices:
    """The slices that have their own units, or else the whole tensor as one."""
    shape = given.shape

    def along(mode: int | None) -> Slices:
        return Slices.of(given, mode, units.of_part)

    if labels.is_table and len(shape) > labels.time_span:
        return along(len(shape) - 1)
    modes = [
        m for m, n in enumerate(shape) if given.count >= FEWEST_IN_COLUMN * n > FEWEST_IN_COLUMN
    ]
    modes += [] if labels.series_mode is None else [labels.series_mode]
    first = labels.time_mode
    in_time = range(0) if first is None else range(first, first + labels.time_span)
    for mode in reversed(modes):
        if mode not in in_time and are_unlike(own := along(mode)):
            return own
    is_tall = len(shape) == 2 and 1 in modes and 1 not in in_time and shape[0] > shape[1]
    is_well_known = given.share >= WELL_FILLED and given.count >= MANY_IN_COLUMN * shape[-1]
    if is_tall and (is_well_known or shape[1] <= MOST_VARIABLES):
        scaled = given.with_values(units.of_part)
        if ordered_positions(scaled, 1, None) is None:
            return along(1)
    return along(None)
