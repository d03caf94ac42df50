"""What a run tells its caller, while it runs and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from tlals_core.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Progress:
    """The state after an iteration, counted from 1.

    `estimate()` builds the filled array or image; call it inside the callback. `fraction` is the
    share of the work done, where that can be known.
    """

    iteration: int
    residual: float
    estimate: Callable[[], Array] = field(repr=False)
    held_out_error: float | None = None
    fraction: float | None = None


# Returning True stops the run.
Callback = Callable[[Progress], object]


class StopReason(StrEnum):
    CONVERGED = "converged"
    STALLED = "stalled"
    HELD_OUT = "held_out"
    MAX_ITERATIONS = "max_iterations"
    STOPPED = "stopped"
    FINISHED = "finished"
    NOTHING_MISSING = "nothing_missing"


_MESSAGES = {
    StopReason.CONVERGED: "Converged after {count}: the residual reached the tolerance.",
    StopReason.STALLED: "Did not converge: after {count} the residual levelled off at {last:.2g}.",
    StopReason.HELD_OUT: (
        "Ended after {count}, before converging: the later ones did not predict held-back values "
        "any better. The best iteration is kept."
    ),
    StopReason.MAX_ITERATIONS: "Did not converge within {count}: the residual is {last:.2g}.",
    StopReason.STOPPED: "Stopped on request after {count}. The best result so far is kept.",
    StopReason.FINISHED: "Finished all {count}.",
    StopReason.NOTHING_MISSING: "Nothing is marked as missing, so the image is unchanged.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """How a run went. `residuals` are relative, on the observed entries, one per iteration.

    `residual` is that of the result itself, which need not be the last iteration.
    """

    residuals: list[float] = field(repr=False)
    stop_reason: StopReason
    held_out_errors: list[float] = field(default_factory=list, repr=False)
    notes: tuple[str, ...] = ()
    residual: float | None = None

    def __post_init__(self) -> None:
        if self.residual is None and self.residuals:
            object.__setattr__(self, "residual", self.residuals[-1])

    @property
    def converged(self) -> bool:
        return self.stop_reason is StopReason.CONVERGED

    @property
    def message(self) -> str:
        count = f"{len(self.residuals)} iteration{'' if len(self.residuals) == 1 else 's'}"
        return _MESSAGES[self.stop_reason].format(count=count, last=self.residual or 0.0)
