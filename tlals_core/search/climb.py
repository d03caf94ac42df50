"""Local search over diagrams, for any way of judging one."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.search.moves import neighbour
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.threads import ordered_map

SIZE_PENALTY = 0.01  # twice the parameters must lower the error by 0.7%
LEADERS = 3
MAX_FAILED_MOVES = 400


@dataclass(frozen=True, eq=False)
class Trial:
    """A diagram's relative error on the held-back values, and its estimate to start others from."""

    diagram: Diagram
    error: float
    estimate: Array | None = field(default=None, repr=False)


class Judge(Protocol):
    shape: Shape

    def affordable(self, diagram: Diagram) -> bool: ...

    def trial(self, diagram: Diagram, best: Trial | None, hurry: Callable[[], bool]) -> Trial:
        """Fit and score. May give up early on what will not beat `best`, or once `hurry()`."""


@dataclass(frozen=True)
class Suggestion:
    """The best diagram so far. Errors are relative, on observed values held back from every fit."""

    diagram: Diagram
    error: float
    preset_error: float
    tried: int
    fraction: float


def climb(
    judge: Judge,
    presets: Sequence[Diagram],
    variants: Sequence[Diagram],
    budget: float,
    seconds: float,
    rng: np.random.Generator,
    workers: int,
    callback: Callable[[Suggestion], object] | None,
) -> Suggestion:
    """Try the presets, then their variants, then random moves from the leaders."""
    began, stopped = time.monotonic(), False
    leaders: list[Trial] = []
    tried: list[Diagram] = []

    def hurry() -> bool:
        return stopped or time.monotonic() - began >= seconds

    def score(trial: Trial) -> float:
        size = trial.diagram.parameter_count(judge.shape)
        return math.log(trial.error + 1e-12) + SIZE_PENALTY * math.log(size)

    def is_new(diagram: Diagram) -> bool:
        fits = diagram.parameter_count(judge.shape) <= budget
        return fits and diagram not in tried and judge.affordable(diagram)

    def candidates() -> Iterator[Diagram]:
        waiting, failures = [*presets, *variants], 0
        while not tried or (failures < MAX_FAILED_MOVES and not hurry()):
            parents = [trial.diagram for trial in leaders] or tried
            if waiting:
                found: Diagram | None = waiting.pop(0)
            else:
                parent = parents[min(rng.geometric(0.6), len(parents)) - 1]
                found = neighbour(parent, judge.shape, budget, rng)
            failures += 1
            if found is not None and (not tried or is_new(found)):
                tried.append(found)
                failures = 0
                yield found

    def attempt(diagram: Diagram) -> Trial | None:
        if hurry() and diagram is not tried[0]:
            return None
        return judge.trial(diagram, leaders[0] if leaders else None, hurry)

    preset_error = math.inf
    for count, trial in enumerate(filter(None, ordered_map(attempt, candidates(), workers, 1)), 1):
        leaders = sorted([*leaders, trial], key=score)[:LEADERS]
        if trial.diagram in presets:
            preset_error = min(preset_error, trial.error)
        fraction = min((time.monotonic() - began) / seconds, 1.0)
        state = Suggestion(leaders[0].diagram, leaders[0].error, preset_error, count, fraction)
        if callback is not None and not stopped and callback(state):
            stopped = True
    return state
