"""Local search over diagrams, for any way of judging one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.budget import resized
from tlals_core.search.moves import neighbour
from tlals_core.search.tally import Tally, Trial
from tlals_core.support.arrays import Shape
from tlals_core.support.threads import core_count, ordered_map

MAX_FAILED_MOVES = 400
LADDER = (0.5, 0.25, 0.12, 0.06)  # shares of the leader's size, at which the front begins
FROM_THE_FRONT = 0.15  # of the moves; the others are from the leaders


class Judge(Protocol):
    shape: Shape

    def affordable(self, diagram: Diagram) -> bool: ...

    def trial(self, diagram: Diagram, best: Trial | None, hurry: Callable[[], bool]) -> Trial:
        """Fit and score. May give up early on what will not beat `best`, or once `hurry()`."""


@dataclass(eq=False)
class Climb:
    judge: Judge
    tally: Tally
    budget: float
    rng: np.random.Generator
    _tried: list[Diagram] = field(default_factory=list)

    def try_presets(self, presets: Sequence[Diagram], share: float) -> None:
        """Within this share of the time, but the first in any case."""
        self._try(presets, share, are_presets=True)

    def go_on(self, variants: Sequence[Diagram]) -> None:
        """The variants, smaller copies of the leader, and then random moves."""
        self._try(variants)
        leader = self.tally.leaders[0].diagram
        sizes = (round(share * self.tally.size(leader)) for share in LADDER)
        self._try(resized(leader, self.judge.shape, size) for size in sizes)
        self._try(self._moves())

    def _moves(self) -> Iterator[Diagram]:
        rng, tally, failures = self.rng, self.tally, 0
        while failures < MAX_FAILED_MOVES and not tally.is_past():
            if rng.random() < FROM_THE_FRONT:
                parent = tally.front[rng.integers(len(tally.front))]
            else:
                parent = tally.leaders[min(rng.geometric(0.6), len(tally.leaders)) - 1]
            count = len(self._tried)
            if found := neighbour(parent.diagram, self.judge.shape, self.budget, rng):
                yield found
            failures = failures + 1 if len(self._tried) == count else 0

    def _try(
        self, diagrams: Iterable[Diagram], share: float = 1.0, are_presets: bool = False
    ) -> None:
        tally = self.tally

        def new() -> Iterator[Diagram]:
            for diagram in diagrams:
                if self._tried and tally.is_past(share):
                    return
                if not self._tried or self._is_new(diagram):
                    self._tried.append(diagram)
                    yield diagram

        def attempt(diagram: Diagram) -> Trial | None:
            if tally.is_past(share) and diagram is not self._tried[0]:
                return None
            return self.judge.trial(diagram, tally.rival(diagram), lambda: tally.is_past(share))

        for trial in filter(None, ordered_map(attempt, new(), core_count(), 1)):
            tally.add(trial, are_presets)

    def _is_new(self, diagram: Diagram) -> bool:
        fits = self.tally.size(diagram) <= self.budget
        return fits and diagram not in self._tried and self.judge.affordable(diagram)
