"""What a search has found so far, and how much of its time is left."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from tlals_core.diagram import Diagram
from tlals_core.support.arrays import Array, Shape

SIZE_PENALTY = 0.01  # twice the parameters must lower the error by 0.7%
LEADERS = 3


@dataclass(frozen=True, eq=False)
class Trial:
    """A diagram's relative error on the held-back values, and its estimate to start others from."""

    diagram: Diagram
    error: float
    estimate: Array | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Suggestion:
    """The best diagram so far. Errors are relative, on observed values held back from every fit.

    `front` has the best diagram at each size, smallest first. Each is better than all before it,
    and the last is this one.
    """

    diagram: Diagram
    error: float
    preset_error: float
    tried: int
    fraction: float
    front: list["Suggestion"] = field(default_factory=list, repr=False, compare=False)


class Tally:
    def __init__(
        self, shape: Shape, seconds: float, callback: Callable[[Suggestion], object] | None
    ) -> None:
        self.leaders: list[Trial] = []
        self.front: list[Trial] = []
        self.tried = 0
        self._shape, self._seconds, self._callback = shape, seconds, callback
        self._began, self._is_stopped, self._preset_error = time.monotonic(), False, math.inf

    def is_past(self, share: float = 1.0) -> bool:
        """Whether this share of the time has gone, or the caller has asked to stop."""
        return self._is_stopped or time.monotonic() - self._began >= share * self._seconds

    def size(self, diagram: Diagram) -> int:
        return diagram.parameter_count(self._shape)

    def rival(self, diagram: Diagram) -> Trial | None:
        """The error to beat at this size, with the best estimate of all."""
        if not self.leaders:
            return None
        errors = [one.error for one in self.front if self.size(one.diagram) <= self.size(diagram)]
        return Trial(diagram, min(errors, default=math.inf), self.leaders[0].estimate)

    def add(self, trial: Trial, is_preset: bool = False) -> None:
        self.tried += 1
        self.leaders = sorted([*self.leaders, trial], key=self._score)[:LEADERS]
        if is_preset:
            self._preset_error = min(self._preset_error, trial.error)
        known, front = [*self.front, Trial(trial.diagram, trial.error)], list[Trial]()
        for one in sorted(known, key=lambda one: (self.size(one.diagram), one.error)):
            if not front or self._score(one) < self._score(front[-1]):
                front.append(one)
        self.front = front
        self.report()

    def settle(self, trial: Trial) -> None:
        """At the level of the noise, chance decides which predicts best. So this one is taken."""
        smaller = [one for one in self.front if self.size(one.diagram) < self.size(trial.diagram)]
        self.front = [*(one for one in smaller if one.error > trial.error), trial]
        self.leaders = [trial]
        self.report()

    def report(self) -> None:
        if self._callback is not None and not self._is_stopped:
            self._is_stopped = bool(self._callback(self.suggestion()))

    def suggestion(self) -> Suggestion:
        fraction = min((time.monotonic() - self._began) / self._seconds, 1.0)
        rest = self._preset_error, self.tried, fraction
        front = [Suggestion(one.diagram, one.error, *rest) for one in self.front]
        return Suggestion(front[-1].diagram, front[-1].error, *rest, front)

    def _score(self, trial: Trial) -> float:
        return math.log(trial.error + 1e-12) + SIZE_PENALTY * math.log(self.size(trial.diagram))
