"""A list of entries as a source for the solver. It never forms the tensor, nor a large core."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.building import enlarged
from tlals_core.network.model import Model
from tlals_core.network.pointwise import Pointwise
from tlals_core.solver.cost import Cost, check_listed_cost, listed_cost
from tlals_core.solver.partitions import Partitions
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.parts.spectral import Directions, directions
from tlals_core.solver.start import around_sampled
from tlals_core.support.arrays import Array, Shape

LARGEST_STARTING_CORE = 40_000
WIDEST_DIRECT = 40  # a wider node's normal matrix costs more than the passes it saves
LARGEST_DIRECT = 640
MOST_IN_GRAMS = 8_000_000
MOST_FIRST_RANK = 20
TRUSTED = 10  # entries, from which a slice's own size counts for more than the usual one


class Listed(Partitioned):
    def __init__(self, parts: Partitions, shape: Shape) -> None:
        super().__init__(parts, shape)
        self._directions: dict[int, Directions] = {}

    def with_parts(self, parts: Partitions) -> "Listed":
        return Listed(parts, self.shape)

    def cost(self, diagram: Diagram) -> Cost:
        return listed_cost(diagram, self.shape, self.count)

    def check_cost(self, diagram: Diagram) -> None:
        check_listed_cost(diagram, self.shape, self.count)

    def leading(self, mode: int, count: int, rng: np.random.Generator) -> Array:
        """Each slice is scaled to the same energy, or the most popular few would decide alone."""
        counts = [own + TRUSTED for own in self.counts]
        scales = [
            size * np.sqrt(own / own.mean())
            for size, own in zip(self._slice_sizes, counts, strict=True)
        ]
        levelled = self.parts.map(Entries.levelled, scales)
        found = directions(levelled, self.count, mode, self.shape[mode], count)
        if not found.strong:
            return rng.standard_normal(found.axes.shape)
        return np.linalg.qr((scales[mode] / counts[mode])[:, None] * found.axes)[0]

    def evident_ranks(self) -> list[int]:
        order = len(self.shape)
        if 2**order >= LARGEST_STARTING_CORE // 64:
            return [1] * order
        return [max(self.directions(mode, MOST_FIRST_RANK).strong, 1) for mode in range(order)]

    def directions(self, mode: int, count: int) -> Directions:
        """At least `count` of the mode's leading directions, or as many as it has."""
        known = self._directions.get(mode)
        if known is None or known.axes.shape[1] < min(count, self.shape[mode]):
            found = directions(self._levelled, self.count, mode, self.shape[mode], count)
            axes = np.linalg.qr(self._slice_sizes[mode][:, None] * found.axes)[0]
            known = self._directions[mode] = Directions(axes, found.strong)
        return known

    @cached_property
    def _slice_sizes(self) -> list[Array]:
        squares = self.parts.total(Entries.slice_squares, self.shape)
        return [
            np.sqrt((sums * self.count / self.norm**2 + TRUSTED) / (counts + TRUSTED))
            for sums, counts in zip(squares, self.counts, strict=True)
        ]

    @cached_property
    def _levelled(self) -> Partitions:
        """Slices of equal size keep the ranks, and a few loud ones cannot drown the others."""
        return self.parts.map(Entries.levelled, self._slice_sizes)

    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model:
        """The paper's start where entries share enough fibres for it; else the slices' means."""
        share = self.count / math.prod(self.seen_shape)
        if math.prod(diagram.ranks) <= LARGEST_STARTING_CORE:
            found = [self.directions(mode, rank) for mode, rank in enumerate(diagram.ranks)]
            if all(one.strong for one in found):
                factors = [one.axes[:, :r] for one, r in zip(found, diagram.ranks, strict=True)]
                return around_sampled(self._projected(factors) / share, factors, diagram, rng, self)
        factors = []
        for mode, counts in enumerate(self.counts):
            means = self.slice_sums(lambda part: part.values, mode) / np.maximum(counts, 1)
            factors.append(np.linalg.qr(means[:, None])[0])
        smallest = diagram.with_ranks([1] * len(factors)).with_bond_sizes([1] * len(diagram.bonds))
        nodes = [np.ones(smallest.node_shape(node)) for node in range(len(diagram.nodes))]
        nodes[0] *= self._projected(factors).item() / share or 1.0
        return enlarged(Model(smallest, factors, nodes), diagram, rng)

    def row_sums(self, model: Model, mode: int) -> tuple[Array, Array, np.dtype[Any]]:
        grams, gradients = self.parts.total(Entries.row_sums, model, mode)
        return grams, gradients, grams.dtype

    def misfit(self, model: Model) -> "ListedMisfit":
        return ListedMisfit(self.parts)

    def _projected(self, factors: list[Array]) -> Array:
        core = np.zeros([factor.shape[1] for factor in factors])
        free = Model(Diagram.preset("tucker", core.shape), factors, [core])
        flat: Array = self.parts.total(Entries.pulled, free, 0, 0, core.reshape(len(core), -1), 1)[
            0
        ]
        return flat.reshape(core.shape)


class ListedMisfit:
    """A small node's normal matrix is summed in one pass; a large one's is applied pass by pass."""

    def __init__(self, parts: Partitions) -> None:
        self._parts, self.squares, self.is_cheap = parts, 0.0, False

    def gradient(self, model: Model, index: int) -> Array:
        modes, node = model.diagram.modes_of(index), model.nodes[index]
        mode = max(modes, key=model.ranks.__getitem__, default=None)
        # Where each number of the unfolded node lies in the node itself.
        places = np.arange(node.size).reshape(node.shape)
        self._places = Pointwise(model.diagram, [], []).unfolded(places, index, mode)
        self._shape, self._about = node.shape, (model, index, mode)
        width, rows = self._places.shape[1], 1 if mode is None else model.shape[mode]
        is_narrow = width <= WIDEST_DIRECT and rows * width**2 <= MOST_IN_GRAMS
        self.is_cheap = is_narrow and node.size <= LARGEST_DIRECT
        if self.is_cheap:
            self._matrix, flat, self.squares = self._parts.total(Entries.node_sums, *self._about)
        else:
            flat, self.squares = self._pulled(node, 1.0)
        return self._folded(flat)

    def curvature(self, direction: Array) -> Array:
        if self.is_cheap:
            return self._folded(self._matrix @ direction.take(self._places.ravel()))
        return -self._folded(self._pulled(direction, 0.0)[0])

    def advance(self, length: float) -> None:
        """Nothing is kept: the next node's gradient is summed afresh."""

    def _pulled(self, node: Array, weight: float) -> tuple[Array, float]:
        flat, squares = self._parts.total(
            Entries.pulled, *self._about, node.take(self._places), weight
        )
        return flat, squares

    def _folded(self, flat: Array) -> Array:
        node = np.empty(self._shape)
        node.put(self._places, flat)
        return node
