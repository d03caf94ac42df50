"""`complete` against TensorLy's masked Tucker, and the factor solves against each other."""

from bisect import bisect_left
from collections.abc import Iterator
from statistics import median

import numpy as np
from tensorly.datasets import load_indian_pines, load_kinetic

from benchmarks.peers import masked_tucker
from benchmarks.report import table, timed
from tlals_core import complete
from tlals_core.experiments import RECOVERED, recover, synthetic
from tlals_core.solver.factors import FACTOR_SOLVES
from tlals_core.support.arrays import Array, Mask, multiply_modes

CASES = ((10, 0.2), (10, 0.1), (10, 0.05), (15, 0.1), (20, 0.15), (25, 0.2), (20, 0.1), (25, 0.15))
TRIALS = 10
PEER_ITERATIONS = 500
RACE_ERROR = 2e-4


def error(tensor: Array, filled: Array, hidden: Mask) -> float:
    return float(np.linalg.norm((filled - tensor)[hidden]) / np.linalg.norm(tensor[hidden]))


def recovery() -> None:
    def row(rank: int, share: float) -> list[object]:
        runs = [recover(rank, share, seed) for seed in range(TRIALS)]
        tensor, missing = synthetic(rank, share)
        theirs = masked_tucker(tensor, missing, [rank] * 3, PEER_ITERATIONS, tol=0)
        return [
            rank,
            share,
            f"{sum(run.error < RECOVERED for run in runs)} of {TRIALS}",
            f"{median(run.error for run in runs):.0e}",
            round(median(len(run.residuals) for run in runs)),
            f"{error(tensor, theirs, missing):.0e}",
        ]

    headings = ["r", "p", "recovered", "median error", "median iterations", "TensorLy's error"]
    table("Recovery of 50×50×50 cubes", headings, (row(*case) for case in CASES))
    headings = ["seed", "error", "seconds", "TensorLy's iterations", "its seconds", "times faster"]
    table(f"To an error of {RACE_ERROR:g} at r = 10, p = 0.1", headings, map(_race, range(3)))


def _race(seed: int) -> list[object]:
    """TensorLy is given just the iterations that it needs, found beforehand."""
    tensor, missing = synthetic(10, 0.1, seed)

    def theirs(iterations: int) -> Array:
        return masked_tucker(tensor, missing, [10] * 3, iterations, tol=0)

    counts = range(10, 1000, 10)
    needed = counts[
        bisect_left(counts, True, key=lambda n: error(tensor, theirs(n), missing) <= RACE_ERROR)
    ]
    runs = [
        (timed(complete, tensor, missing, ranks=10), timed(theirs, needed)[1]) for _ in range(3)
    ]
    own, peer = median(run[0][1] for run in runs), median(run[1] for run in runs)
    reached = error(tensor, runs[0][0][0].tensor, missing)
    return [seed, f"{reached:.0e}", f"{own:.3f}", needed, f"{peer:.2f}", f"{peer / own:.0f}×"]


def solves() -> None:
    def row(shape: tuple[int, ...], rank: int, share: float, noise: float) -> list[object]:
        rng = np.random.default_rng(0)
        factors = [rng.standard_normal((size, rank)) for size in shape]
        tensor = multiply_modes(rng.standard_normal([rank] * len(shape)), factors)
        missing = rng.random(shape) >= share
        noisy = tensor + noise * tensor.std() * rng.standard_normal(shape)
        cells: list[object] = ["×".join(map(str, shape)), rank, share, noise]
        for name in FACTOR_SOLVES:
            result, seconds = timed(complete, noisy, missing, ranks=rank, factor_solve=name)
            cells.append(f"{seconds:.2f} s, {error(tensor, result.tensor, missing):.0e}")
        return cells

    cases = (
        ((50, 50, 50), 10, 0.1, 0),
        ((150, 150, 150), 20, 0.5, 0),
        ((100, 100, 100), 10, 0.3, 0.1),
        ((1000, 1000), 100, 0.5, 0),
    )
    headings = ["tensor", "rank", "p", "noise", *FACTOR_SOLVES]
    table("The factor solves: time and error", headings, (row(*case) for case in cases))


def real_data() -> None:
    def rows() -> Iterator[list[object]]:
        kinetic, cube = load_kinetic(), load_indian_pines().tensor.astype(float)
        for name, tensor, gaps, share, ranks in (
            ("Kinetic", kinetic.tensor, kinetic.missing_values_position, 0.5, (4, 4, 4, 4)),
            ("Kinetic", kinetic.tensor, kinetic.missing_values_position, 0.5, (8, 6, 6, 8)),
            ("Indian Pines", cube, np.zeros(cube.shape, bool), 0.8, (30, 30, 10)),
        ):
            hidden = ~gaps & (np.random.default_rng(0).random(tensor.shape) < share)
            result, own = timed(complete, tensor, hidden | gaps, ranks=ranks)
            theirs, peer = timed(masked_tucker, tensor, hidden | gaps, ranks)
            errors = [f"{error(tensor, filled, hidden):.5f}" for filled in (result.tensor, theirs)]
            yield [name, f"{share:.0%}", ranks, *errors, f"{own:.1f}", f"{peer / own:.1f}×"]

    headings = ["data", "hidden", "ranks", "error", "TensorLy's error", "seconds", "times faster"]
    table("Real arrays", headings, rows())
