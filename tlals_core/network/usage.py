"""How much of each bond and leg a fitted model uses, and which it could use more of."""

import math
from dataclasses import dataclass

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.model import Model
from tlals_core.network.weights import leg_weights
from tlals_core.support.arrays import Array
from tlals_core.support.threads import single_threaded_blas

LEAST_ERROR = 1e-4  # so that what only fits rounding is never taken to be used
MOST_DROPPED = 0.15  # of the error, by trimming one bond or leg
SHRINKAGE = 0.75  # the ridge lets only so much of the noise into a direction
LOUDEST_NOISE, GAP = 2.5, 4.0  # times the floor; from one weight to the next
HUNGRY = 1.3  # times the floor
CLIFF = 3.0  # times the error: what the fit has left cannot hold another direction like that one


@dataclass(frozen=True, eq=False)
class Use:
    """`weights` are shares of the tensor's norm. Fitting noise would give a direction `floor`.

    `hunger` is the last weight over the floor, where a larger size would probably help, or else 0.
    No size above `most` could be used.
    """

    weights: Array
    floor: float
    used: int
    hunger: float
    most: int


@dataclass(frozen=True, eq=False)
class Usage:
    bonds: list[Use]
    legs: list[Use]

    @staticmethod
    def of(model: Model, drawn: Diagram, error: float, observed: int) -> "Usage":
        """For a model of `drawn`, or of smaller sizes, with this relative error."""
        diagram, error = model.diagram, max(error, LEAST_ERROR)
        with single_threaded_blas():
            legs = [leg_weights(diagram, model.nodes, mode) for mode in range(len(model.shape))]
        peak = float(legs[0][0]) or 1.0
        norm = peak * float(np.linalg.norm(legs[0] / peak)) or 1.0

        def rest(node: int, size: int) -> int:
            return math.prod(diagram.node_shape(node)) // size

        def use(spectrum: Array, sides: list[int], size: int, most: int) -> Use:
            weights = spectrum / norm
            floor = SHRINKAGE * error * math.sqrt(sum(sides) / observed)
            used = _used(weights, floor, error)
            is_hungry = used == size < most and HUNGRY * floor < weights[-1] < CLIFF * error
            return Use(weights, floor, used, float(weights[-1] / floor * is_hungry), most)

        bonds = []
        for bond, as_drawn, spectrum in zip(
            diagram.bonds, drawn.bonds, model.bond_spectra(), strict=True
        ):
            sides = [rest(end, bond.size) for end in bond.nodes]
            bonds.append(use(spectrum, sides, as_drawn.size, math.prod(sides) // max(sides)))
        uses, plain = [], without_idle_nodes(diagram)[0]
        for mode, (length, leg) in enumerate(zip(model.shape, diagram.legs, strict=True)):
            sides = [length, math.prod(plain.node_shape(plain.legs[mode].node)) // leg.rank]
            most = min(length, rest(leg.node, leg.rank))
            uses.append(use(legs[mode], sides, drawn.ranks[mode], most))
        return Usage(bonds, uses)


def _used(weights: Array, floor: float, error: float) -> int:
    """Those before a drop into the noise; or in a smooth spectrum, all but a harmless tail."""
    clear = int(np.count_nonzero(weights > LOUDEST_NOISE * floor))
    if 0 < clear < len(weights) and weights[clear - 1] > GAP * weights[clear]:
        return clear
    tails = np.sqrt(np.cumsum(weights[::-1] ** 2))[::-1]
    return max(int(np.count_nonzero((weights > floor) | (tails > MOST_DROPPED * error))), 1)
