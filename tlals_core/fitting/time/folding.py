"""A time axis as several modes, such as day × hour, as the paper reshapes an image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tlals_core.support.arrays import Array, Mask, Shape, unfold

SLACK = 0.1  # of a step, so that rounding in the times makes no further phase


@dataclass(frozen=True, eq=False)
class Folding:
    """`places` has each time's index in each new mode, the slowest first.

    `positions` says where the slices of those modes lie, since only those that occur are kept.
    `periods` names them, the shortest first. Times that share a cell are averaged.
    """

    places: Sequence[Array]
    positions: Sequence[Array]
    periods: tuple[str, ...] = ()

    @staticmethod
    def none(times: Array) -> "Folding":
        positions, places = np.unique(times, return_inverse=True)
        return Folding([places], [positions])

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.positions))

    @property
    def cells(self) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(self.places), self.shape))

    def by(self, period: float, name: str) -> "Folding":
        """Fold the slowest mode again. Its new positions count the cycles."""
        times = self.positions[0]
        phases = math.ceil(period / _even_step(times) - SLACK)
        ticks = np.rint((times - times[0]) * (phases / period)).astype(np.int64)
        # A cycle begins after the longest pause, such as the night.
        used = np.unique(ticks % phases)
        cycles, within = np.divmod(
            ticks - used[np.diff(used, prepend=used[-1] - phases).argmax()], phases
        )
        found = [np.unique(index, return_inverse=True) for index in (cycles, within)]
        return Folding(
            [*(places[self.places[0]] for _, places in found), *self.places[1:]],
            [*(positions.astype(float) for positions, _ in found), *self.positions[1:]],
            (*self.periods, name),
        )

    def folded(self, values: Array, mask: Mask, mode: int) -> tuple[Array, Mask]:
        """The mean of the masked values in each cell, and whether it has any."""
        size, shape = len(self.cells), values.shape
        into = sparse.csr_array(
            (np.ones(size, values.dtype), (self.cells, np.arange(size))),
            (math.prod(self.shape), size),
        )
        counts = into @ unfold(mask, mode).astype(values.dtype)
        means = into @ unfold(np.where(mask, values, 0), mode) / np.maximum(counts, 1)

        def shaped(rows: Array) -> Array:
            moved = np.moveaxis(rows.reshape(-1, *shape[:mode], *shape[mode + 1 :]), 0, mode)
            return moved.reshape(*shape[:mode], *self.shape, *shape[mode + 1 :])

        return shaped(means), shaped(counts > 0)

    def unfolded(self, values: Array, mode: int) -> Array:
        index: tuple[Any, ...] = (*[slice(None)] * mode, *self.places)
        return np.asarray(values[index])


def usual_step(times: Array) -> float:
    """Between sorted times, of which some may be equal."""
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _even_step(times: Array) -> float:
    """The usual step, free of the jitter in a logger's clock."""
    steps, usual = np.diff(times), usual_step(times)
    near = steps[np.abs(steps - usual) < usual / 2]
    return float(near.mean()) if near.size else usual


def cycle_means(values: Array, seen: Mask, span: int) -> Array:
    """What the phases alone predict, for values whose first `span` modes are a folded time.

    Each period adds its part to the shorter ones', shrunk by how much of it could be chance.
    """
    profile = np.zeros((1,) * values.ndim, values.dtype)
    for cycles in (tuple(range(count)) for count in range(span, 0, -1)):
        left = np.where(seen, values - profile, 0)
        counts = seen.sum(cycles, keepdims=True, dtype=values.dtype)
        means = left.sum(cycles, keepdims=True) / np.maximum(counts, 1)
        if len(cycles) < span:
            times = tuple(range(span))
            total, known = counts.sum(times, keepdims=True), (counts > 0).sum(times, keepdims=True)
            between = (counts * means**2).sum(times, keepdims=True)
            noise = ((left**2).sum(times, keepdims=True) - between) / np.maximum(total - known, 1)
            signal = np.maximum(between - known * noise, 0) / np.maximum(total, 1)
            means *= counts * signal / np.maximum(counts * signal + noise, 1e-20)
        profile = profile + means
    return profile
