"""A tensor made from a known diagram, and the search for that diagram."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tlals_app.shell.search import Search
from tlals_core import Diagram, Node, Suggestion, complete, suggest_diagram
from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.building import drawn_at_random
from tlals_core.support.arrays import Array, Shape

SECONDS = 30
AS_GOOD = 1.25  # times the true diagram's error
EXACT = 1e-3


@dataclass(frozen=True)
class Puzzle:
    truth: Diagram
    shape: Shape
    share: float
    noise: float
    seed: int

    def made(self) -> tuple[Array, Array]:
        """The tensor; and all that the search gets, which is noisy and has NaN in the gaps."""
        rng = np.random.default_rng(self.seed)
        tensor = drawn_at_random(self.truth, self.shape, rng).to_tensor()
        noisy = tensor + self.noise * rng.standard_normal(self.shape)
        return tensor, np.where(rng.random(self.shape) < self.share, noisy, np.nan)


class Hunt:
    """`errors` are on the hidden entries: the true diagram's, and then the winner's."""

    def __init__(self, owner: str, puzzle: Puzzle) -> None:
        self.puzzle, self.errors = puzzle, list[float]()
        self.search = Search(owner, puzzle, puzzle.shape, self._suggest)

    def _suggest(self, watch: Callable[[Suggestion], bool]) -> Suggestion:
        tensor, given = self.puzzle.made()
        found, gaps = suggest_diagram(given, seconds=SECONDS, callback=watch), np.isnan(given)
        for diagram in (self.puzzle.truth, found.diagram):
            fit = complete(given, diagram=diagram, callback=lambda _: watch(found))
            if watch(found):
                break
            misfit = np.linalg.norm((fit.tensor - tensor)[gaps])
            self.errors.append(float(misfit / np.linalg.norm(tensor[gaps])))
        return found

    def verdict(self, found: Diagram) -> str:
        truth, shape = self.puzzle.truth, self.puzzle.shape
        size, true_size = found.parameter_count(shape), truth.parameter_count(shape)
        sizes = f"It has {size:,} parameters, against {true_size:,}."
        if len(self.errors) < 2:
            return f"The search was stopped. This is its best so far. {sizes}"
        true_error, error = self.errors
        if _outline(found) == _outline(truth):
            finding = "Found: this is the hidden diagram."
            if len(found.nodes) < len(truth.nodes):
                finding += " A node that restricts nothing is merged into its neighbour."
        elif true_error > 0.5:
            finding = "Too little is observed: even the true diagram cannot fill the gaps."
        elif error > max(AS_GOOD * true_error, EXACT):
            finding = "Not found. More observed entries, less noise or smaller bonds would help."
        elif size <= true_size:
            finding = "Another diagram explains the tensor as well, and is no larger."
        else:
            finding = "This diagram explains the tensor, but the true one is smaller."
        errors = f"Its error on the hidden entries is {error:.2g}, against {true_error:.2g}."
        return f"{finding} {sizes} {errors}"


def _outline(diagram: Diagram) -> object:
    """The same for diagrams that differ only in the order of their parts, or in idle nodes."""
    plain = without_idle_nodes(diagram)[0]
    held = [plain.modes_of(node) for node in range(len(plain.nodes))]
    return sorted((sorted(held[end] for end in b.nodes), b.size) for b in plain.bonds), plain.ranks


def placed_like(found: Diagram, truth: Diagram) -> Diagram:
    """With the names and places of the true nodes that hold the same modes, if all have one."""
    alike = {tuple(truth.modes_of(node)): node for node in range(len(truth.nodes))}
    twins = [alike.get(tuple(found.modes_of(node)), -1) for node in range(len(found.nodes))]
    if -1 in twins or len(set(twins)) < len(twins):
        return found
    return replace(found, nodes=[Node(truth.node_label(k), truth.nodes[k].position) for k in twins])
