"""Array type names, and the few tensor operations that every layer needs."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]


def unfold(tensor: Array, mode: int) -> Array:
    """The matrix whose rows are the slices along `mode`."""
    return np.moveaxis(tensor, mode, 0).reshape(tensor.shape[mode], -1)


def mode_product(tensor: Array, matrix: Array, axis: int) -> Array:
    """Apply `matrix` to every fibre along `axis`."""
    before, after = tensor.shape[:axis], tensor.shape[axis + 1 :]
    stack = tensor.reshape(math.prod(before), tensor.shape[axis], math.prod(after))
    # Many thin products are slower than a transposition and one wide product.
    if stack.shape[2] >= 8 or len(stack) == 1:
        product = matrix @ stack
    else:
        fibres = stack.mT.reshape(-1, stack.shape[1]) @ matrix.T
        product = fibres.reshape(len(stack), -1, len(matrix)).mT
    return np.reshape(product, (*before, len(matrix), *after))


def multiply_modes(tensor: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix to each of the last axes, and bring those axes to the front.

    Each product rotates the axes by one, so nothing is ever transposed in memory. With a matrix
    for every axis, the axes end where they began.
    """
    for matrix in reversed(matrices):
        rest = tensor.shape[:-1]
        tensor = (matrix @ tensor.reshape(-1, tensor.shape[-1]).T).reshape(len(matrix), *rest)
    return tensor


def shape_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape))
