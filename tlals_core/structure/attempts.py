"""Attempts at the network behind a sample. Each is a path of fits, and the best fit is kept."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import count

from tlals_core.structure.steps import CLEAR_GAIN, EXACT, WANDERING, Fit, Steps

PATIENCE = 2  # steps that gain nothing, while much is left to explain
MUCH_LEFT = 0.01  # of the mean square
WHIM = 0.4
WORK_PER_MODE = 1e9  # that the first attempt may take; later ones may take more
TOO_FREE = 1.6  # times the unknowns of a fit that left only noise
SAME_NOISE = 1.05
WIDEST_WHILE_WANDERING = 20  # a path has gone astray if one tensor gathers many bonds early


@dataclass(eq=False)
class Attempts:
    """`ends` has the best fit of each attempt from scratch that ran until no step helped."""

    steps: Steps
    best: Fit  # at first, an outer product
    ends: list[Fit] = field(default_factory=list)
    finished: int = 0
    _met: list[tuple[int, float]] = field(default_factory=list)

    @property
    def leaves_only_noise(self) -> bool:
        """An attempt can also end trapped, but hardly with little left, or twice at one level."""
        level = [end for end in self.ends if end.noise < SAME_NOISE * self.best.noise]
        return len(level) >= (1 if self.best.noise < MUCH_LEFT else 2)

    @property
    def is_sure(self) -> bool:
        """Whether two attempts from scratch came to the best network's size, and none beat it."""
        most = self.best.tidy.parameters * 1.02
        level = [end for end in self.ends if end.noise < SAME_NOISE * self.best.noise]
        alike = sum(end.tidy.parameters <= most for end in level)
        return self.leaves_only_noise and (alike >= 2 or len(level) >= 6) and self.finished >= 4

    def fits(self) -> Iterator[Fit | None]:
        """Every fit on the way, and None after each attempt, without end."""
        for turn in count():
            is_cp = not self.best.tidy.weights and self.best.network.ends
            is_repair = turn % 3 == 0 < turn and not is_cp and self.best.noise < WANDERING
            if is_repair:
                path = self._by_bonds(self.steps.pruned(self.best), WHIM)
            elif turn == 1 or (is_cp and turn % 2):
                path = self._by_terms(self.steps.first())
            else:
                path = self._by_bonds(self.steps.first() if turn else self.best, WHIM * bool(turn))
            end = yield from self._followed(path, math.sqrt(1 + turn / 3))
            self.ends += [end] if end and not is_repair else []
            self.finished += 1
            yield None

    def _followed(self, path: Iterator[Fit], reach: float) -> Generator[Fit, None, Fit | None]:
        """Returns the path's best fit, unless it went astray and was cut short."""
        meter, rival, own = self.steps.sample.meter, self.best, None
        work = reach * WORK_PER_MODE * self.best.network.order
        limit = meter.work + work
        for fit in path:
            # A large network takes longer, so a path that gains fast may go on.
            limit += work / 2 * bool(own and fit.noise < 0.6 * own.noise)
            own = fit if own is None or fit.score < own.score else own
            self.best = fit if fit.score < self.best.score else self.best
            self._met.append((fit.tidy.freedom, fit.noise))
            yield fit
            widest = max(tensor.array[0].size for tensor in fit.network.tensors)
            is_astray = fit.noise > WANDERING and widest > reach * WIDEST_WHILE_WANDERING
            is_beaten = self.finished and fit.noise > rival.noise / SAME_NOISE
            is_too_free = fit.tidy.freedom > TOO_FREE * max(rival.tidy.freedom, 150)
            if meter.work > limit or is_astray or (is_beaten and is_too_free):
                return None
        return own if own and own.noise <= self._least_noise(own) * SAME_NOISE else None

    def _least_noise(self, fit: Fit) -> float:
        """Of all the fits so far that had no more unknowns."""
        return min((n for size, n in self._met if size <= fit.tidy.freedom), default=fit.noise)

    def _by_bonds(self, fit: Fit, whim: float) -> Iterator[Fit]:
        """Widen one bond at a time, and drop or regroup what becomes spare."""
        steps, patience = self.steps, PATIENCE
        yield fit
        while True:
            grown = steps.grown(fit, whim) if fit.noise > EXACT else None
            if grown and grown.score < fit.score - CLEAR_GAIN:
                yield (fit := grown)
                while simpler := steps.simplified(fit, is_thorough=False):
                    yield (fit := simpler)
                continue
            before = fit
            yield (fit := steps.settled(fit.network, 40, 3e-4))
            while simpler := steps.simplified(fit, is_thorough=True):
                yield (fit := simpler)
            if not patience or fit.noise < MUCH_LEFT:
                return
            patience -= 1
            if fit.score > before.score - CLEAR_GAIN:
                if not grown:
                    return
                yield (fit := grown)

    def _by_terms(self, fit: Fit) -> Iterator[Fit]:
        """Add outer products, as in CP, while they help as much as bonds did."""
        patience = 1
        while patience >= 0 and (grown := self.steps.with_another_term(fit)):
            is_behind = grown.noise > self._least_noise(grown) * SAME_NOISE
            patience -= is_behind or grown.score > fit.score - CLEAR_GAIN
            yield (fit := grown)
        while fit.noise < MUCH_LEFT and (fewer := self.steps.with_fewer_terms(fit)):
            yield (fit := fewer)
