"""A Gaussian whose rows are tied to their neighbours alone: its precision is block tridiagonal."""

import numpy as np

from tlals_core.support.arrays import Array


def solve_chain(diagonal: Array, upper: Array, target: Array) -> tuple[Array, Array, Array]:
    """The mean, each row's covariance, and that of each row with the next. `target` is n×r×1.

    By cyclic reduction: every other row is eliminated at once, so a long chain takes few calls.
    """
    if len(diagonal) == 1:
        covariance = np.linalg.inv(diagonal)
        return covariance @ target, covariance, upper
    inverse, before, after = np.linalg.inv(diagonal[1::2]), upper[0::2], upper[1::2]
    odd, inner = len(before), len(after)  # The last odd row may have no row after it.
    left, right = inverse @ before.mT, inverse[:inner] @ after
    kept, kept_target = diagonal[0::2].copy(), target[0::2].copy()
    kept[:odd] -= before @ left
    kept[1:] -= after.mT @ right
    kept_target[:odd] -= left.mT @ target[1::2]
    kept_target[1:] -= right.mT @ target[1::2][:inner]
    known, own, between = solve_chain(kept, -before[:inner] @ right, kept_target)

    mean, covariance, with_next = map(np.empty_like, (target, diagonal, upper))
    mean[0::2], covariance[0::2] = known, own
    mean[1::2] = inverse @ target[1::2] - left @ known[:odd]
    mean[1::2][:inner] -= right @ known[1:]
    with_left = -left @ own[:odd]
    with_left[:inner] -= right @ between.mT
    with_next[0::2], with_next[1::2] = with_left.mT, -left[:inner] @ between - right @ own[1:]
    covariance[1::2] = inverse - with_left @ left.mT
    covariance[1::2][:inner] -= with_next[1::2] @ right.mT
    return mean, covariance, with_next
