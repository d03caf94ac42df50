"""Step 3: drop the directions in which the core is nearly flat."""

import math
from collections.abc import Sequence

import numpy as np

from tlals_core.network.model import Model, with_factor
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import unfold

LARGEST_CORE = 200_000  # entries; a larger one is never formed


def truncate(model: Model, kappas: Sequence[float]) -> Model:
    """Turn each factor to the core's singular directions, keeping those within kappa."""
    is_small = len(model.nodes) == 1 or math.prod(model.ranks) <= LARGEST_CORE
    core = model.core().astype(float, copy=False) if is_small else None
    diagram, twice = model.diagram, [*model.nodes, *model.nodes]
    for mode, kappa in enumerate(kappas):
        slices = None if core is None else unfold(core, mode)
        # The Gram matrix is faster, but squares the condition number.
        if slices is None or kappa <= 1e6:
            gram = Wiring(diagram).mode_gram(mode)(*twice) if slices is None else slices @ slices.T
            energies, axes = np.linalg.eigh(gram)
            values, axes = np.sqrt(np.maximum(energies[::-1], 0)), axes[:, ::-1]
        else:
            axes, values, _ = np.linalg.svd(slices, full_matrices=len(slices) > slices.shape[1])
        if kappa != np.inf:
            axes = axes[:, : np.count_nonzero(values * kappa >= values[0]) if values[0] else 1]
        factor = model.factors[mode]
        model = with_factor(model, mode, (factor @ axes).astype(factor.dtype), axes.T)
    return model
