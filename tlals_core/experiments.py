"""The synthetic experiments of Cai and Li, judged on the hidden entries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from tlals_core.completion import complete
from tlals_core.solver.progress import Callback
from tlals_core.support.arrays import Array, Mask, multiply_modes
from tlals_core.support.checks import real_number, whole_number
from tlals_core.support.threads import core_count, ordered_map

__all__ = ["Recovery", "convergence", "least_share", "phase_transition", "recover", "synthetic"]

SIDE = 50
RECOVERED = 1e-2
BY_SHARE = ((10, 0.1), (10, 0.2), (10, 0.3))
BY_RANK = ((5, 0.2), (10, 0.2), (20, 0.2))
RANKS = (5, 10, 15, 20, 25)
SHARES = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4)


@dataclass(frozen=True)
class Recovery:
    """One run. `residuals` are on the observed entries; `error` is relative, on the hidden ones."""

    rank: int
    share: float
    residuals: list[float]
    error: float

    @property
    def recovered(self) -> bool:
        return self.error < RECOVERED


def synthetic(rank: int, share: float, seed: int = 0, side: int = SIDE) -> tuple[Array, Mask]:
    """A cube with a Gaussian core and factors, and a mask that leaves about `share` observed."""
    whole_number(rank, "rank", 1, whole_number(side, "side", 2, 500))
    real_number(share, "share", 0, 1)
    rng = np.random.default_rng(seed)
    core = rng.standard_normal((rank,) * 3)
    tensor = multiply_modes(core, [rng.standard_normal((side, rank)) for _ in range(3)])
    return tensor, rng.random(tensor.shape) >= share


def recover(rank: int, share: float, seed: int = 0, callback: Callback | None = None) -> Recovery:
    """Complete one synthetic cube, given its true rank."""
    tensor, missing = synthetic(rank, share, seed)
    result = complete(np.where(missing, np.nan, tensor), ranks=rank, seed=seed, callback=callback)
    error = np.linalg.norm(result.tensor - tensor) / (np.linalg.norm(tensor[missing]) or 1.0)
    return Recovery(rank, share, result.residuals, float(error))


def convergence(
    cases: Sequence[tuple[int, float]] = BY_SHARE + BY_RANK,
    seed: int = 0,
    callback: Callback | None = None,
) -> Iterator[Recovery]:
    """One run for each distinct (rank, share), as it finishes."""
    return (recover(rank, share, seed, callback) for rank, share in dict.fromkeys(cases))


def phase_transition(
    trials: int = 1,
    ranks: Sequence[int] = RANKS,
    shares: Sequence[float] = SHARES,
    seed: int = 0,
    callback: Callback | None = None,
) -> Iterator[Recovery]:
    """Every (rank, share) once, then again for each further trial, on all cores."""
    seeds = range(seed, seed + whole_number(trials, "trials", 1))
    cases = ((r, p, s) for s, r, p in product(seeds, ranks, sorted(shares, reverse=True)))
    return ordered_map(lambda case: recover(*case, callback), cases, core_count())


def least_share(rank: float, side: int = SIDE) -> float:
    """Degrees of freedom over entries: with less observed, no method can recover the cube."""
    return (rank**3 + 3 * rank * (side - rank)) / side**3
