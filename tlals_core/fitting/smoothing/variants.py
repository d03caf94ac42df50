"""The forms of the smoothing prior that compete."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from tlals_core.fitting.holding_back import Gaps
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.smoothing.prior import ROUNDS, Prior
from tlals_core.fitting.smoothing.spectra import differences
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, Shape

USUAL, LESS, MORE = "smoothing", "smoothing less", "smoothing more"
VARIANT_ROUNDS, LAST_ROUNDS = 7, 7
LARGEST_WITH_VARIANTS = 8_000_000  # entries
LEAST_EMPHASIS = 0.1


def _variants(shape: Shape, gaps: Gaps, positions: Sequence[Array | None]) -> dict[str, Prior]:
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
        found[LESS] = replace(usual, smoothing=0.2)
        found[MORE] = replace(usual, smoothing=5.0)
    return found


class Smoothing:
    """Each method yields variants' names and fills. `report` gets each round's, and its misfit."""

    def __init__(
        self, problem: Problem, gaps: Gaps, most_rounds: int, report: Callable[[Array, float], None]
    ) -> None:
        self._priors = _variants(problem.source.shape, gaps, problem.positions)
        self._most_rounds, self._report = most_rounds, report
        self._latest: dict[str, Array] = {}

    def explored(
        self, observed: Observed, judge: Callable[[Array], float], bar: float
    ) -> Iterator[tuple[str, Array]]:
        """The usual one, and if its error is under the bar, the others that may do better."""
        errors: dict[str, float] = {}
        for name in self._priors:
            if errors and errors[USUAL] > bar:
                return
            if name != MORE or errors[LESS] > errors[USUAL] or bar == math.inf:
                yield name, (fill := self._fill(name, observed))
                errors[name] = judge(fill)

    def afresh(self, observed: Observed, names: Collection[str]) -> Iterator[tuple[str, Array]]:
        """Knowing nothing of the earlier fills, which have seen what is now held back."""
        if any(name in self._priors for name in names):
            for name in self._priors:
                if name in names or name == USUAL:
                    yield name, self._fill(name, observed)

    def carried_on(self, observed: Observed, names: Collection[str]) -> Iterator[tuple[str, Array]]:
        for name in self._priors:
            if name in names:
                yield name, self._rounds(name, observed, self._latest[name], LAST_ROUNDS)

    def _fill(self, name: str, observed: Observed) -> Array:
        if name == USUAL:
            return self._rounds(name, observed, None, ROUNDS)
        return self._rounds(name, observed, self._latest[USUAL], VARIANT_ROUNDS)

    def _rounds(self, name: str, observed: Observed, start: Array | None, count: int) -> Array:
        rounds = self._priors[name].rounds(observed, start, count)
        for fill, residual in islice(rounds, self._most_rounds):
            self._report(fill, residual)
        self._latest[name] = fill
        return fill
