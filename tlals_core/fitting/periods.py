"""Which periods a time axis has: those that help to predict held-back gaps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from tlals_core.fitting.baselines import interpolated
from tlals_core.fitting.holding_back import like_the_gaps
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.time.folding import Folding, cycle_means, usual_step
from tlals_core.solver.parts.block import Block
from tlals_core.support.arrays import Array, Mask, unfold

DAY = 86_400.0
CALENDAR = {"day": DAY, "week": 7 * DAY, "year": 365.2425 * DAY}
GAIN = 0.03  # for a period to be used, or to replace a simpler one
NESTED_GAIN = 0.1  # each further mode makes the network dearer
THIN = 3  # series that are observed in a cycle
FEWEST_CYCLES, FEWEST_PHASES = 3, 3
FEWEST_YEARS = 1.9  # Few records are longer, and a year needs no finding.
MOST_CELLS = 2.5  # for each time
MOST_SERIES, FOLDS = 64, 3
PROMINENT = 12.0  # a peak's power over that around it
HARMONICS = 4
FINER = 16  # times the frequencies that the length resolves
WILD = 5.0  # standard deviations


def find_folding(problem: Problem, rng: np.random.Generator) -> Folding | None:
    mode, array = problem.time_mode, problem.array()
    if mode is None or not array:
        return None
    size, given = array.values.shape[mode], problem.labels.coordinates[mode]
    times = np.arange(size, dtype=float) if given is None else given
    chosen = np.sort(rng.permutation(array.values.size // size)[:MOST_SERIES])

    def table(whole: Array) -> Array:
        return unfold(whole, mode)[:, chosen]

    series = _Series(np.clip(table(array.values), -WILD, WILD), table(array.observed.mask), times)
    calendar = CALENDAR if problem.labels.time_mode == mode else {}
    if not (periods := [*calendar.items(), *series.peaks(is_dated=bool(calendar))]):
        return None
    blocks = [problem.array(fold.fitted) for fold in like_the_gaps(problem, rng, FOLDS)[0]]
    series = replace(series, fitted=[table(block.observed.mask) for block in blocks if block])
    best = flat = Folding.none(times)
    period, error = math.inf, series.error(flat)
    for name, length in periods:
        # A far longer period is left to be a further mode.
        found = length < (HARMONICS + 0.5) * period and _folded(flat, length, name)
        # "48 hours" beats "day" by a little through chance alone.
        gain = NESTED_GAIN if set(best.periods) & set(calendar) and name not in calendar else GAIN
        if found and (own := series.error(found)) < (1 - gain) * error:
            best, period, error = found, length, own
    if best is flat:
        return None
    if not _has_thin_cycles(best, array, mode):
        return best
    longer = {name: length / period for name, length in calendar.items()}
    for name, cycles in (longer or {"7 such cycles": 7}).items():
        if (found := _folded(best, cycles, name)) and series.error(found) < (
            1 - NESTED_GAIN
        ) * error:
            return found
    return best


def _has_thin_cycles(folding: Folding, array: Block, mode: int) -> bool:
    """Otherwise the other series tell what kind of day it is, better than a longer period could."""
    seen, wanted = (
        np.bincount(folding.places[0], unfold(mask, mode).sum(axis=1))
        for mask in (array.observed.mask, array.wanted)
    )
    return bool(wanted[seen < THIN * folding.shape[1]].sum() > 0.1 * wanted.sum())


def _folded(folding: Folding, period: float, name: str) -> Folding | None:
    """None where there are too few cycles or phases, or mostly empty cells."""
    times = folding.positions[0]
    step = usual_step(times)
    cycles = FEWEST_YEARS if name == "year" else FEWEST_CYCLES
    if not (FEWEST_PHASES - 0.5) * step < period <= (np.ptp(times) + step) / cycles:
        return None
    found = folding.by(period, name)
    is_full = math.prod(found.shape) <= MOST_CELLS * len(found.cells)
    return found if is_full and found.shape[1] >= FEWEST_PHASES else None


@dataclass(frozen=True, eq=False)
class _Series:
    """Time × series. `fitted` has what is left of `seen` in each fold."""

    values: Array
    seen: Mask
    times: Array
    fitted: Sequence[Mask] = ()

    def error(self, folding: Folding) -> float:
        """Of the mean cycle, plus as much of the interpolated rest as does best."""
        lefts, lines = [], []
        for fitted in self.fitted:
            held = self.seen & ~fitted
            if held.any() and fitted.any():
                values, known = folding.folded(self.values, fitted, 0)
                means = np.broadcast_to(cycle_means(values, known, len(folding.shape)), known.shape)
                left = self.values - folding.unfolded(means, 0)
                lefts.append(left[held])
                lines.append(interpolated(left, fitted, 0, self.times)[held])
        if not lefts:
            return 0.0
        left, line = np.concatenate(lefts), np.concatenate(lines)
        share = np.clip(left @ line / (line @ line + 1e-30), 0, 1)
        return float(np.linalg.norm(left - share * line))

    def peaks(self, *, is_dated: bool) -> Iterator[tuple[str, float]]:
        """The strongest line of the spectrum, and the periods of which it may be a harmonic."""
        step = usual_step(np.sort(self.times))
        ticks = np.rint((self.times - self.times.min()) / step).astype(np.int64)
        size = int(ticks.max()) + 1
        if size > 10 * len(ticks):
            return
        means = (self.values * self.seen).sum(axis=0) / np.maximum(self.seen.sum(axis=0), 1)
        even = np.zeros((size, len(means)), np.float32)
        even[ticks] = (self.values - means) * self.seen
        power = np.square(np.abs(fft.rfft(even * np.hanning(size)[:, None], axis=0))).sum(axis=1)
        excess = power * (power > PROMINENT * median_filter(power, 21, mode="mirror"))
        excess[: FEWEST_CYCLES + 1] = 0
        if not excess.any():
            return
        near = (excess.argmax() + np.linspace(-1, 1, 2 * FINER + 1)) / size
        waves = np.exp(-2j * np.pi * np.outer(near, np.arange(size))).astype(np.complex64)
        steps = 1 / near[np.square(np.abs(waves @ even)).sum(axis=1).argmax()]
        for exact in steps * np.arange(1, HARMONICS + 1):
            drift = abs(exact - round(exact)) * size / exact
            length = round(exact) if drift < 0.1 * exact else exact
            name = f"{length * step / 3600:.4g} hours" if is_dated else f"{length:.4g} steps"
            yield name, float(length * step)
