"""A Gaussian prior on the core, learnt from the data, and the fill that it makes most likely.

This is the wrapper at full ranks. Each round turns the factors to the fill's principal directions,
and solves for the gaps with weak directions shrunk smoothly, where kappa would cut them off.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tlals_core.fitting.smoothing.spectra import ModeMatrix, Spectrum
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array
from tlals_core.support.threads import core_count, ordered_map

ROUNDS = 20
STEPS = 6
LOWEST_FLOOR = 1e-3  # of a mode's mean energy
SLOPE_AND_BEND = (0.3, 0.4)
WORTH_THREADS = 400_000  # entries

Precision = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Prior:
    """Its precision is a sum over the modes, of the inverse of each one's covariance.

    Attributes
    ----------
    differences : for each mode, its `spectra.differences`, or none if it has no order
    emphasis : each mode's weight in the sum
    smoothing : the weight of the differences
    coupling : that of a product over the modes, which shrinks most what is weak in several
    """

    differences: Sequence[Sequence[Any]]
    emphasis: Sequence[float]
    smoothing: float = 1.0
    coupling: float = 0.0

    def rounds(
        self, observed: Observed, start: Array | None = None, count: int = ROUNDS
    ) -> Iterator[tuple[Array, float]]:
        """Yield the fill, which changes in place, and the prior's misfit to the observed values.

        The values must be centred, and spread about 1. Fewer rounds are the last ones of the
        schedule, for going on from a `start`.
        """
        fill = np.where(observed.mask, observed.values, 0 if start is None else start).astype("f4")
        gaps = (~observed.mask).astype(np.float32)
        spectra: Sequence[Spectrum | None] = [None] * fill.ndim
        # With nothing to say where an empty slice lies, it is the average one.
        empty = [
            (mode, ~observed.seen(mode)) for mode, forms in enumerate(self.differences) if not forms
        ]
        for turn in range(ROUNDS - count, ROUNDS):
            if not fill.any():
                yield fill, 0.0
                return
            spectra = found = [Spectrum.of(fill, mode, old) for mode, old in enumerate(spectra)]
            precision, diagonal = self._precision(found, turn, fill)
            pull = precision(fill)
            residual = float(np.linalg.norm(pull * (1 - gaps))) / diagonal / observed.norm
            _minimise(fill, gaps, -pull * gaps, precision)
            for mode, is_empty in empty:
                if is_empty.any():
                    slices = np.moveaxis(fill, mode, 0)
                    slices[is_empty] = slices[~is_empty].mean(axis=0)
            yield fill, residual

    def _precision(
        self, spectra: Sequence[Spectrum], turn: int, fill: Array
    ) -> tuple[Precision, float]:
        """With the mean of its diagonal."""
        # The floor halves each round, so that strong directions settle before weak ones are let in.
        floors = [max(s.energies[-1] / 2 ** (turn + 2), LOWEST_FLOOR * s.mean) for s in spectra]
        terms: list[Precision] = []
        diagonal = 0.0
        for mode, (spectrum, floor) in enumerate(zip(spectra, floors, strict=True)):
            smooth = [
                self.smoothing * weight * form.shape[0] / spectrum.trace_with(form, floor) * form
                for weight, form in zip(SLOPE_AND_BEND, self.differences[mode], strict=False)
            ]
            matrix = spectrum.power(-1, floor, sum(smooth) if smooth else None)
            matrix.scale(self.emphasis[mode])
            terms.append(partial(matrix, mode=mode))
            diagonal += matrix.mean_diagonal
        if self.coupling:
            roots = [s.power(-0.5, floor) for s, floor in zip(spectra, floors, strict=True)]
            for root in roots:
                root.scale(1 / root.mean_diagonal)
            energies = [np.vdot(fill, apply(fill)) for apply in (_sum(terms), _product(roots))]
            roots[0].scale(self.coupling * float(energies[0] / energies[1]))
            terms.insert(0, _product(roots))
            diagonal += math.prod(root.mean_diagonal for root in roots)
        return _sum(terms), diagonal


def _sum(terms: Sequence[Precision]) -> Precision:
    def apply(tensor: Array) -> Array:
        workers = min(core_count(), len(terms)) if tensor.size > WORTH_THREADS else 1
        parts = ordered_map(lambda term: term(tensor), terms, workers)
        total = next(parts)
        for part in parts:
            total += part
        return total

    return apply


def _product(matrices: Sequence[ModeMatrix]) -> Precision:
    def apply(tensor: Array) -> Array:
        for mode, matrix in enumerate(matrices):
            tensor = matrix(tensor, mode)
        return tensor

    return apply


def _minimise(fill: Array, gaps: Array, gradient: Array, precision: Precision) -> None:
    """Conjugate gradients on the gaps, in place."""
    direction, size = gradient.copy(), float(np.vdot(gradient, gradient))
    negligible = 1e-10 * size
    for _ in range(STEPS):
        if size <= negligible:
            break
        change = precision(direction)
        change *= gaps
        curvature = float(np.vdot(direction, change))
        if curvature <= 0:
            break
        change *= size / curvature
        gradient -= change
        fill += np.multiply(direction, size / curvature, out=change)
        size, before = float(np.vdot(gradient, gradient)), size
        direction *= size / before
        direction += gradient
