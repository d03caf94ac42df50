"""One part of a list of entries, and the sums that it adds to the solver's equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.network.model import Model
from tlals_core.network.pointwise import Pointwise
from tlals_core.solver.parts.hashing import hashed
from tlals_core.solver.passes import add_rows
from tlals_core.support.arrays import Array, Mask, Shape


@dataclass(frozen=True, eq=False)
class Entries:
    indices: Array  # N x order
    values: Array

    @staticmethod
    def joined(pieces: Sequence["Entries"]) -> "Entries":
        indices, values = [p.indices for p in pieces], [p.values for p in pieces]
        return Entries(np.concatenate(indices), np.concatenate(values))

    def __sizeof__(self) -> int:
        """Dask moves the model to the data only if it knows which is larger."""
        return self.indices.nbytes + self.values.nbytes

    @property
    def at(self) -> Sequence[Array]:
        return list(self.indices.T)

    def flat(self, array: Array) -> Array:
        return np.broadcast_to(array, self.values.shape)

    def with_values(self, values: Array) -> "Entries":
        return Entries(self.indices, values)

    def listed(self) -> "Entries":
        return self

    def only(self, chosen: Mask) -> "Entries":
        return Entries(self.indices.compress(chosen, axis=0), self.values[chosen])

    def grouped(self, keys: Array) -> "Entries":
        order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
        return Entries(self.indices.take(order, axis=0), self.values.take(order))

    def hashes(self, salt: int = 0, without: int | None = None) -> Array:
        columns = [column for mode, column in enumerate(self.indices.T) if mode != without]
        return hashed(columns or [0 * self.indices[:, 0]], salt)

    def tallies(self, shape: Shape) -> tuple[Any, ...]:
        counts = (np.bincount(at, None, size) for at, size in zip(self.at, shape, strict=True))
        return float(self.values @ self.values), *counts

    def slice_squares(self, shape: Shape) -> tuple[Array, ...]:
        squares = self.values**2
        return tuple(
            np.bincount(at, squares, n) for at, n in zip(self.indices.T, shape, strict=True)
        )

    def levelled(self, scales: Sequence[Array]) -> "Entries":
        """Each slice over its scale, in every mode."""
        values = self.values.copy()
        for at, scale in zip(self.indices.T, scales, strict=True):
            values /= scale.take(at)
        return Entries(self.indices, values)

    def predicted(self, fill: Model | Array) -> Array:
        assert isinstance(fill, Model)
        return _pointwise(fill).values(self.indices)

    def squares(self, model: Model) -> float:
        misfits = self.values - self.predicted(model)
        return float(misfits @ misfits)

    def row_sums(self, model: Model, mode: int) -> tuple[Array, Array]:
        """The Gram matrix and the gradient of each row of a factor."""
        node, points = model.diagram.legs[mode].node, _pointwise(model)
        size, rank = model.factors[mode].shape
        flat = points.unfolded(model.nodes[node], node, mode)
        grams, gradients = np.zeros((size, rank, rank)), np.zeros((size, rank))
        for part in points.chunks(len(self.values)):
            indices = self.indices[part]
            design = points.cofactors(indices, node, mode) @ flat.T
            misfits = self.values[part] - np.einsum("nr,nr->n", design, points.rows(indices, mode))
            add_rows(design, indices[:, mode].copy(), misfits, grams, gradients)
        return grams, gradients

    def pulled(
        self, model: Model, node: int, mode: int | None, flat: Array, weight: float
    ) -> tuple[Array, float]:
        """With `flat` for an unfolded node: the gradient of its misfit to `weight` times the
        values, and the sum of that misfit's squares."""
        points, gradient, squares = _pointwise(model), np.zeros(flat.shape), 0.0
        for part in points.chunks(len(self.values)):
            indices = self.indices[part]
            cofactors, rows = points.cofactors(indices, node, mode), points.rows(indices, mode)
            misfits = weight * self.values[part] - np.einsum("nr,nr->n", cofactors @ flat.T, rows)
            gradient += (rows * misfits[:, None]).T @ cofactors
            squares += float(misfits @ misfits)
        return gradient, squares

    def node_sums(self, model: Model, node: int, mode: int | None) -> tuple[Array, Array, float]:
        """An unfolded node's whole normal matrix, its gradient, and the squared misfit."""
        points, squares = _pointwise(model), 0.0
        flat = points.unfolded(model.nodes[node], node, mode)
        factor = np.ones((1, 1)) if mode is None else model.factors[mode]
        (size, rank), width = factor.shape, flat.shape[1]
        grams, gradients = np.zeros((size, width, width)), np.zeros((size, width))
        for part in points.chunks(len(self.values)):
            indices = self.indices[part]
            cofactors, rows = points.cofactors(indices, node, mode), points.rows(indices, mode)
            misfits = self.values[part] - np.einsum("nr,nr->n", cofactors @ flat.T, rows)
            slices = indices[:, mode].copy() if mode is not None else 0 * indices[:, 0]
            add_rows(cofactors, slices, misfits, grams, gradients)
            squares += float(misfits @ misfits)
        pairs = (factor[:, :, None] * factor[:, None]).reshape(size, -1)
        matrix = (pairs.T @ grams.reshape(size, -1)).reshape(rank, rank, width, width)
        return matrix.transpose(0, 2, 1, 3).reshape(flat.size, -1), factor.T @ gradients, squares


def _pointwise(model: Model) -> Pointwise:
    return Pointwise(model.diagram, model.factors, model.nodes)
