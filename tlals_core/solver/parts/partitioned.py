"""What blocks of an array and parts of a list have in common, so that the fits are written once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.cost import Cost
from tlals_core.solver.partitions import Partitions
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.rows import corrected
from tlals_core.solver.source import Misfit, Source
from tlals_core.support.arrays import Array, Mask, Shape


class Part(Protocol):
    """A `Block` or `Entries`. Every array here broadcasts against `values`."""

    @property
    def values(self) -> Array: ...

    @property
    def at(self) -> Sequence[Array]:
        """Each mode's indices in the whole tensor."""

    def flat(self, array: Array) -> Array:
        """An array at the observed entries alone."""

    def with_values(self, values: Array) -> "Part": ...

    def only(self, chosen: Mask) -> "Part": ...

    def listed(self) -> Entries: ...

    def predicted(self, fill: Model | Array) -> Array: ...

    def tallies(self, shape: Shape) -> tuple[Any, ...]:
        """The sum of the squared values, then each mode's counts in its slices."""

    def squares(self, model: Model) -> float: ...


class Partitioned(ABC):
    """A source for the loop, whose parts can also be summed over and changed where they lie."""

    def __init__(self, parts: Partitions, shape: Shape) -> None:
        self.parts, self.shape = parts, shape

    @cached_property
    def _tallies(self) -> Sequence[Any]:
        shape = self.shape
        return tuple(self.parts.total(lambda part: part.tallies(shape)))

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        found: np.dtype[Any] = self.parts.total(lambda part: [part.values.dtype])[0]
        return found

    @property
    def counts(self) -> Sequence[Array]:
        """For each mode, the number of observed entries in each slice."""
        return self._tallies[1:]

    @cached_property
    def count(self) -> int:
        return int(self.counts[0].sum())

    @property
    def share(self) -> float:
        return self.count / math.prod(self.shape)

    @cached_property
    def seen_shape(self) -> Shape:
        """Without the slices that have no entry, of which a list by raw IDs has many."""
        return tuple(int(np.count_nonzero(counts)) for counts in self.counts)

    @property
    def norm(self) -> float:
        return math.sqrt(self._tallies[0]) or 1.0

    def seen(self, mode: int) -> Mask:
        return np.asarray(self.counts[mode] > 0)

    def squares(self, model: Model) -> float:
        return float(self.parts.total(lambda part: part.squares(model)))

    def solve_factor(
        self, model: Model, mode: int, ridge: float, how: str, rng: np.random.Generator
    ) -> Array:
        grams, gradients, precision = self.row_sums(model, mode)
        return corrected(model.factors[mode], grams, gradients, ridge, precision)

    def with_values(self, values_of: Callable[[Part], Array]) -> "Partitioned":
        return self.with_parts(self.parts.map(lambda part: part.with_values(values_of(part))))

    def only(self, chosen_of: Callable[[Part], Mask]) -> "Partitioned":
        return self.with_parts(self.parts.map(lambda part: part.only(chosen_of(part))))

    def slice_sums(self, values_of: Callable[[Part], Array], mode: int) -> Array:
        """Over the observed entries of each slice."""
        size = self.shape[mode]
        return np.asarray(
            self.parts.total(
                lambda part: np.bincount(part.flat(part.at[mode]), part.flat(values_of(part)), size)
            )
        )

    def for_loop(self) -> Source:
        """The quickest source of the same sums."""
        return self

    def evident_ranks(self) -> list[int]:
        """How many directions of each mode are known to stand clear of the noise."""
        return [1] * len(self.shape)

    @abstractmethod
    def with_parts(self, parts: Partitions) -> "Partitioned": ...

    @abstractmethod
    def leading(self, mode: int, count: int, rng: np.random.Generator) -> Array:
        """At least `count` of a mode's strongest directions, as columns."""

    @abstractmethod
    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model: ...

    @abstractmethod
    def row_sums(self, model: Model, mode: int) -> tuple[Array, Array, np.dtype[Any]]:
        """Each factor row's Gram matrix and gradient, and the precision of those sums."""

    @abstractmethod
    def misfit(self, model: Model) -> Misfit: ...

    @abstractmethod
    def cost(self, diagram: Diagram) -> Cost: ...

    @abstractmethod
    def check_cost(self, diagram: Diagram) -> None:
        """Refuse a diagram that is beyond the limits."""
