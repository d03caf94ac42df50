"""What the caller hears of a validated fit, whose steps belong to many trial fits."""

from dataclasses import dataclass, replace

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.history import History
from tlals_core.fitting.holding_back import Fold
from tlals_core.network.model import Model


class StopRequestedError(Exception):
    def __init__(self, best: Estimate) -> None:
        self.best = best


@dataclass(eq=False)
class Monitor:
    """Passes on each step with the least error so far on the first fold, and keeps that fill."""

    history: History
    fold: Fold
    to_data: float  # turns a residual of standard values into one of the data's own
    planned: int = 1
    is_judging: bool = True
    residual: float = 1.0
    _best: tuple[float, Estimate] | None = None

    def __call__(self, estimate: Estimate, residual: float, error: float | None) -> None:
        self.residual = residual
        if self.is_judging:
            error = self.fold.error(estimate) if error is None else error
            if self._best is None or error < self._best[0]:
                content = estimate.content  # The priors change their fills in place.
                kept = content if isinstance(content, Model) else content.copy()
                self._best = error, replace(estimate, content=kept)
        assert self._best
        fraction = min((len(self.history.residuals) + 1) / self.planned, 0.99)
        if self.history.add(estimate, self.to_data * residual, self._best[0], fraction):
            raise StopRequestedError(self._best[1])

    def repeat(self) -> None:
        """A step that has nothing new to show, at which the caller can still stop."""
        assert self._best
        self(self._best[1], self.residual, self._best[0])
