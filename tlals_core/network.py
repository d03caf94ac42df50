"""A fitted model: a core network inside a Tucker wrapper."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tlals_core.array_files import encode_arrays, read_arrays
from tlals_core.arrays import Array, Shape, mode_product, multiply_modes
from tlals_core.atomic import write_atomically
from tlals_core.diagram import Diagram
from tlals_core.diagram.json_format import check_format
from tlals_core.errors import InputError
from tlals_core.wiring import Wiring

FORMAT = "tlals-model"
VERSION = 1


@dataclass(frozen=True, eq=False)
class Model:
    """`factors[n]` has orthonormal columns; `nodes[k]` has the shape `diagram.node_shape(k)`."""

    diagram: Diagram
    factors: Sequence[Array]
    nodes: Sequence[Array]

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
        write_atomically(path, encode_arrays(_to_arrays(self)), overwrite=overwrite)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Model":
        return _from_arrays(read_arrays(path))

    def core(self) -> Array:
        """The nodes contracted over their bonds."""
        dtype = self.factors[0].dtype
        return Wiring(self.diagram).core()(*(node.astype(dtype) for node in self.nodes))

    def to_tensor(self) -> Array:
        """The whole tensor as the model has it, observed entries included."""
        return multiply_modes(self.core(), self.factors)


def with_node(model: Model, index: int, node: Array) -> Model:
    return replace(model, nodes=(*model.nodes[:index], node, *model.nodes[index + 1 :]))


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


def _to_arrays(model: Model) -> dict[str, Array]:
    header = {"format": FORMAT, "version": VERSION, "diagram": model.diagram.to_json()}
    return (
        {name: np.array(value) for name, value in header.items()}
        | {f"factor_{mode}": factor for mode, factor in enumerate(model.factors)}
        | {f"node_{index}": node for index, node in enumerate(model.nodes)}
    )


def _from_arrays(arrays: dict[str, Array]) -> Model:
    header = {name: array.item() for name, array in arrays.items() if array.ndim == 0}
    check_format(header, FORMAT, VERSION, "model")
    diagram = Diagram.from_json(header.get("diagram", ""))

    def part(name: str, shape: Shape, free_axes: int) -> Array:
        array = arrays.get(name)
        if array is None or array.dtype.kind != "f" or array.shape[free_axes:] != shape:
            raise InputError(f"The model file's {name} is missing, or does not fit its diagram.")
        return array

    return Model(
        diagram,
        [part(f"factor_{mode}", (rank,), 1) for mode, rank in enumerate(diagram.ranks)],
        [part(f"node_{k}", diagram.node_shape(k), 0) for k in range(len(diagram.nodes))],
    )
