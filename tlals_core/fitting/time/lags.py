"""Each time from the few before it, in all series at once: a vector autoregression.

It is fitted by EM, with a draw from the posterior in place of the gaps, so that their uncertainty
counts. Its innovations are louder at some times than at others.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import uniform_filter1d

from tlals_core.fitting.baselines import interpolated
from tlals_core.support.arrays import Array, Mask

MOST_SERIES = 128
ROUNDS, AVERAGED = 8, 3
STEPS = 6
FEWEST_LAGS, MOST_LAGS, INPUTS = 2, 8, 24  # few series get more lags
TIMES_PER_INPUT = 8
LOUDNESS_WINDOW, STEADY = 5, 0.5
LEASH = 1e-3  # a precision, which holds a long gap near the mean if the series would run away


def lag_count(times: int, series: int) -> int:
    """0 where there are too many series, or too few times."""
    wanted = min(max(INPUTS // series, FEWEST_LAGS), MOST_LAGS)
    return min(wanted, times // (TIMES_PER_INPUT * series)) * (series <= MOST_SERIES)


def lagged_rounds(
    values: Array, seen: Mask, rng: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Yield a fill of time × series, which are centred and spread about 1, and its misfit."""
    lags, gaps = lag_count(*values.shape), np.nonzero(~seen.T)[::-1]
    draw = np.where(seen, values, interpolated(values, seen, 0)).astype(np.float32)
    mean, total = draw.copy(), np.zeros_like(draw)
    weights = np.ones((len(values) - lags, 1), np.float32)
    for turn in range(ROUNDS):
        model = _Autoregression.fitted(draw, lags, weights)
        weights, solve = model.weights, model.solver(gaps)
        solve(draw, model.pulled(np.sqrt(weights) * rng.standard_normal(draw[lags:].shape, "f4")))
        if (count := turn + 1 - (ROUNDS - AVERAGED)) > 0:
            for _ in range(2 if count == 1 else 1):
                solve(mean, np.zeros_like(mean))
            total += mean
        yield total / count if count > 0 else draw, model.misfit


@dataclass(frozen=True, eq=False)
class _Autoregression:
    """The sum over k of the values k steps back times `filters[k]` is white, over `weights`."""

    filters: Array
    weights: Array
    misfit: float

    @staticmethod
    def fitted(values: Array, lags: int, weights: Array) -> "_Autoregression":
        size, count = values.shape
        table = np.hstack([values[lags - k : size - k] for k in range(lags + 1)]).astype(float)
        gram = (table.T * weights.T) @ table
        ridge = count * max(np.trace(gram) / len(gram) / size, 1e-12)
        # Of a smooth series the steps are small, and a ridge by its values would drown them.
        ridge *= min(10 * np.square(np.diff(values, axis=0)).mean() + 1e-6, 1)
        past = gram[count:, count:] + ridge * np.eye(lags * count)
        filters = np.vstack([np.eye(count), -np.linalg.solve(past, gram[count:, :count])])
        noise = filters.T @ gram @ filters / weights.sum()
        misfit = float(np.sqrt(np.trace(noise) / count))
        noise += np.diag(np.diag(noise) * count / size + 1e-6)
        filters = filters @ np.linalg.cholesky(np.linalg.inv(noise))
        squares = np.square(table @ filters).mean(axis=1)
        loudness = uniform_filter1d(squares, LOUDNESS_WINDOW * (1 + 4 // count))
        weights = 1 / (STEADY + np.maximum(loudness, 0) / (np.median(loudness) + 1e-6))
        weights /= max(np.mean(weights * squares), 0.01)
        shaped = filters.reshape(lags + 1, count, count).astype(np.float32)
        return _Autoregression(shaped, weights[:, None].astype(np.float32), misfit)

    def pulled(self, innovations: Array) -> Array:
        lags = len(self.filters) - 1
        total = np.zeros((len(innovations) + lags, innovations.shape[1]), np.float32)
        for k, own in enumerate(self.filters):
            total[lags - k : len(total) - k] += innovations @ own.T
        return total

    def precision(self, values: Array) -> Array:
        lags, size = len(self.filters) - 1, len(values)
        innovations = sum(values[lags - k : size - k] @ own for k, own in enumerate(self.filters))
        found = self.pulled(self.weights * innovations) + LEASH * values
        found[:lags] += values[:lags]  # These have no past.
        return found

    def solver(self, gaps: tuple[Array, ...]) -> Callable[[Array, Array], None]:
        """Conjugate gradients towards precision(values) = target at the gaps, in place."""
        alone = cholesky_banded(self._bands(*gaps), lower=True), True

        def solve(values: Array, target: Array) -> None:
            gradient, whole = (target - self.precision(values))[gaps], np.zeros_like(values)
            direction, before = np.zeros(len(gradient)), np.inf
            for _ in range(STEPS if values.shape[1] > 1 else 2):
                scaled = cho_solve_banded(alone, gradient, check_finite=False)
                size = float(gradient @ scaled)
                whole[gaps] = direction = scaled + size / before * direction
                change = self.precision(whole)[gaps]
                if (bend := float(direction @ change)) <= 1e-20:
                    break
                values += np.float32(size / bend) * whole
                gradient, before = gradient - size / bend * change, size

        return solve

    def _bands(self, times: Array, series: Array) -> Array:
        """The precision among each series' own gaps, which solves a long gap in one step."""
        lags, filters = len(self.filters) - 1, self.filters.astype(float)
        weights = np.pad(self.weights[:, 0].astype(float), lags)
        products = np.einsum("jde,kde->jkd", filters, filters)
        bands = np.zeros((lags + 1, len(times)))
        for band, row in enumerate(bands):
            apart = times[band:] - times[: max(len(times) - band, 0)]
            at = np.flatnonzero((series[band:] == series[: len(apart)]) & (apart <= lags))
            for k in range(lags + 1):
                at = at[k + apart[at] <= lags]
                row[at] += weights[times[at + band] + k] * products[k, k + apart[at], series[at]]
        bands[0] = bands[0] * (1 + 1e-9) + LEASH + (times < lags)
        return bands
