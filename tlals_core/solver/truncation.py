"""Step 3: drop the directions in which the core is nearly flat."""

from collections.abc import Sequence

import numpy as np

from tlals_core.network.model import Model, with_factor
from tlals_core.support.arrays import unfold


def truncate(model: Model, kappas: Sequence[float]) -> Model:
    """Turn each factor to the core's singular directions, keeping those within kappa."""
    core = model.core().astype(float, copy=False)
    for mode, kappa in enumerate(kappas):
        slices = unfold(core, mode)
        # The Gram matrix is faster, but squares the condition number.
        if kappa <= 1e6:
            energies, axes = np.linalg.eigh(slices @ slices.T)
            values, axes = np.sqrt(np.maximum(energies[::-1], 0)), axes[:, ::-1]
        else:
            axes, values, _ = np.linalg.svd(slices, full_matrices=len(slices) > slices.shape[1])
        if kappa != np.inf:
            axes = axes[:, : np.count_nonzero(values * kappa >= values[0]) if values[0] else 1]
        factor = model.factors[mode]
        model = with_factor(model, mode, (factor @ axes).astype(factor.dtype), axes.T)
    return model
