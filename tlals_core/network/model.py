"""A fitted model: a core network inside a Tucker wrapper."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import Diagram
from tlals_core.network.model_file import read_model, write_model
from tlals_core.network.pointwise import Pointwise
from tlals_core.network.readout import Readout
from tlals_core.network.weights import bond_directions
from tlals_core.network.wiring import Wiring
from tlals_core.support.array_checks import as_indices
from tlals_core.support.arrays import Array, Shape, mode_product, multiply_modes
from tlals_core.support.threads import single_threaded_blas


@dataclass(frozen=True, eq=False)
class Model:
    """`factors[n]` has orthonormal columns; `nodes[k]` has the shape `diagram.node_shape(k)`.

    A `readout` turns the network's values into the data's. With `bounds`, they are then clipped
    to that range.
    """

    diagram: Diagram
    factors: Sequence[Array]
    nodes: Sequence[Array]
    bounds: tuple[float, float] | None = None
    readout: Readout | None = None

    @property
    def shape(self) -> Shape:
        return tuple(len(factor) for factor in self.factors)

    @property
    def ranks(self) -> Shape:
        return self.diagram.ranks

    @property
    def parameter_count(self) -> int:
        return self.diagram.parameter_count(self.shape)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an .npz file, which `Model.load` reads."""
        content = self.diagram, self.factors, self.nodes, self.bounds, self.readout
        write_model(path, *content, overwrite=overwrite)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Model":
        return Model(*read_model(path))

    def core(self) -> Array:
        """The nodes contracted over their bonds."""
        dtype = self.factors[0].dtype
        if len(self.nodes) == 1:
            return self.nodes[0].astype(dtype)
        return Wiring(self.diagram).core()(*(node.astype(dtype) for node in self.nodes))

    def to_tensor(self) -> Array:
        """The whole tensor as the model has it, observed entries included."""
        tensor = multiply_modes(self.core(), self.factors)
        return self._read_out(tensor, np.ix_(*map(np.arange, self.shape)))

    def at(self, indices: ArrayLike) -> Array:
        """The values at N x order indices, without forming the tensor or the core."""
        places = as_indices(indices, self.shape)
        with single_threaded_blas():
            values = Pointwise(self.diagram, self.factors, self.nodes).values(places)
        return self._read_out(values.astype(self.factors[0].dtype, copy=False), list(places.T))

    def _read_out(self, values: Array, at: Sequence[Array]) -> Array:
        values = self.readout(values, at) if self.readout else values
        return values if self.bounds is None else np.clip(values, *self.bounds)

    def bond_spectra(self) -> list[Array]:
        """For each bond, the weights of its directions, largest first.

        Where cutting the bond parts the network, they are the tensor's singular values across
        that cut. In a loop no cut crosses one bond alone: they are then its weights with the rest
        of the loop taken into account, scaled so that their squares add up to the tensor's. A zero
        can be dropped at no cost, but a small one only tells roughly what dropping it costs. For a
        bond that joins more than two nodes, as in CP, they are the norms of its terms.
        """
        with single_threaded_blas():
            bonds = range(len(self.diagram.bonds))
            return [bond_directions(self.diagram, self.nodes, bond).weights for bond in bonds]


def with_node(model: Model, index: int, node: Array) -> Model:
    nodes = (*model.nodes[:index], node, *model.nodes[index + 1 :])
    return Model(model.diagram, model.factors, nodes, model.bounds, model.readout)


def with_factor(model: Model, mode: int, factor: Array, pushed: Array) -> Model:
    """Replace a factor, and multiply the node that holds its leg by `pushed`."""
    diagram = model.diagram
    holder = diagram.legs[mode].node
    node = mode_product(model.nodes[holder], pushed, diagram.modes_of(holder).index(mode))
    factors = (*model.factors[:mode], factor, *model.factors[mode + 1 :])
    if len(pushed) != diagram.legs[mode].rank:
        diagram = diagram.with_ranks([matrix.shape[1] for matrix in factors])
    return Model(diagram, factors, with_node(model, holder, node).nodes)


def other_nodes(nodes: Sequence[Array], index: int) -> list[Array]:
    return [*nodes[:index], *nodes[index + 1 :]]
