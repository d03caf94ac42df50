"""Smaller networks that hold nearly the same tensor.

`floor` is the share of the tensor's energy that one unknown can take up from noise. A direction
that carries no more than that for each of its unknowns is dropped.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tlals_core.solver.joint.tensors import Network, Tensor, weighed
from tlals_core.support.arrays import Array

SPLITS = 2  # proposed for each tensor
MOST_AXES = 8
LARGEST_MERGED = 20_000


@dataclass(frozen=True, eq=False)
class Tidy:
    """A network with nothing to spare, its bonds' weights, and its modes' ranks."""

    network: Network
    weights: Mapping[int, Array]
    ranks: Mapping[int, int]

    @property
    def parameters(self) -> int:
        """As a `Diagram` counts them."""
        count = 0
        for tensor in self.network.tensors:
            mode = self.network.mode_of(tensor)
            if mode is None or self.network.is_leaf(tensor):
                count += tensor.array.size
            else:
                count += self.ranks[mode] * (len(tensor.array) + tensor.array[0].size)
        return count

    @property
    def freedom(self) -> int:
        """The unknowns that the fit has, less those that only change the gauge."""
        network = self.network
        sizes = [(network.sizes[label], len(ends)) for label, ends in network.ends.items()]
        return network.entries - sum(n * (n if ends == 2 else ends - 1) for n, ends in sizes)

    @property
    def outline(self) -> object:
        """The same for networks that differ only in their entries and the order of their parts."""
        network = self.network
        names = [(network.mode_of(t), sorted(t.array.shape)) for t in network.tensors]
        ends = network.ends.items()
        return str(
            sorted((network.sizes[n], sorted(str(names[k]) for k in own)) for n, own in ends)
        )

    def roots(self, labels: Sequence[int]) -> dict[int, Array]:
        return {label: np.sqrt(self.weights[label]) for label in labels if label in self.weights}


def tidied(network: Network, floor: float) -> Tidy:
    while True:
        network, weights = weighed(_plain(network))
        kept = {}
        for label, ends in network.ends.items():
            sides = [network.tensors[end].array.size // network.sizes[label] for end in ends]
            kept[label] = _rank(weights[label] ** 2, sides, floor)
        if all(size == network.sizes[label] for label, size in kept.items()):
            break
        network = narrowed(network, kept)
    return ranked(network, weights, floor)


def ranked(network: Network, weights: Mapping[int, Array], floor: float) -> Tidy:
    found, ranks = Tidy(network, weights, {}), {}
    for tensor in network.tensors:
        if (mode := network.mode_of(tensor)) is not None:
            ranks[mode] = _rank_across(tensor.scaled(found.roots(tensor.labels)), [mode], floor)
    return Tidy(network, weights, ranks)


def narrowings(tidy: Tidy) -> Iterator[Network]:
    """With each bond's weakest direction dropped, the weakest of all first."""
    for label in sorted(tidy.weights, key=lambda label: tidy.weights[label][-1]):
        yield narrowed(tidy.network, {label: tidy.network.sizes[label] - 1})


def regroupings(tidy: Tidy, floor: float) -> Iterator[Network]:
    """With a tensor cut in two, or two neighbours joined and perhaps cut another way."""
    network = tidy.network
    for index in range(len(network.tensors)):
        yield from _splits(tidy, [index], network.tensors[index], floor)
    for label, ends in network.ends.items():
        first, second = (network.tensors[end] for end in ends)
        if first.array.size * second.array.size <= LARGEST_MERGED * network.sizes[label] ** 2:
            joined = first.joined(second)
            yield network.replaced(ends, [joined])
            yield from _splits(tidy, ends, joined, floor)


def _splits(tidy: Tidy, gone: Sequence[int], tensor: Tensor, floor: float) -> Iterator[Network]:
    network, labels = tidy.network, tensor.labels
    if not 4 <= len(labels) <= MOST_AXES:
        return
    roots = tidy.roots(labels)
    weighted, cuts = tensor.scaled(roots), []
    sizes = {label: tidy.ranks.get(label, network.sizes[label]) for label in labels}
    as_now = {label for label in network.tensors[gone[0]].labels if label in labels}
    for count in range(1, len(labels) - 2):
        for others in combinations(labels[1:], count):
            side = (labels[0], *others)
            rows = math.prod(sizes[label] for label in side)
            columns = math.prod(sizes.values()) // rows
            rank = _rank_across(weighted, side, floor)
            if rank < min(rows, columns) and set(side) != as_now:
                cuts.append((rank * (rows + columns), side, rank))
    for _, side, rank in sorted(cuts)[:SPLITS]:
        halves = _cut(weighted, side, rank, network.spare_label)
        inverse = {label: 1 / root for label, root in roots.items()}
        yield network.replaced(gone, [half.scaled(inverse) for half in halves])


def _cut(tensor: Tensor, side: Sequence[int], rank: int, label: int) -> list[Tensor]:
    rest = [other for other in tensor.labels if other not in side]
    left, values, right = np.linalg.svd(tensor.matrix(side), full_matrices=False)
    halves = left[:, :rank] * values[:rank] ** 0.5, right[:rank].T * values[:rank] ** 0.5
    return [
        Tensor((*own, label), half.reshape(*map(tensor.size, own), -1))
        for own, half in zip((side, rest), halves, strict=True)
    ]


def _rank_across(tensor: Tensor, side: Sequence[int], floor: float) -> int:
    matrix = tensor.matrix(side)
    short = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    return _rank(np.linalg.eigvalsh(short @ short.T)[::-1], matrix.shape, floor)


def _rank(energies: Array, sides: Sequence[int], floor: float) -> int:
    return max(int(np.count_nonzero(energies > floor * sum(sides) * energies.sum())), 1)


def narrowed(network: Network, sizes: Mapping[int, int]) -> Network:
    return network.with_arrays(
        tensor.array[tuple(slice(sizes.get(label)) for label in tensor.labels)]
        for tensor in network.tensors
    )


def _plain(network: Network) -> Network:
    """One mode to a tensor, one bond to a pair, and no bond or tensor that does nothing."""
    while (plainer := _plainer(network)) is not None:
        network = plainer
    return network


def _plainer(network: Network) -> Network | None:
    tensors = network.tensors
    for index, tensor in enumerate(tensors):
        if len(modes := [label for label in tensor.labels if label < network.order]) > 1:
            rank = tensor.size(modes[0])
            return network.replaced([index], _cut(tensor, modes[:1], rank, network.spare_label))
    for label, ends in network.ends.items():
        pair = [tensors[end] for end in ends]
        shared = [other for other in pair[0].labels if other in pair[1].labels]
        if len(shared) > 1 or network.sizes[label] == 1:
            return network.replaced(ends, [_fused(tensor, shared) for tensor in pair])
        inner = [network.mode_of(tensor) is None for tensor in pair]
        if any(inner[k] and min(len(t.labels) for t in pair) <= 2 for k in (0, 1)):
            return network.replaced(ends, [pair[0].joined(pair[1])])
    for index, tensor in enumerate(tensors):
        if not tensor.labels:
            other = (index + 1) % len(tensors)
            return network.replaced([index, other], [tensor.joined(tensors[other])])
    return None


def _fused(tensor: Tensor, labels: Sequence[int]) -> Tensor:
    rest = [label for label in tensor.labels if label not in labels]
    array = tensor.matrix(labels).reshape(-1, *map(tensor.size, rest))
    return Tensor(tuple(rest), array[0]) if len(array) == 1 else Tensor((labels[0], *rest), array)
