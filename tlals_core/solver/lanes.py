"""Alternating least squares on many small cores at once, which lie side by side in lanes.

A sweep is spelt out once, as products and solves on numbered slots. Nothing is transposed, a
product that two nodes need is formed once, and one compiled call runs it all without the GIL.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.contraction import Contraction
from tlals_core.network.model import other_nodes
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.jit import compiled, unsigned

PRODUCT, SOLVE = 0, 1
PLUS, MINUS, DAMPING = np.float32(1), np.float32(-1), np.float32(1e-5)


def fit_cores(cores: Array, diagram: Diagram, start: Sequence[Array], sweeps: int) -> Array:
    """Each of the float32 `cores`, as the diagram holds it after so many sweeps from `start`."""
    program = _program(diagram)
    flat, first = cores.reshape(len(cores), -1), np.concatenate([n.ravel() for n in start])
    size = flat.shape[1]
    work = _aligned(program.slots, len(cores))
    norms = np.sqrt(np.vecdot(flat, flat)) + np.float32(1e-12)
    np.divide(flat.T, norms, out=work[:size])
    work[size : size + len(first)] = first[:, None]
    for _ in range(sweeps):
        _run(program.sweep, program.table, work)
    _run(program.finish, program.table, work)
    return np.asarray(work[program.result].T * norms[:, None]).reshape(cores.shape)


def _aligned(rows: int, columns: int) -> Array:
    """Begun on a cache line, which saves an eighth of the time."""
    spare = np.empty(rows * columns + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: rows * columns].reshape(rows, columns)


@dataclass(frozen=True, eq=False)
class _Program:
    """The core's slots come first, and then each node's. `_run` describes the steps."""

    sweep: Array
    finish: Array
    table: Array
    result: Array
    slots: int


@dataclass(eq=False)
class _Writer:
    slots: int = 0
    steps: list[list[int]] = field(default_factory=list)
    tables: list[Array] = field(default_factory=list)
    known: dict[tuple[object, ...], Array] = field(default_factory=dict)

    def fresh(self, shape: Shape) -> Array:
        self.slots += math.prod(shape)
        return np.arange(self.slots - math.prod(shape), self.slots).reshape(shape)

    def contract(self, plan: Contraction, *operands: Array) -> Array:
        return plan(*operands, multiply=self._multiply)

    def solve(self, gram: Array, rows: Array, out: Array) -> None:
        triangle = self.fresh(gram.shape)
        self._add(SOLVE, 0, *rows.shape, 0, gram, rows, out, triangle, triangle.T)

    def forget(self, changed: Array) -> None:
        """A product of these slots is now stale. Its successor gets fresh ones."""
        low, high = changed.min(), changed.max()
        self.known = {
            key: out for key, out in self.known.items() if not {(low, high)} & {key[0], key[1]}
        }

    def _multiply(self, left: Array, right: Array) -> Array:
        spans = [(part.min(), part.max()) for part in (left, right)]
        key = (*spans, left.shape, left.tobytes(), right.tobytes())
        if key not in self.known:
            self.known[key] = out = self.fresh((*left.shape[:2], right.shape[2]))
            self._add(PRODUCT, *out.shape, left.shape[2], left, right.mT, out)
        return self.known[key]

    def _add(self, *parts: int | Array) -> None:
        step = []
        for part in parts:
            if isinstance(part, np.ndarray):
                step.append(sum(map(len, self.tables)))
                self.tables.append(part.ravel())
            else:
                step.append(part)
        self.steps.append(step + [0] * (10 - len(step)))


@lru_cache(maxsize=16)
def _program(diagram: Diagram) -> _Program:
    wiring, writer = Wiring(diagram), _Writer()
    core = writer.fresh(diagram.ranks)
    nodes = [writer.fresh(diagram.node_shape(index)) for index in range(len(diagram.nodes))]
    for index in sorted(range(len(nodes)), key=lambda index: -nodes[index].size):
        pulled = writer.contract(wiring.adjoint(index), core, *other_nodes(nodes, index))
        for side in wiring.sides(index):
            gram = writer.contract(wiring.gram(index, side, side.axes), *side.operands(nodes))
            size, last = math.isqrt(gram.size), range(-len(side.axes), 0)
            rows, out = (np.moveaxis(a, side.axes, last) for a in (pulled, nodes[index]))
            writer.solve(gram.reshape(size, size), rows.reshape(-1, size), out)
            pulled = nodes[index]
        writer.forget(nodes[index])
    count = len(writer.steps)
    result = writer.contract(wiring.core(), *nodes).ravel()
    steps, table = np.array(writer.steps, np.int64), np.concatenate(writer.tables).astype(np.uint32)
    return _Program(steps[:count], steps[count:], table, result, writer.slots)


@compiled
def _run(steps: Array, table: Array, work: Array) -> None:
    """A step's last numbers are places in `table`, which lists slots of `work`.

    PRODUCT, stacks, rows, columns, depth, left, right transposed, out
    SOLVE, 0, rows, size, 0, Gram matrix, rows, out, room for a triangle, the same transposed
    """
    for at in range(len(steps)):
        height, width, depth = steps[at, 2], steps[at, 3], steps[at, 4]
        first, second, out = steps[at, 5], steps[at, 6], steps[at, 7]
        if steps[at, 0] == SOLVE:
            _cholesky(work, table, first, steps[at, 8], width)
            for row in range(0, height * width, width):
                _substitute(work, table, second + row, out + row, steps[at, 8], steps[at, 9], width)
            continue
        for row in range(steps[at, 1] * height):
            for column in range(width):
                slot = table[out + row * width + column]
                for lane in range(work.shape[1]):
                    work[slot, lane] = 0
                other = second + (row // height * width + column) * depth
                _add_products(work, table, slot, first + row * depth, other, depth, PLUS)


@compiled
def _cholesky(work: Array, table: Array, gram: int, lower: int, size: int) -> None:
    """Slightly damped. The diagonal keeps its reciprocal."""
    for i in range(size):
        for j in range(i + 1):
            slot, source = table[lower + i * size + j], table[gram + i * size + j]
            pivot = table[lower + j * size + j]
            for lane in range(work.shape[1]):
                work[slot, lane] = work[source, lane]
            _add_products(work, table, slot, lower + i * size, lower + j * size, j, MINUS)
            if j < i:
                for lane in range(work.shape[1]):
                    work[slot, lane] *= work[pivot, lane]
            else:
                for lane in range(work.shape[1]):
                    floor = DAMPING * work[source, lane] + np.float32(1e-12)
                    work[slot, lane] = 1 / np.sqrt(max(work[slot, lane], np.float32(0)) + floor)


@compiled
def _substitute(
    work: Array, table: Array, row: int, out: int, lower: int, upper: int, size: int
) -> None:
    """Forwards through the triangle, and back."""
    for turn in range(2 * size):
        i = min(turn, 2 * size - 1 - turn)
        slot, pivot = table[out + i], table[lower + i * size + i]
        if turn < size:
            source = table[row + i]
            for lane in range(work.shape[1]):
                work[slot, lane] = work[source, lane]
            _add_products(work, table, slot, lower + i * size, out, i, MINUS)
        else:
            rest = upper + i * size + i + 1
            _add_products(work, table, slot, rest, out + i + 1, size - i - 1, MINUS)
        for lane in range(work.shape[1]):
            work[slot, lane] *= work[pivot, lane]


@compiled
def _add_products(
    work: Array, table: Array, out: int, left: int, right: int, count: int, sign: np.float32
) -> None:
    a, b = unsigned(left), unsigned(right)
    one, two, three, four = unsigned(1), unsigned(2), unsigned(3), unsigned(4)
    for _ in range(count // 4):
        a0, a1, a2, a3 = table[a], table[a + one], table[a + two], table[a + three]
        b0, b1, b2, b3 = table[b], table[b + one], table[b + two], table[b + three]
        for lane in range(work.shape[1]):
            work[out, lane] += sign * (
                work[a0, lane] * work[b0, lane]
                + work[a1, lane] * work[b1, lane]
                + work[a2, lane] * work[b2, lane]
                + work[a3, lane] * work[b3, lane]
            )
        a, b = a + four, b + four
    if count % 4 >= 2:
        a0, a1, b0, b1 = table[a], table[a + one], table[b], table[b + one]
        for lane in range(work.shape[1]):
            work[out, lane] += sign * (
                work[a0, lane] * work[b0, lane] + work[a1, lane] * work[b1, lane]
            )
        a, b = a + two, b + two
    if count % 2:
        a0, b0 = table[a], table[b]
        for lane in range(work.shape[1]):
            work[out, lane] += sign * work[a0, lane] * work[b0, lane]
