"""From a model of some slices of an array to one of them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tlals_core.network.model import Model, with_factor
from tlals_core.solver.dense import design_for
from tlals_core.solver.observed import Observed
from tlals_core.solver.rows import solve_exact
from tlals_core.support.arrays import Array

RIDGE = 1e-6


def extended(model: Model, slices: Sequence[Array], observed: Observed) -> Model:
    """One factor after another is solved for, from the entries whose other rows are known."""
    known = list(slices)
    for mode, size in enumerate(observed.mask.shape):
        if len(known[mode]) < size:
            known[mode] = np.arange(size)
            block = np.ix_(*known)
            part = Observed(observed.values[block].astype(float), observed.mask[block])
            design, zeros = design_for(model, mode), np.zeros((size, model.ranks[mode]))
            ridge = RIDGE * part.share * float(np.vdot(design, design)) / design.shape[1]
            factor = solve_exact(part, mode, design, zeros, ridge, None)
            model = with_factor(model, mode, *np.linalg.qr(factor))
    dtype = observed.values.dtype
    return replace(model, factors=[np.ascontiguousarray(f, dtype) for f in model.factors])
