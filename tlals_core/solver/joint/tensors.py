"""A network as loose tensors with labelled axes, which are easy to cut up and join again.

Labels below the order are modes, and the others are bonds. A tensor has at most one mode, as its
first axis. So a wrapper's factor is either a tensor of its own or multiplied into its node.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlals_core.network.contraction import Labels
from tlals_core.support.arrays import Array, mode_product

GAUGE_PASSES = 3


@dataclass(frozen=True, eq=False)
class Tensor:
    labels: Labels
    array: Array

    def size(self, label: int) -> int:
        return int(self.array.shape[self.labels.index(label)])

    def matrix(self, rows: Sequence[int]) -> Array:
        """Unfolded, with the other axes in their order along the columns."""
        first = [self.labels.index(label) for label in rows]
        rest = [axis for axis in range(len(self.labels)) if axis not in first]
        return self.array.transpose(first + rest).reshape(math.prod(map(self.size, rows)), -1)

    def times(self, label: int, matrix: Array) -> "Tensor":
        return Tensor(self.labels, mode_product(self.array, matrix, self.labels.index(label)))

    def scaled(self, scales: Mapping[int, Array]) -> "Tensor":
        array = self.array
        for axis, label in enumerate(self.labels):
            if label in scales:
                array = array * scales[label].reshape(-1, *[1] * (array.ndim - axis - 1))
        return Tensor(self.labels, array)

    def joined(self, other: "Tensor") -> "Tensor":
        shared = [label for label in self.labels if label in other.labels]
        axes = [[tensor.labels.index(label) for label in shared] for tensor in (self, other)]
        labels = tuple(label for label in self.labels + other.labels if label not in shared)
        return Tensor(labels, np.tensordot(self.array, other.array, (axes[0], axes[1])))

    def in_order(self) -> "Tensor":
        axes = np.argsort(self.labels).tolist()
        return Tensor(tuple(sorted(self.labels)), self.array.transpose(axes))


@dataclass(frozen=True, eq=False)
class Network:
    order: int
    tensors: Sequence[Tensor]

    @cached_property
    def sizes(self) -> dict[int, int]:
        return {
            label: size
            for tensor in self.tensors
            for label, size in zip(tensor.labels, tensor.array.shape, strict=True)
        }

    @cached_property
    def ends(self) -> dict[int, list[int]]:
        """For each bond, the tensors that it joins."""
        ends: dict[int, list[int]] = {}
        for index, tensor in enumerate(self.tensors):
            for label in tensor.labels:
                if label >= self.order:
                    ends.setdefault(label, []).append(index)
        return ends

    @property
    def spare_label(self) -> int:
        return max(self.sizes) + 1

    @property
    def entries(self) -> int:
        return sum(tensor.array.size for tensor in self.tensors)

    def mode_of(self, tensor: Tensor) -> int | None:
        return tensor.labels[0] if tensor.labels and tensor.labels[0] < self.order else None

    def is_leaf(self, tensor: Tensor) -> bool:
        """Whether it is just a factor, whose bond is a leg of the tensor at the other end."""
        is_matrix = self.mode_of(tensor) is not None and len(tensor.labels) == 2
        return is_matrix and len(self.ends[tensor.labels[1]]) == 2

    def replaced(self, gone: Iterable[int], new: Iterable[Tensor]) -> "Network":
        gone = set(gone)
        kept = [tensor for index, tensor in enumerate(self.tensors) if index not in gone]
        return Network(self.order, [*kept, *(tensor.in_order() for tensor in new)])

    def with_arrays(self, arrays: Iterable[Array]) -> "Network":
        pairs = zip(self.tensors, arrays, strict=True)
        return Network(self.order, [Tensor(old.labels, array) for old, array in pairs])


def weighed(network: Network) -> tuple[Network, dict[int, Array]]:
    """With each bond's directions sorted and shared evenly by its ends; and their weights.

    The weights have unit norm. They are exact in a tree, and ignore the loops of other networks.
    """
    tensors = list(network.tensors)
    roots = {label: np.ones(network.sizes[label]) for label in network.ends}
    pairs = [(label, ends) for label, ends in network.ends.items() if len(ends) == 2]
    for label, ends in (pairs + pairs[::-1]) * (GAUGE_PASSES - 1):
        others = {other: root for other, root in roots.items() if other != label}
        first, second = (_root(tensors[end].scaled(others).matrix([label])) for end in ends)
        left, values, right = np.linalg.svd(first.T @ second)
        values = np.maximum(values, 1e-12 * values[0])
        scales = values[:, None] ** -0.5
        tensors[ends[0]] = tensors[ends[0]].times(label, scales * right @ second.T)
        tensors[ends[1]] = tensors[ends[1]].times(label, scales * left.T @ first.T)
        roots[label] = np.sqrt(values / np.linalg.norm(values))
    norms = np.array([np.linalg.norm(tensor.array) for tensor in tensors]) + 1e-100
    scales = np.exp(np.log(norms).mean()) / norms
    even = network.with_arrays(t.array * scale for t, scale in zip(tensors, scales, strict=True))
    return even, {label: root**2 for label, root in roots.items()}


def _root(matrix: Array) -> Array:
    gram = matrix @ matrix.T
    gram.flat[:: len(gram) + 1] += 1e-12 * gram.trace() + 1e-100
    return np.linalg.cholesky(gram)
