"""Finding the diagram behind a tensor, and fitting a tensor's true diagram."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any
from unittest import mock

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

from benchmarks.report import table, timed
from tlals_app.experiments.hunt import Puzzle
from tlals_app.experiments.wirings import SIDES, WIRINGS
from tlals_core import Bond, Diagram, Leg, Node, complete, suggest_diagram
from tlals_core.fitting.found_network import FoundNetwork
from tlals_core.support.arrays import Array, multiply_modes

EVERY_SIDE = SIDES | {7: 6}
DRAWS, SEEDS = 2, 10


def random_wiring(order: int, rng: np.random.Generator) -> Diagram:
    """A tree, which may have a node with no leg, and mostly one more bond that closes a loop."""
    count = order + int(rng.integers(2))
    pairs = [(int(rng.integers(max(node - 2, 0), node)), node) for node in range(1, count)]
    spare = [pair for pair in combinations(range(count), 2) if pair not in pairs]
    pairs += [spare[rng.integers(len(spare))]] * int(rng.random() < 0.7)
    bonds = [Bond(pair, int(rng.choice([2, 2, 3]))) for pair in pairs]
    inner = sorted(range(count), key=lambda node: sum(node in pair for pair in pairs))
    holders = rng.permutation(inner[:order]).tolist()
    rests = [np.prod([bond.size for bond in bonds if node in bond.nodes]) for node in holders]
    legs = [Leg(node, min(int(rest), 5)) for node, rest in zip(holders, rests, strict=True)]
    return Diagram([Node()] * count, bonds, legs)


def _cases() -> Iterator[tuple[str, Diagram]]:
    yield from WIRINGS.items()
    rng = np.random.default_rng(0)
    for order in EVERY_SIDE:
        for _ in range(DRAWS):
            diagram = random_wiring(order, rng)
            yield f"random {diagram.kind}", diagram


def _made(diagram: Diagram, share: float, noise: float, seed: int) -> tuple[Array, Array]:
    order = len(diagram.legs)
    return Puzzle(diagram, (EVERY_SIDE[order],) * order, share, noise, seed).made()


def _error(tensor: Array, given: Array, diagram: Diagram | str) -> float:
    gaps = np.isnan(given)
    misfit = (complete(given, diagram=diagram).tensor - tensor)[gaps]
    return float(np.linalg.norm(misfit) / np.linalg.norm(tensor[gaps]))


def hidden() -> None:
    def row(name: str, diagram: Diagram) -> list[object]:
        tensor, given = _made(diagram, 0.1, 0.01, 0)
        found, seconds = timed(suggest_diagram, given)
        size, true_size = (one.parameter_count(tensor.shape) for one in (found.diagram, diagram))
        error, true_error = (_error(tensor, given, one) for one in (found.diagram, diagram))
        ratios = f"{size / true_size:.2f}", f"{error / true_error:.2f}"
        plain = _error(tensor, given, "tucker") / true_error
        return [name, tensor.ndim, true_size, *ratios, f"{seconds:.0f}", f"{plain:.2f}"]

    headings = ["wiring", "modes", "parameters", "size", "error", "seconds", "plain `complete`"]
    table("The suggestion against the true diagram", headings, (row(*case) for case in _cases()))


def looking() -> None:
    rng = np.random.default_rng(0)
    fading = np.einsum("a,b,c,d->abcd", *[0.7 ** np.arange(16)] * 4)
    tensors = {
        "noise": rng.standard_normal((10,) * 5),
        "a random core of rank 3": _made(Diagram.preset("tucker", [3] * 5), 1, 0.01, 0)[1],
        "a random core of rank 5": _made(Diagram.preset("tucker", [5] * 5), 1, 0.01, 0)[1],
        "a fading core": multiply_modes(
            fading * rng.standard_normal(fading.shape), list(rng.standard_normal((4, 16, 16)))
        ),
        "a smooth field": gaussian_filter(rng.standard_normal((16,) * 4), 1.5),
        "a reshaped photo": data.chelsea()[50:194, 100:244].reshape(12, 12, 12, 12, 3) / 255,
    }
    find, spent = FoundNetwork.of, list[float]()

    def timed_find(*arguments: Any) -> FoundNetwork | None:
        found, seconds = timed(find, *arguments)
        spent.append(seconds)
        return found

    def row(name: str) -> list[str]:
        spent.clear()
        with mock.patch.object(FoundNetwork, "of", timed_find):
            _, seconds = timed(complete, tensors[name], rng.random(tensors[name].shape) > 0.15)
        return [name, f"{seconds:.1f}", f"{sum(spent) / seconds:.0%}"]

    row("a random core of rank 3")  # loads the compiled loops
    table(
        "Plain `complete` with no network to find",
        ["data", "seconds", "looking"],
        map(row, tensors),
    )


def traps() -> None:
    def recovered(diagram: Diagram) -> str:
        errors = [_error(*_made(diagram, 0.03, 0, seed), diagram) for seed in range(SEEDS)]
        return f"{sum(error < 0.01 for error in errors)} of {SEEDS}"

    rows = ([name, recovered(diagram)] for name, diagram in WIRINGS.items())
    table("Given the true diagram, with 3% observed", ["wiring", "recovered"], rows)
