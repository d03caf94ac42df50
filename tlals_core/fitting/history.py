"""The steps of a fit, recorded and passed on to the caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from tlals_core.fitting.estimate import Estimate
from tlals_core.solver.progress import Callback, Progress
from tlals_core.support.arrays import Array


@dataclass(eq=False)
class History:
    """`filled` makes the array that a `Progress` offers."""

    callback: Callback | None
    filled: Callable[[Estimate], Array]
    residuals: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)

    def add(
        self,
        estimate: Estimate,
        residual: float,
        error: float | None = None,
        fraction: float | None = None,
    ) -> bool:
        """Returns whether the caller asks to stop."""
        self.residuals.append(residual)
        self.errors += [] if error is None else [error]
        filled = partial(self.filled, estimate)
        progress = Progress(len(self.residuals), residual, filled, error, fraction)
        return bool(self.callback and self.callback(progress))
