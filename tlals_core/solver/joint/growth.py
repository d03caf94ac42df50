"""Starting from an outer product, and widening bonds where the misfit asks for it.

A network grown like this is seldom trapped, where one started at its full size mostly is.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.solver.joint.descent import Descent, descend
from tlals_core.solver.joint.equations import Equations, vector_of
from tlals_core.solver.joint.sample import Sample
from tlals_core.solver.joint.tensors import Network, Tensor
from tlals_core.support.arrays import Array

STARTS = 12  # the better the first outer product, the fewer wrong bonds follow
TURNS = 3
PRIOR_ENTRIES = 3.0
FAINT = 0.01


@dataclass(frozen=True, eq=False)
class Widening:
    """`gain` is the fall in the sum of squares beyond chance, in units of the noise."""

    network: Network
    ends: Sequence[int]
    gain: float
    unknowns: int

    @property
    def promise(self) -> float:
        """The gain, in standard deviations of what chance gives."""
        return float(self.gain / (2 * self.unknowns) ** 0.5)


def outer_product(sample: Sample, rng: np.random.Generator, starts: int = STARTS) -> Descent:
    """The best of a few fits. Each begins with the slices' sizes, and random signs."""
    sizes = [
        np.sqrt(np.bincount(at, sample.values**2, size) / (np.bincount(at, None, size) + 1))
        for at, size in zip(sample.indices.astype(int), sample.shape, strict=True)
    ]
    fits = []
    for _ in range(starts):
        tensors = [Tensor((m,), s * rng.standard_normal(len(s))) for m, s in enumerate(sizes)]
        fits.append(_alternate(Network(len(sizes), tensors), range(len(sizes)), sample, TURNS + 2))
    return descend(min(fits, key=lambda fit: fit.noise).network, sample, 6, 1e-3)


def joined(network: Network, ends: Sequence[int]) -> tuple[Network, int]:
    """With a bond between `ends`, of size 1 if there was none; and its label."""
    for label, own in network.ends.items():
        if own == sorted(ends):
            return network, label
    label = network.spare_label
    tensors = [
        Tensor((*tensor.labels, label), tensor.array[..., None]) if index in ends else tensor
        for index, tensor in enumerate(network.tensors)
    ]
    return Network(network.order, tensors), label


def widened(network: Network, label: int, misfits: Sample, rng: np.random.Generator) -> Widening:
    """With one more direction in a bond. Only that direction is fitted, to the misfits."""
    ends, tensors = network.ends[label], list(network.tensors)
    for end in ends:
        old = tensors[end]
        shape = [1 if other == label else old.size(other) for other in old.labels]
        tensors[end] = Tensor(old.labels, rng.standard_normal(shape) * _spread(old.array))
    extra = _alternate(Network(network.order, tensors), ends, misfits, TURNS)
    for end in ends:
        old = network.tensors[end]
        parts = [old.array, extra.network.tensors[end].array]
        tensors[end] = Tensor(old.labels, np.concatenate(parts, old.labels.index(label)))
    unknowns = sum(extra.network.tensors[end].array.size for end in ends)
    before = float(np.mean(misfits.values**2))
    gain = len(misfits) * (1 - extra.noise / before) - unknowns if before else -unknowns
    return Widening(Network(network.order, tensors), ends, gain, unknowns)


def with_term(
    network: Network, labels: Collection[int], misfits: Sample, rng: np.random.Generator
) -> Network:
    """With one more direction in each of some bonds, which together carry an outer product.

    This reaches what no single bond can: a part that differs from the rest in three modes or more.
    """
    term = outer_product(misfits, rng, STARTS // 2).network.tensors
    tensors = []
    for tensor in network.tensors:
        mode = network.mode_of(tensor)
        array = np.pad(tensor.array, [(0, label in labels) for label in tensor.labels])
        if any(label in labels for label in tensor.labels):
            array += FAINT * _spread(tensor.array) * rng.standard_normal(array.shape) * (array == 0)
            corner = [slice(None) if n == mode else -(n in labels) for n in tensor.labels]
            array[tuple(corner)] = 1.0 if mode is None else term[mode].array
        tensors.append(Tensor(tensor.labels, array))
    return Network(network.order, tensors)


def _alternate(network: Network, free: Sequence[int], sample: Sample, turns: int) -> Descent:
    """Least squares for each free tensor in turn."""
    equations, vector = Equations(network, sample), vector_of(network)
    parts = [vector[equations.starts[index] : equations.starts[index + 1]] for index in free]
    for index, part in [*zip(free, parts, strict=True)] * turns:
        part[:] = 0
        _, gram, gradient = equations.at(vector, [index])
        width = equations.widths[index]
        blocks = np.einsum("iaib->iab", gram.reshape(-1, width, len(gram) // width, width))
        # As if each slice had a few more entries, all zero: a few large ones must not decide.
        ridge = PRIOR_ENTRIES * gram.trace() / len(sample) / width**0.5 + 1e-100
        solved = np.linalg.solve(blocks + ridge * np.eye(width), gradient.reshape(-1, width, 1))
        part[:] = solved.ravel()
        spreads = np.array([_spread(one) for one in parts])
        for one, scale in zip(parts, np.exp(np.log(spreads).mean()) / spreads, strict=True):
            one *= scale
    return Descent(network.with_arrays(equations.arrays(vector)), equations.misfits(vector))


def _spread(array: Array) -> float:
    return float(np.linalg.norm(array) / array.size**0.5) + 1e-30
