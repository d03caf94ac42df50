"""How a column of each kind goes into a fit, and how a possible value comes out of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.kinds import full_turn, have_an_order, highest
from tlals_core.support.arrays import Array

OFTEN_ZERO, TRACE = 0.2, 0.03
MOST_INDICATORS = 12
MOST_IN_INDICATORS = 30_000_000  # entries


@dataclass(frozen=True, eq=False)
class Code:
    """Any number from `low` to `high`. `fitted` has an array for each column of the fit.

    A fill that is within `negligible` of 0 is 0.
    """

    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False
    negligible: float = 0.0
    keeps_values: ClassVar[bool] = True
    is_category: ClassVar[bool] = False

    @property
    def width(self) -> int:
        return 1

    def encoded(self, values: Array) -> list[Array]:
        return [values]

    def decoded(self, fitted: Sequence[Array]) -> Array:
        values = fitted[0]
        if self.negligible:
            values = np.where(np.abs(values) < self.negligible, 0, values)
        if not self.is_whole:
            return np.asarray(np.clip(values, self.low, self.high))
        return np.asarray(np.clip(np.rint(values), np.ceil(self.low), np.floor(self.high)) + 0.0)

    def misses(self, true: Array, filled: Array) -> Array:
        return np.asarray(filled != true if self.is_category else np.abs(filled - true), float)

    def end(
        self, fitted: Sequence[Array], ends: Sequence[Array], share: float, misses: Array
    ) -> Array:
        """Of an interval. `ends` are the fit's own, and `misses` those on held-back values."""
        return self.decoded(ends)


@dataclass(frozen=True, eq=False, kw_only=True)
class Steps(Code):
    """Codes that are fitted as numbers. The nearest one is the fill."""

    codes: Array
    is_category = True

    def decoded(self, fitted: Sequence[Array]) -> Array:
        return self.codes[np.searchsorted((self.codes[1:] + self.codes[:-1]) / 2, fitted[0])]


@dataclass(frozen=True, eq=False, kw_only=True)
class Indicators(Code):
    """A column of 0 and 1 for each code. The highest is the fill."""

    codes: Array
    keeps_values = False
    is_category = True

    @property
    def width(self) -> int:
        return len(self.codes)

    def encoded(self, values: Array) -> list[Array]:
        return [(values == code).astype(np.float32) for code in self.codes]

    def decoded(self, fitted: Sequence[Array]) -> Array:
        return np.asarray(self.codes[np.argmax(fitted, axis=0)])

    def end(
        self, fitted: Sequence[Array], ends: Sequence[Array], share: float, misses: Array
    ) -> Array:
        chances = np.cumsum(np.maximum(fitted, 1e-9), axis=0)
        end = self.codes[np.argmax(chances >= share * chances[-1], axis=0)]
        return np.asarray((np.minimum if share < 0.5 else np.maximum)(end, self.decoded(fitted)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Arc(Code):
    """An angle from `low`, fitted as a number within half a `turn` of the `middle`."""

    turn: float
    middle: float
    keeps_values = False

    def encoded(self, values: Array) -> list[Array]:
        return [self.middle + self._shortest(values - self.middle)]

    def decoded(self, fitted: Sequence[Array]) -> Array:
        angles = np.rint(fitted[0]) if self.is_whole else fitted[0]
        # Twice, since a tiny negative number comes out as a whole turn.
        return np.asarray((angles - self.low) % self.turn % self.turn + self.low)

    def misses(self, true: Array, filled: Array) -> Array:
        return np.asarray(np.abs(self._shortest(filled - true)))

    def end(
        self, fitted: Sequence[Array], ends: Sequence[Array], share: float, misses: Array
    ) -> Array:
        """It may lie past 0 or 360, so that the low end is always the lower."""
        level = abs(2 * share - 1)
        ranked = np.append(np.sort(misses), self.turn / 2)
        width = ranked[min(math.ceil(level * len(ranked)), len(ranked)) - 1]
        return np.asarray(self.decoded(fitted) + math.copysign(width, share - 0.5))

    def _shortest(self, angles: Array) -> Array:
        return (angles + self.turn / 2) % self.turn - self.turn / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Circle(Arc):
    """An angle as its cosine and its sine."""

    @property
    def width(self) -> int:
        return 2

    def encoded(self, values: Array) -> list[Array]:
        radians = values * (2 * np.pi / self.turn)
        return [np.cos(radians), np.sin(radians)]

    def decoded(self, fitted: Sequence[Array]) -> Array:
        return super().decoded([np.arctan2(fitted[1], fitted[0]) * self.turn / (2 * np.pi)])


def code_for(field: Field, kind: str, bounds: tuple[float, float] | None, may_widen: bool) -> Code:
    """`may_widen` is whether the fit may get more columns than the data has."""
    low, high = bounds or (-math.inf, math.inf)
    if kind == "angle":
        turn = full_turn(field)
        mean = np.exp(2j * np.pi / turn * field.known).mean()
        middle, first = np.angle(mean) * turn / (2 * np.pi), -turn / 2 * (field.known.min() < 0)
        is_whole = field.is_whole and turn == 360
        return (Circle if may_widen else Arc)(first, is_whole=is_whole, turn=turn, middle=middle)
    if kind == "category":
        codes, counts = np.unique(field.known, return_counts=True)
        if (is_allowed := (low <= codes) & (codes <= high)).any():
            codes, counts = codes[is_allowed], counts[is_allowed]
        common = np.sort(codes[np.argsort(-counts, kind="stable")[:MOST_INDICATORS]])
        is_affordable = may_widen and len(common) * len(field.values) <= MOST_IN_INDICATORS
        if have_an_order(field, codes) or not is_affordable:
            return Steps(codes=codes)
        return Indicators(codes=common)
    if kind in ("positive", "count") and (field.kind or low == -math.inf) and high >= 0:
        low = max(low, 0.0)
    is_guided = field.kind != "number"
    if is_guided and field.name and not bounds:
        high = highest(field)
    negligible = _negligible(field.known) if is_guided and may_widen and low == 0 else 0.0
    return Code(low, high, kind == "count" and np.ceil(low) <= high, negligible)


def _negligible(known: Array) -> float:
    """Where many values are exactly 0, as sunshine is at night, a trace is only the fit's error."""
    some = known[known > 0]
    if not 0 < len(some) <= (1 - OFTEN_ZERO) * len(known):
        return 0.0
    return float(min(TRACE * some.mean(), np.quantile(some, 0.1)))
