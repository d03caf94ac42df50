"""Sums over the observed entries, as if each mode's index were drawn on its own.

They then follow from one small matrix for each mode, the second moments of its rows, and need no
pass over the data. That is how the uncertainty of one part is carried to the others.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from tlals_core.network.model import Model
from tlals_core.network.wiring import Wiring
from tlals_core.solver.source import Misfit
from tlals_core.support.arrays import Array, mode_product

Moments = Mapping[int, Array]  # by mode; a mode that is left out has the identity


def mode_gram(model: Model, mode: int, moments: Moments) -> Array:
    """The Gram matrix of the core's unfolding, with the other modes weighted by their moments."""
    others = {other: matrix for other, matrix in moments.items() if other != mode}
    weighted = [_on_legs(model, k, node, others) for k, node in enumerate(model.nodes)]
    gram = Wiring(model.diagram).mode_gram(mode)(*model.nodes, *weighted)
    return np.asarray((gram + gram.T) / 2)


class UncertainMisfit:
    """A misfit plus what the rows' uncertainty adds to it on average.

    The factors are whitened: the moments of their means, `known`, and that uncertainty add up to
    the identity.
    """

    def __init__(self, misfit: Misfit, known: Moments, share: float) -> None:
        self._misfit, self._known, self._share = misfit, known, share
        self.squares, self.is_cheap = 0.0, False

    def gradient(self, model: Model, index: int) -> Array:
        gradient = self._misfit.gradient(model, index)
        self.squares, self.is_cheap = self._misfit.squares, self._misfit.is_cheap
        self._whole, self._of_means = (_normal(model, index, one) for one in ({}, self._known))
        return gradient - self._added(model.nodes[index])

    def curvature(self, direction: Array) -> Array:
        return self._misfit.curvature(direction) + self._added(direction)

    def advance(self, length: float) -> None:
        self._misfit.advance(length)

    def _added(self, node: Array) -> Array:
        return np.asarray(self._share * (self._whole(node) - self._of_means(node)))


def _normal(model: Model, index: int, moments: Moments) -> Callable[[Array], Array]:
    """A node's normal matrix, as a function."""
    wiring, grams = Wiring(model.diagram), {}
    for side in wiring.sides(index):
        members = [model.nodes[k] for k in side.members]
        weighted = [_on_legs(model, k, model.nodes[k], moments) for k in side.members]
        gram = wiring.gram(index, side, side.axes)(*members, *weighted)
        grams[side.axes] = gram.reshape(math.isqrt(gram.size), -1)

    def apply(node: Array) -> Array:
        for axes, gram in grams.items():
            last = range(-len(axes), 0)
            moved = np.moveaxis(node, axes, last)
            product = moved.reshape(-1, len(gram)) @ gram
            node = np.moveaxis(product.reshape(moved.shape), last, axes)
        return _on_legs(model, index, node, moments)

    return apply


def _on_legs(model: Model, index: int, node: Array, moments: Moments) -> Array:
    for axis, mode in enumerate(model.diagram.modes_of(index)):
        if mode in moments:
            node = mode_product(node, moments[mode], axis)
    return node
