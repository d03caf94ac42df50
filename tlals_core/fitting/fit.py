"""What every fit returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.intervals import Ends
from tlals_core.fitting.scores import Scores
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

NETWORK, SMOOTHING, LAGS, LINEAR, MEAN = "network", "smoothing", "lags", "linear", "mean"


@dataclass(frozen=True, eq=False)
class Validation:
    """`errors` are the fit's on the entries that `scores` is about, and `baselines` the others'."""

    scores: Scores
    errors: Array
    baselines: Mapping[str, Array]
    spread: Callable[[], Ends]


@dataclass(frozen=True, eq=False)
class Fit:
    """`residual` is given only where the loop has measured this very estimate on all entries."""

    estimate: Estimate
    reason: StopReason
    validation: Validation | None = None
    sources: Mapping[str, float] = field(default_factory=lambda: {NETWORK: 1.0})
    residual: float | None = None
    notes: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()  # what the fit chose, in sentences
