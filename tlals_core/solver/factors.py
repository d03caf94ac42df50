"""Step 1: solve for a wrapper factor, then make it orthonormal again."""

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model, with_factor
from tlals_core.solver.dense import Dense
from tlals_core.solver.rows import FACTOR_SOLVES
from tlals_core.solver.source import Source

__all__ = ["FACTOR_RIDGE", "FACTOR_SOLVES", "THIN_FACTOR_RIDGE", "update_factors"]

FACTOR_RIDGE = 0.03  # any more, and it shrinks weak directions until truncation takes them
THIN_FACTOR_RIDGE = 1.0  # for rows with few entries, or with wide gaps and no other prior


def update_factors(
    model: Model,
    source: Source,
    how: str,
    noise: float,
    rng: np.random.Generator,
    relaxation: float = 1.0,
    ridge: float = FACTOR_RIDGE,
) -> Model:
    """Each mode in turn. `noise` is the variance that the ridge assumes; 0 turns it off."""
    # An array's solves need only the core, which is contracted once for all of them.
    bare = model
    if isinstance(source, Dense) and model.diagram.bonds:
        bare = Model(Diagram.preset("tucker", model.ranks), model.factors, [model.core()])
    for mode, current in enumerate(model.factors):
        # An entry of an orthonormal factor has variance 1 / rows.
        solution = source.solve_factor(bare, mode, ridge * noise * len(current), how, rng)
        solution = current + relaxation * (solution - current)
        seen = source.seen(mode)
        if not seen.all():
            solution[~seen] = solution[seen].mean(axis=0)
        orthonormal, triangle = np.linalg.qr(solution)
        change = mode, orthonormal.astype(current.dtype), triangle
        is_apart, bare = bare is not model, with_factor(bare, *change)
        model = with_factor(model, *change) if is_apart else bare
    return model
