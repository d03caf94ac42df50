"""What every fit returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.intervals import Spread
from tlals_core.fitting.scores import Scores
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

NETWORK, SMOOTHING, LINEAR, MEAN = "network", "smoothing", "linear", "mean"


@dataclass(frozen=True, eq=False)
class Validation:
    """`errors` are the fit's on the entries that `scores` is about, and `baselines` the others'."""

    scores: Scores
    errors: Array
    baselines: Mapping[str, Array]
    spread: Callable[[], Spread]


@dataclass(frozen=True, eq=False)
class Fit:
    """`residual` is given only where the loop has measured this very estimate on all entries."""

    estimate: Estimate
    reason: StopReason
    validation: Validation | None = None
    sources: Mapping[str, float] = field(default_factory=lambda: {NETWORK: 1.0})
    residual: float | None = None
    notes: tuple[str, ...] = ()
