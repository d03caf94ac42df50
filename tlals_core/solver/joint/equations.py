"""The Gauss-Newton equations of a small network on a sample of entries.

The network's contraction is spelt out as a list of multiply-adds, which one compiled loop runs
forwards for the values and backwards for the derivatives, on many entries side by side.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from tlals_core.network.contraction import Labels
from tlals_core.solver.joint.sample import Sample
from tlals_core.solver.joint.tensors import Network
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.jit import compiled, unsigned

LANES = 64


class Equations:
    """For any network with the same labels and sizes, given as one vector of its entries."""

    def __init__(self, network: Network, sample: Sample) -> None:
        self._sample = sample
        modes = [network.mode_of(tensor) for tensor in network.tensors]
        bonds = tuple(
            tuple((label, network.sizes[label]) for label in tensor.labels if label != mode)
            for tensor, mode in zip(network.tensors, modes, strict=True)
        )
        self._program = _program(bonds)
        self._shapes = [tensor.array.shape for tensor in network.tensors]
        self.starts = np.cumsum([0, *(tensor.array.size for tensor in network.tensors)])
        self.widths = [math.prod(size for _, size in own) for own in bonds]
        slots = np.cumsum([0, *self.widths[:-1]])
        strides = [0 if mode is None else w for mode, w in zip(modes, self.widths, strict=True)]
        columns = [mode or 0 for mode in modes], strides, self.starts[:-1], self.widths, slots
        self._layout = np.array(columns, np.uint64).T.copy()
        self._slots = np.empty((2, int(self._program[-1, 0]) + 1, LANES))

    def arrays(self, vector: Array) -> list[Array]:
        parts = np.split(vector, self.starts[1:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def misfits(self, vector: Array) -> Array:
        return self.at(vector, [])[0]

    def at(self, vector: Array, free: Sequence[int]) -> tuple[Array, Array, Array]:
        """The misfits; and for the `free` tensors, the normal matrix's upper half and gradient."""
        sizes = [self.starts[index + 1] - self.starts[index] for index in free]
        places = np.cumsum([0, *sizes])
        chosen = np.array([free, places[:-1]], np.uint64).T.copy()
        gram, gradient = np.zeros((places[-1], places[-1])), np.zeros(places[-1])
        misfits, sample = self._sample.values.copy(), self._sample
        row, offsets = np.empty(sum(self.widths)), np.empty(len(free), np.uint64)
        _add_up(
            self._program, self._layout, chosen, vector, sample.indices, misfits,
            self._slots[0], self._slots[1], row, offsets, gram.reshape(-1), gradient,
        )  # fmt: skip
        width = sum(self.widths[index] for index in free)
        each = len(self._program) * (1 if free else 0.4) + len(row) + width * (width / 2 + 20)
        sample.meter.add(len(sample) * each + gram.size)
        return misfits, gram, gradient


def vector_of(network: Network) -> Array:
    return np.concatenate([tensor.array.ravel() for tensor in network.tensors])


@lru_cache(maxsize=512)
def _program(bonds: tuple[tuple[tuple[int, int], ...], ...]) -> Array:
    """Rows of three slots: the first gains the product of the others. The last is the value."""
    sizes = {label: size for own in bonds for label, size in own}
    live: list[tuple[Labels, Array]] = []
    used, steps = 0, []

    def hold(labels: Labels) -> None:
        nonlocal used
        shape = [sizes[label] for label in labels]
        live.append((labels, used + np.arange(math.prod(shape)).reshape(shape)))
        used += math.prod(shape)

    def kept(pair: Shape) -> Labels:
        first, second = (set(live[at][0]) for at in pair)
        rest = {label for at, (own, _) in enumerate(live) if at not in pair for label in own}
        return tuple(sorted((first | second) & rest))

    def cost(pair: Shape) -> int:
        both = {*live[pair[0]][0], *live[pair[1]][0]}
        return math.prod(sizes[n] for n in both) * math.prod(sizes[n] for n in kept(pair))

    for own in bonds:
        hold(tuple(label for label, _ in own))
    while len(live) > 1:
        pairs = list(combinations(range(len(live)), 2))
        joined = [pair for pair in pairs if set(live[pair[0]][0]) & set(live[pair[1]][0])]
        pair = min(joined or pairs, key=cost)
        hold(kept(pair))
        operands = [live[-1], live.pop(pair[1]), live.pop(pair[0])]
        every = sorted({*operands[1][0], *operands[2][0]})
        step = np.empty((*(sizes[label] for label in every), 3), np.uint64)
        for column, (labels, slots) in enumerate(operands):
            shape = [sizes[label] if label in labels else 1 for label in every]
            step[..., column] = slots.transpose(np.argsort(labels).tolist()).reshape(shape)
        steps.append(step.reshape(-1, 3))
    return np.concatenate(steps)


@compiled
def _add_up(
    program: Array,
    layout: Array,
    free: Array,
    vector: Array,
    indices: Array,
    misfits: Array,
    forward: Array,
    backward: Array,
    row: Array,
    offsets: Array,
    gram: Array,
    gradient: Array,
) -> None:
    """A row of `layout` is a tensor's mode, stride, start, width and first slot.

    A row of `free` is a tensor, and where it begins in the gradient.
    """
    last, unknowns = len(forward) - 1, unsigned(len(gradient))
    for first in range(unsigned(0), unsigned(len(misfits)), unsigned(LANES)):
        lanes = min(unsigned(LANES), unsigned(len(misfits)) - first)
        for slot in range(len(forward)):
            for lane in range(lanes):
                forward[slot, lane] = 0.0
                backward[slot, lane] = 1.0 if slot == last else 0.0
        for k in range(len(layout)):
            mode, stride, slot = layout[k, 0], layout[k, 1], layout[k, 4]
            for lane in range(lanes):
                start = layout[k, 2] + stride * indices[mode, first + lane]
                for a in range(layout[k, 3]):
                    forward[slot + a, lane] = vector[start + a]
        for step in range(len(program)):
            out, left, right = program[step, 0], program[step, 1], program[step, 2]
            for lane in range(lanes):
                forward[out, lane] += forward[left, lane] * forward[right, lane]
        for lane in range(lanes):
            misfits[first + lane] -= forward[last, lane]
        if not len(free):
            continue
        for step in range(len(program) - 1, -1, -1):
            out, left, right = program[step, 0], program[step, 1], program[step, 2]
            for lane in range(lanes):
                backward[left, lane] += backward[out, lane] * forward[right, lane]
            for lane in range(lanes):
                backward[right, lane] += backward[out, lane] * forward[left, lane]
        for lane in range(lanes):
            for f in range(len(free)):
                k = free[f, 0]
                offsets[f] = free[f, 1] + layout[k, 1] * indices[layout[k, 0], first + lane]
                for a in range(layout[k, 3]):
                    row[layout[k, 4] + a] = backward[layout[k, 4] + a, lane]
                    gradient[offsets[f] + a] += misfits[first + lane] * row[layout[k, 4] + a]
            for f in range(len(free)):
                own, height = layout[free[f, 0], 4], layout[free[f, 0], 3]
                for g in range(f, len(free)):
                    other, width = layout[free[g, 0], 4], layout[free[g, 0], 3]
                    for a in range(height):
                        value, place = row[own + a], (offsets[f] + a) * unknowns + offsets[g]
                        for b in range(width):
                            gram[place + b] += value * row[other + b]
