"""One mode's covariance as directions and energies, and matrices that act along that mode."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tlals_core.support.arrays import Array, mode_product, unfold

LONGEST_DENSE = 300  # a longer mode keeps only its leading directions
LEADING = 96


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Every direction that is not among `axes` has the energy `rest`."""

    axes: Array
    energies: Array
    rest: float
    mean: float

    @staticmethod
    def of(tensor: Array, mode: int, earlier: "Spectrum | None" = None) -> "Spectrum":
        """`earlier`, that of a similar tensor, gives a long mode's search a warm start."""
        slices = unfold(tensor, mode)
        size, fibres = slices.shape
        if size <= LONGEST_DENSE:
            energies, axes = np.linalg.eigh((slices @ slices.T).astype(float) / fibres)
            return Spectrum(axes, np.maximum(energies, 0), 0.0, float(energies.mean()))
        sketch = slices if fibres <= LONGEST_DENSE else _sketch(slices, earlier)
        squares, turn = np.linalg.eigh((sketch.T @ sketch).astype(float))
        kept = squares > 1e-6 * squares[-1]
        axes = sketch @ (turn[:, kept] / np.sqrt(squares[kept]))
        energies, total = squares[kept] / fibres, float(np.vdot(slices, slices)) / fibres
        rest = max(total - energies.sum(), 0) / (size - len(energies))
        return Spectrum(axes, energies, rest, total / size)

    def trace_with(self, matrix: Any, floor: float) -> float:
        """The trace of a sparse matrix times the covariance, with `floor` added to each energy."""
        along = (self.axes * (matrix @ self.axes)).sum(axis=0)
        return float(along @ (self.energies - self.rest) + (self.rest + floor) * matrix.trace())

    def power(self, exponent: float, floor: float, plus: Any = None) -> "ModeMatrix":
        """The floored covariance to a power, plus a sparse matrix."""
        size = len(self.axes)
        level = (self.rest + floor) ** exponent
        scaled = self.axes * ((self.energies + floor) ** exponent - level)
        banded = level * sparse.eye_array(size) + (0 if plus is None else plus)
        mean = (float(np.vdot(scaled, self.axes)) + banded.trace()) / size
        if size <= LONGEST_DENSE:
            return ModeMatrix([(scaled @ self.axes.T + banded.toarray()).astype("f4")], None, mean)
        return ModeMatrix(
            [self.axes.T.astype("f4"), scaled.astype("f4")], banded.astype("f4"), mean
        )


@dataclass(eq=False)
class ModeMatrix:
    """A product of dense matrices, the first applied first, plus a sparse one."""

    dense: list[Array]
    banded: Any
    mean_diagonal: float

    def scale(self, factor: float) -> None:
        self.dense[-1] *= factor
        self.mean_diagonal *= factor
        if self.banded is not None:
            self.banded *= np.float32(factor)

    def __call__(self, tensor: Array, mode: int) -> Array:
        result = tensor
        for matrix in self.dense:
            result = mode_product(result, matrix, mode)
        if self.banded is not None:
            moved = np.moveaxis(result, mode, 0)
            moved += (self.banded @ unfold(tensor, mode)).reshape(moved.shape)
        return result


def differences(positions: Array) -> list[Any]:
    """Sparse quadratic forms: the squared slope and the squared bend along these positions."""
    order, size = np.argsort(positions), len(positions)
    spacing = np.diff(positions[order])
    # Two nearly equal positions must not tie their noise together.
    spacing = np.maximum(spacing / np.median(spacing), 0.1)
    in_order = sparse.eye_array(size, format="csr")[order]
    slope = sparse.diags_array(1 / spacing) @ (in_order[1:] - in_order[:-1])
    bend = slope[1:] - slope[:-1]
    return [
        slope.T @ sparse.diags_array(spacing) @ slope,
        bend.T @ sparse.diags_array(2 / (spacing[1:] + spacing[:-1])) @ bend,
    ]


def _sketch(slices: Array, earlier: Spectrum | None) -> Array:
    """A few columns with nearly the same leading singular values and left vectors."""
    if earlier is None or earlier.axes.shape[1] < LEADING:
        basis = slices @ np.random.default_rng(0).standard_normal((slices.shape[1], LEADING), "f4")
        basis /= math.sqrt(slices.shape[1])
    else:
        basis = earlier.axes.astype(slices.dtype)
    sketch: Array = slices @ np.linalg.qr(slices.T @ basis)[0]
    return sketch
