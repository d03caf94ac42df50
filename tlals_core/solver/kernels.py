"""Compiled linear algebra for many tiny problems, where LAPACK's overhead would dominate.

The problems lie side by side along the last axis, the lanes, so that the inner loops are long
enough to vectorise.
"""

import math

import numpy as np

from tlals_core.support.arrays import Array
from tlals_core.support.jit import compiled, unsigned

GROUPS_TOGETHER = 8
VECTOR = 8


def orthonormalised(matrices: Array) -> Array:
    """Gram-Schmidt on the rows of each matrix. A dependent row becomes zero."""
    stack = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    _gram_schmidt(stack, np.zeros((len(stack), len(stack) + 1, len(matrices)), np.float32))
    return np.ascontiguousarray(stack.transpose(2, 0, 1))


def solve_rows(designs: Array, values: Array, weights: Array, ridges: Array) -> Array:
    """Ridge least squares for each row of a factor, on that row's observed entries.

    designs: groups x rank x entries. values: groups x rows x entries, zero where not observed.
    weights: groups x rows x spans, 1 where observed; a span is a run of entries with one weight.
    """
    groups, rank, entries = designs.shape
    rows, spans = weights.shape[1:]
    together, padded = math.gcd(groups, GROUPS_TOGETHER), spans + -spans % VECTOR
    blocks, triangle = groups // together, rank * (rank + 1) // 2

    # A Gram matrix is linear in the weights, so one product gives those of all a group's rows.
    planes = np.zeros((rank, 3 * math.ceil(entries // spans / 3), padded), np.float32)
    pairs = np.empty((together, triangle, padded), np.float32)
    grams = np.empty((triangle, together, rows), np.float32)
    targets = np.empty((blocks, rank, together, rows), np.float32)
    np.matmul(
        designs.reshape(blocks, together, rank, entries),
        values.reshape(blocks, together, rows, entries).mT,
        out=targets.swapaxes(1, 2),
    )
    lanes = ridges.astype(np.float32).repeat(rows).reshape(blocks, -1)
    for block, target in enumerate(targets):
        part = slice(block * together, (block + 1) * together)
        _pair_products(designs[part], entries // spans, planes, pairs)
        np.matmul(pairs[..., :spans], weights[part].mT, out=grams.swapaxes(0, 1))
        _cholesky_solve(grams.reshape(triangle, -1), target.reshape(rank, -1), lanes[block])
    return targets.transpose(0, 2, 3, 1).reshape(groups, rows, rank)


@compiled
def _gram_schmidt(stack: Array, dots: Array) -> None:
    """`dots`, zeros, gets each row's products: with itself, the earlier rows, and itself again."""
    rows, columns, lanes = stack.shape
    for i in range(rows):
        for j in range(-1, i + 1):
            other, slot = unsigned(i if j < 0 else j), unsigned(j + 1)
            for k in range(columns):
                for lane in range(lanes):
                    dots[i, slot, lane] += stack[i, k, lane] * stack[other, k, lane]
            for k in range(columns if 0 <= j < i else 0):
                for lane in range(lanes):
                    stack[i, k, lane] -= dots[i, slot, lane] * stack[other, k, lane]
        for lane in range(lanes):
            left, whole = dots[i, i + 1, lane], dots[i, 0, lane]
            scale = 1 / math.sqrt(left) if left > 1e-10 * whole + 1e-30 else 0.0
            for k in range(columns):
                stack[i, k, lane] *= scale


@compiled
def _pair_products(designs: Array, run: int, planes: Array, pairs: Array) -> None:
    """For each pair of a design's rows, their product summed over each span."""
    groups, rank, entries = designs.shape
    for group in range(groups):
        for a in range(rank):
            for step in range(run):
                for span in range(entries // run):
                    planes[a, step, span] = designs[group, a, unsigned(span * run + step)]
            for b in range(a + 1):
                pair = unsigned(a * (a + 1) // 2 + b)
                for k in range(pairs.shape[2]):
                    pairs[group, pair, k] = (
                        planes[a, 0, k] * planes[b, 0, k]
                        + planes[a, 1, k] * planes[b, 1, k]
                        + planes[a, 2, k] * planes[b, 2, k]
                    )
                for step in range(3, run):
                    for k in range(pairs.shape[2]):
                        pairs[group, pair, k] += planes[a, step, k] * planes[b, step, k]


@compiled
def _cholesky_solve(gram: Array, target: Array, ridge: Array) -> None:
    """Solve in place. `gram` holds lower triangles, row after row."""
    rank, lanes = target.shape
    for i in range(rank):
        row = i * (i + 1) // 2
        diagonal = unsigned(row + i)
        for j in range(i):
            other, entry = j * (j + 1) // 2, unsigned(row + j)
            for k in range(j):
                first, second = unsigned(row + k), unsigned(other + k)
                for lane in range(lanes):
                    gram[entry, lane] -= gram[first, lane] * gram[second, lane]
            for lane in range(lanes):
                gram[entry, lane] *= gram[unsigned(other + j), lane]
        # The diagonal keeps its reciprocal. The floor absorbs rounding.
        for lane in range(lanes):
            left, solved = gram[diagonal, lane], target[i, lane]
            floor = ridge[lane] + np.float32(1e-5) * left
            for k in range(i):
                left -= gram[unsigned(row + k), lane] * gram[unsigned(row + k), lane]
                solved -= gram[unsigned(row + k), lane] * target[k, lane]
            gram[diagonal, lane] = 1 / math.sqrt(left + floor if left > 0 else floor)
            target[i, lane] = solved * gram[diagonal, lane]
    for back in range(rank):
        last = unsigned(rank - 1 - back)
        start = last * (last + unsigned(1)) // unsigned(2)
        for lane in range(lanes):
            target[last, lane] *= gram[start + last, lane]
        for above in range(last):
            for lane in range(lanes):
                target[above, lane] -= gram[start + above, lane] * target[last, lane]
