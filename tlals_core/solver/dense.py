"""An array in memory as a source of observed entries."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model, other_nodes
from tlals_core.network.wiring import Wiring
from tlals_core.solver.observed import Observed
from tlals_core.solver.passes import pull_fibres
from tlals_core.solver.rows import FACTOR_SOLVES
from tlals_core.solver.start import start_from_observed
from tlals_core.support.arrays import Array, Mask, mode_product, multiply_modes

SPARSE_SHARE = 0.35  # below it, visiting the observed entries beats a matrix product over all


@dataclass(frozen=True, eq=False)
class Dense:
    observed: Observed

    @property
    def count(self) -> int:
        return self.observed.count

    @property
    def share(self) -> float:
        return self.observed.share

    @property
    def norm(self) -> float:
        return self.observed.norm

    def seen(self, mode: int) -> Mask:
        return self.observed.seen(mode)

    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model:
        return start_from_observed(self.observed, diagram, rng)

    def squares(self, model: Model) -> float:
        return self.pulled(model, model.core(), project=False)[1]

    def solve_factor(
        self, model: Model, mode: int, ridge: float, how: str, rng: np.random.Generator
    ) -> Array:
        design, current = design_for(model, mode), model.factors[mode]
        return FACTOR_SOLVES[how](self.observed, mode, design, current, ridge, rng)

    def misfit(self, model: Model) -> "CoreMisfit":
        return CoreMisfit(model, self.pulled)

    def pulled(
        self, model: Model, core: Array, weight: float = 1.0, project: bool = True
    ) -> tuple[Array, float]:
        """The misfit of `core` to `weight` times the values, projected; and its sum of squares."""
        observed, factors = self.observed, model.factors
        if observed.share >= SPARSE_SHARE:
            tensor = multiply_modes(core, factors)
            tensor *= observed.weights
            misfit = np.subtract(observed.values if weight else 0, tensor, out=tensor)
            squares = float(np.vdot(misfit, misfit)) if weight else 0.0
            return multiply_modes(misfit, [f.T for f in factors]) if project else core, squares
        for mode in reversed(range(core.ndim - 1)):
            core = mode_product(core, factors[mode], mode)
        fibres, last = np.ascontiguousarray(core), np.ascontiguousarray(factors[-1])
        flat, rows = fibres.reshape(-1, fibres.shape[-1]), observed.fibres
        out = np.zeros_like(flat)
        squares = pull_fibres(flat, last, rows.starts, rows.columns, rows.values, weight, out)
        out = out.reshape(fibres.shape)
        for mode in range(core.ndim - 1 if project else 0):
            out = mode_product(out, factors[mode].T, mode)
        return out, squares


def design_for(model: Model, mode: int) -> Array:
    """A row for each column of the unfolding, which a row of the factor multiplies."""
    others = [*model.factors[:mode], *model.factors[mode + 1 :]]
    design = multiply_modes(np.moveaxis(model.core(), mode, 0), others)
    return np.ascontiguousarray(design.reshape(-1, model.ranks[mode]))


class CoreMisfit:
    """Keeps the misfit as the wrapper sees it, the size of the core, from one node to the next."""

    is_cheap = False

    def __init__(
        self, model: Model, pulled: Callable[[Model, Array, float], tuple[Array, float]]
    ) -> None:
        self._pulled, self._model = pulled, model
        self._gradient, self.squares = pulled(model, model.core(), 1.0)

    def gradient(self, model: Model, index: int) -> Array:
        wiring, dtype = Wiring(model.diagram), self._gradient.dtype
        others = [node.astype(dtype, copy=False) for node in other_nodes(model.nodes, index)]
        self._to_core = wiring.core(index).given(*others)
        self._from_core = wiring.adjoint(index).given(*others)
        return self._from_core(self._gradient)

    def curvature(self, direction: Array) -> Array:
        core = self._to_core(direction.astype(self._gradient.dtype, copy=False))
        self._change = self._pulled(self._model, np.ascontiguousarray(core), 0.0)[0]
        return -self._from_core(self._change)

    def advance(self, length: float) -> None:
        self._gradient = self._gradient + length * self._change
