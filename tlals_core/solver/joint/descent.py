"""Levenberg-Marquardt on all of a small network's tensors at once."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from tlals_core.solver.joint.equations import Equations, vector_of
from tlals_core.solver.joint.sample import Sample
from tlals_core.solver.joint.tensors import Network
from tlals_core.support.arrays import Array

EXACT = 1e-10  # a mean square misfit
FIRST_DAMPING = 1e-2


@dataclass(frozen=True, eq=False)
class Descent:
    network: Network
    misfits: Array

    @property
    def noise(self) -> float:
        return float(self.misfits @ self.misfits) / len(self.misfits) + EXACT


def descend(
    network: Network, sample: Sample, steps: int, gain: float, bar: float = np.inf
) -> Descent:
    """Ends when a step gains less than the share `gain`, or the noise will not get below `bar`."""
    equations, vector = Equations(network, sample), vector_of(network)
    everything, starts = range(len(network.tensors)), equations.starts
    damping, slow = FIRST_DAMPING, 0
    for step in range(steps):
        misfits, gram, gradient = equations.at(vector, everything)
        squares, sizes = float(misfits @ misfits), np.diff(starts)
        # What is not yet fitted counts as noise, against each tensor's own spread.
        spreads = np.add.reduceat(vector**2, starts[:-1]) / sizes + 1e-100
        ridge = np.repeat(squares / len(sample) / spreads, sizes)
        lengths = gram.diagonal()
        lengths = np.repeat(np.add.reduceat(lengths, starts[:-1]) / sizes, sizes) + 1e-100
        before = squares + ridge @ vector**2
        for _ in range(8):
            damped = gram.copy()
            damped.flat[:: len(gram) + 1] += ridge + damping * lengths
            _, change, failed = dposv(damped.T, gradient - ridge * vector, True, True)
            sample.meter.add(len(gram) ** 2 * (len(gram) / 60 + 8))
            if not failed:
                tried = equations.misfits(moved := vector + change)
                if (after := tried @ tried + ridge @ moved**2) < before:
                    vector, misfits, damping = moved, tried, max(damping / 5, 1e-10)
                    break
            damping *= 6
        else:
            break
        noise, rate = float(misfits @ misfits) / len(sample), after / before
        is_slow = rate > 1 - gain or noise * rate ** (steps - step) > bar
        slow = slow + 1 if is_slow else 0
        if noise < EXACT or slow >= 2 or sample.meter.is_stopped():
            break
    return Descent(network.with_arrays(equations.arrays(vector)), misfits)
