"""The forms of the smoothing prior that compete."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from tlals_core.fitting.holding_back import Gaps
from tlals_core.fitting.smoothing.prior import ROUNDS, Prior
from tlals_core.fitting.smoothing.spectra import differences
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, Shape

USUAL = "smoothing"
VARIANT_ROUNDS = 8
LARGEST_WITH_VARIANTS = 8_000_000  # entries
LEAST_EMPHASIS = 0.1


def variants(shape: Shape, gaps: Gaps, positions: Sequence[Array | None]) -> dict[str, Prior]:
    """The usual one, then those that go on from its fill."""
    shares = gaps.counts.sum(axis=1) / gaps.counts.sum()
    # Along an empty fibre a mode's covariance can only pull towards zero.
    emphasis = [
        max(1 - float(shares @ [mode in kind for kind in gaps.kinds]), LEAST_EMPHASIS)
        for mode in range(len(shape))
    ]
    usual = Prior([[] if at is None else differences(at) for at in positions], emphasis)
    found = {USUAL: usual}
    if math.prod(shape) > LARGEST_WITH_VARIANTS:
        return found
    if max(shape) < math.prod(shape):
        found[f"{USUAL} coupled"] = replace(usual, coupling=2.0)
    if max(shape) > 1.5 * min(shape) > 1.5:
        by_length = [e * size / max(shape) for e, size in zip(emphasis, shape, strict=True)]
        found[f"{USUAL} by length"] = replace(usual, emphasis=by_length)
    if any(usual.differences):
        found[f"{USUAL} more"] = replace(usual, smoothing=5.0)
        found[f"{USUAL} less"] = replace(usual, smoothing=0.2)
    return found


def smoothed(
    observed: Observed,
    priors: dict[str, Prior],
    names: Collection[str],
    most_rounds: int,
    report: Callable[[Array, float], None],
) -> Iterator[tuple[str, Array]]:
    """The fills of the `names` among the priors. `report` gets each round's, and its residual."""
    start = None
    for name, prior in priors.items():
        if name in names or (name == USUAL and any(other in names for other in priors)):
            rounds = prior.rounds(observed, start, ROUNDS if start is None else VARIANT_ROUNDS)
            for fill, residual in islice(rounds, most_rounds):
                report(fill, residual)
            start = fill if start is None else start
            yield name, fill
