"""A model at single entries: the network is contracted for each, and the core is never formed."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.contraction import matrix_products
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import Array
from tlals_core.support.jit import compiled, unsigned

CHUNK_NUMBERS = 1 << 17  # in the widest array of a chunk, to stay near the cache
FEWEST_IN_CHUNK = 64
TINY_PRODUCT = 1024  # multiply-adds, below which a call to BLAS costs more than it saves


class Pointwise:
    def __init__(self, diagram: Diagram, factors: Sequence[Array], nodes: Sequence[Array]) -> None:
        self._diagram, self._wiring, self._nodes = diagram, Wiring(diagram), nodes
        self._factors = [np.ascontiguousarray(factor, float) for factor in factors]
        self._tables: dict[int, Array] = {}

    def values(self, indices: Array) -> Array:
        node, values = self._diagram.legs[0].node, np.empty(len(indices))
        flat = self.unfolded(self._nodes[node], node, 0)
        for part in self.chunks(len(indices)):
            design = self.cofactors(indices[part], node, 0) @ flat.T
            values[part] = np.einsum("nr,nr->n", design, self.rows(indices[part], 0))
        return values

    def chunks(self, count: int) -> Iterator[slice]:
        return (slice(first, first + self._chunk) for first in range(0, count, self._chunk))

    def rows(self, indices: Array, mode: int | None) -> Array:
        """Each entry's row of a factor. No mode stands for the missing leg of an inner node."""
        if mode is None:
            return np.ones((len(indices), 1))
        return self._factors[mode].take(indices[:, mode], axis=0)

    def unfolded(self, array: Array, node: int, mode: int | None) -> Array:
        """An array shaped like the node, as a matrix with a row for each direction of one leg."""
        if mode is None:
            return array.reshape(1, -1)
        moved = np.moveaxis(array, self._diagram.modes_of(node).index(mode), 0)
        return moved.reshape(len(moved), -1)

    def cofactors(self, indices: Array, node: int, mode: int | None) -> Array:
        """Such that an entry's value is `rows @ unfolded(node) @ cofactors`."""
        parts = [self.rows(indices, m) for m in self._diagram.modes_of(node) if m != mode]
        if len(self._nodes) > 1 or not parts:
            others = [self._at(indices, k) for k in range(len(self._nodes)) if k != node]
            contract = self._wiring.surroundings(node, len(indices))
            met = contract(np.ones(len(indices)), *others, multiply=_multiply)
            parts.append(met.reshape(len(indices), -1))
        product = parts[0]
        for part in parts[1:]:
            product = _outer_products(np.ascontiguousarray(product), np.ascontiguousarray(part))
        return np.ascontiguousarray(product)

    def _at(self, indices: Array, index: int) -> Array:
        """A node with its legs contracted with each entry's rows."""
        node, modes = self._nodes[index], self._diagram.modes_of(index)
        if not modes:
            return node
        factor, flat = self._factors[modes[0]], node.reshape(len(node), -1)
        if len(factor) * flat.shape[1] <= CHUNK_NUMBERS:
            if index not in self._tables:
                self._tables[index] = factor @ flat
            found = self._tables[index].take(indices[:, modes[0]], axis=0)
        else:
            found = self.rows(indices, modes[0]) @ flat
        for mode in modes[1:]:
            rows = self.rows(indices, mode)
            found = _multiply(rows[:, None], found.reshape(*rows.shape, -1))
        return found.reshape(len(indices), *node.shape[len(modes) :])

    @cached_property
    def _chunk(self) -> int:
        return max(CHUNK_NUMBERS // widest(self._diagram), FEWEST_IN_CHUNK)


def widest(diagram: Diagram) -> int:
    """About how many numbers each entry needs at once."""
    widths = list(diagram.ranks)
    for node in range(len(diagram.nodes)):
        least = min((diagram.ranks[mode] for mode in diagram.modes_of(node)), default=1)
        widths.append(math.prod(diagram.node_shape(node)) // least)
    return max(widths)


def _multiply(left: Array, right: Array) -> Array:
    if len(left) < 1000 or left.shape[2] == 1 or left[0].size * right.shape[2] > TINY_PRODUCT:
        return matrix_products(left, right)
    return _tiny_products(np.ascontiguousarray(left, float), np.ascontiguousarray(right, float))


@compiled
def _outer_products(left: Array, right: Array) -> Array:
    """For each row, flattened."""
    rows, columns = unsigned(left.shape[1]), unsigned(right.shape[1])
    out = np.empty((len(left), left.shape[1] * right.shape[1]))
    for at in range(unsigned(len(left))):
        for row in range(rows):
            value = left[at, row]
            for column in range(columns):
                out[at, row * columns + column] = value * right[at, column]
    return out


@compiled
def _tiny_products(left: Array, right: Array) -> Array:
    count, rows, inner = left.shape
    columns = right.shape[2]
    out = np.empty((count, rows, columns))
    for at in range(count):
        for row in range(rows):
            for column in range(columns):
                total = 0.0
                for k in range(inner):
                    total += left[at, row, k] * right[at, k, column]
                out[at, row, column] = total
    return out
