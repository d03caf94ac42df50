"""Compiled linear algebra for many tiny problems, where LAPACK's overhead would dominate.

The problems lie side by side along the last axis, the lanes, so that the inner loops are long
enough to vectorise.
"""

import numpy as np

from tlals_core.support.arrays import Array
from tlals_core.support.jit import compiled

LANES = 128


@compiled
def orthonormalise(stack: Array) -> None:
    """Gram-Schmidt on rows x columns x lanes, in place. A dependent row becomes zero."""
    rows, columns, lanes = stack.shape
    total, least = np.empty(lanes, np.float32), np.empty(lanes, np.float32)
    for i in range(rows):
        row = stack[i]
        _dots(row, row, least)
        for j in range(i):
            other = stack[j]
            _dots(row, other, total)
            for k in range(columns):
                for lane in range(lanes):
                    row[k, lane] -= total[lane] * other[k, lane]
        _dots(row, row, total)
        for lane in range(lanes):
            total[lane] = total[lane] ** -0.5 if total[lane] > 1e-10 * least[lane] + 1e-30 else 0
        for k in range(columns):
            for lane in range(lanes):
                row[k, lane] *= total[lane]


@compiled
def invert(grams: Array) -> Array:
    """Invert each Gram matrix, slightly damped, by Gauss-Jordan elimination."""
    size = grams.shape[1]
    inverses, work = np.empty(grams.shape, np.float32), np.empty((size, size))
    for at in range(len(grams)):
        trace = 0.0
        for i in range(size):
            trace += grams[at, i, i]
        for i in range(size):
            for k in range(size):
                work[i, k] = grams[at, i, k]
            work[i, i] += 1e-5 * work[i, i] + 1e-7 * trace / size + 1e-20
        for i in range(size):
            pivot, work[i, i] = 1 / work[i, i], 1.0
            for k in range(size):
                work[i, k] *= pivot
            for j in range(size):
                if j != i:
                    times, work[j, i] = work[j, i], 0.0
                    for k in range(size):
                        work[j, k] -= times * work[i, k]
        for i in range(size):
            for k in range(size):
                inverses[at, i, k] = work[i, k]
    return inverses


@compiled
def solve_rows(designs: Array, values: Array, weights: Array, ridges: Array) -> Array:
    """Ridge least squares for each row of a factor, on that row's observed entries.

    designs: groups x rank x entries. values: groups x rows x entries, zero where not observed.
    weights: groups x rows x spans, 1 where observed; a span is a run of entries with one weight.
    """
    groups, rank, entries = designs.shape
    rows, spans = weights.shape[1:]
    run = entries // spans
    solution = np.empty((groups, rows, rank), np.float32)
    planes = np.empty((run, rank, spans), np.float32)
    pairs = np.empty((rank * (rank + 1) // 2, spans), np.float32)
    together = max(LANES // rows, 1)
    gram = np.zeros((len(pairs), together * rows), np.float32)
    target, ridge = (
        np.zeros((rank, together * rows), np.float32),
        np.ones(together * rows, np.float32),
    )
    for first in range(0, groups, together):
        last = min(first + together, groups)
        gram[:, (last - first) * rows :] = 0
        for group in range(first, last):
            design, lane = designs[group], (group - first) * rows
            for a in range(rank):
                for step in range(run):
                    for span in range(spans):
                        planes[step, a, span] = design[a, span * run + step]
            _pair_products(planes, pairs)
            _place(np.dot(pairs, weights[group].T.copy()), gram, lane)
            _place(np.dot(design, values[group].T), target, lane)
            ridge[lane : lane + rows] = ridges[group]
        _cholesky_solve(gram, target, ridge)
        for group in range(first, last):
            for row in range(rows):
                for a in range(rank):
                    solution[group, row, a] = target[a, (group - first) * rows + row]
    return solution


@compiled
def _place(block: Array, into: Array, first: int) -> None:
    for row in range(len(block)):
        target = into[row, first:]
        for lane in range(block.shape[1]):
            target[lane] = block[row, lane]


@compiled
def _dots(first: Array, second: Array, out: Array) -> None:
    out[:] = 0
    for k in range(len(first)):
        for lane in range(len(out)):
            out[lane] += first[k, lane] * second[k, lane]


@compiled
def _pair_products(planes: Array, pairs: Array) -> None:
    run, rank, spans = planes.shape
    at = 0
    for a in range(rank):
        for b in range(a + 1):
            if run == 3:
                for k in range(spans):
                    pairs[at, k] = (
                        planes[0, a, k] * planes[0, b, k]
                        + planes[1, a, k] * planes[1, b, k]
                        + planes[2, a, k] * planes[2, b, k]
                    )
            else:
                for k in range(spans):
                    pairs[at, k] = planes[0, a, k] * planes[0, b, k]
                for step in range(1, run):
                    for k in range(spans):
                        pairs[at, k] += planes[step, a, k] * planes[step, b, k]
            at += 1


@compiled
def _cholesky_solve(gram: Array, target: Array, ridge: Array) -> None:
    """Solve in place. `gram` holds lower triangles, row after row."""
    rank, lanes = target.shape
    total = np.empty(lanes, np.float32)
    for i in range(rank):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            other = j * (j + 1) // 2
            _dots(gram[row : row + j], gram[other : other + j], total)
            entry, pivot = gram[row + j], gram[other + j]
            if j < i:
                for lane in range(lanes):
                    entry[lane] = (entry[lane] - total[lane]) * pivot[lane]
            else:
                # The diagonal keeps its reciprocal. The floor absorbs rounding.
                for lane in range(lanes):
                    floor = ridge[lane] + np.float32(1e-5) * entry[lane]
                    left = max(entry[lane] - total[lane], np.float32(0))
                    entry[lane] = np.float32(1) / np.sqrt(left + floor)
        _dots(gram[row : row + i], target[:i], total)
        for lane in range(lanes):
            target[i, lane] = (target[i, lane] - total[lane]) * gram[row + i, lane]
    for i in range(rank - 1, -1, -1):
        row = i * (i + 1) // 2
        for lane in range(lanes):
            total[lane] = target[i, lane] * gram[row + i, lane]
            target[i, lane] = total[lane]
        for k in range(i):
            for lane in range(lanes):
                target[k, lane] -= gram[row + k, lane] * total[lane]
