"""The saved form of a model. docs/formats.md describes it."""

import os
from collections.abc import Sequence

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.readout import Readout
from tlals_core.support.array_files import encode_arrays, read_arrays
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.atomic import write_atomically
from tlals_core.support.errors import InputError
from tlals_core.support.saved import check_format

FORMAT = "tlals-model"
VERSION = 3


def write_model(
    path: str | os.PathLike[str],
    diagram: Diagram,
    factors: Sequence[Array],
    nodes: Sequence[Array],
    bounds: tuple[float, float] | None,
    readout: Readout | None,
    *,
    overwrite: bool,
) -> None:
    # The lowest version that holds the model, so that earlier releases open all that they can.
    version = 3 if readout else 2 if bounds else 1
    header = {"format": FORMAT, "version": version, "diagram": diagram.to_json()}
    arrays = (
        {name: np.array(value) for name, value in header.items()}
        | {f"factor_{mode}": factor for mode, factor in enumerate(factors)}
        | {f"node_{index}": node for index, node in enumerate(nodes)}
        | ({"bounds": np.array(bounds, float)} if bounds else {})
        | {f"readout_{k}": np.array(v) for k, v in (vars(readout) if readout else {}).items()}
    )
    write_atomically(path, encode_arrays(arrays), overwrite=overwrite)


def read_model(
    path: str | os.PathLike[str],
) -> tuple[Diagram, list[Array], list[Array], tuple[float, float] | None, Readout | None]:
    """The diagram, the factors, the nodes, the bounds and the readout."""
    arrays = read_arrays(path)
    header = {name: array.item() for name, array in arrays.items() if array.ndim == 0}
    check_format(header, FORMAT, VERSION, "model")
    diagram = Diagram.from_json(header.get("diagram", ""))

    def part(name: str, shape: Shape, free_axes: int) -> Array:
        array = arrays.get(name)
        if array is None or array.dtype.kind != "f" or array.shape[free_axes:] != shape:
            raise InputError(f"The model file's {name} is missing, or does not fit its diagram.")
        return array

    factors = [part(f"factor_{mode}", (rank,), 1) for mode, rank in enumerate(diagram.ranks)]
    readout = None
    if header["version"] >= 3:
        mode, power = header.get("readout_mode"), float(part("readout_power", (), 0))
        if not isinstance(mode, int) or not 0 <= mode < len(factors) or not 0 < power <= 1:
            raise InputError("The model file's readout is missing, or does not fit its diagram.")
        vectors = ("readout_offset", "readout_low", "readout_high")
        readout = Readout(mode, power, *(part(v, (len(factors[mode]),), 0) for v in vectors))
    return (
        diagram,
        factors,
        [part(f"node_{k}", diagram.node_shape(k), 0) for k in range(len(diagram.nodes))],
        tuple(part("bounds", (2,), 0).tolist()) if "bounds" in arrays else None,
        readout,
    )
