"""What a caller asks for, and the diagram that stands for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import bonds_for_budget, largest_within
from tlals_core.solver.loop import Options
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.checks import per_mode

LARGEST_CHOSEN_RANK = 32
RANK_SHARE = 0.65  # parameters for each observed value, where no ranks are given

# (values with zeros in the gaps, missing) -> a first guess at the whole tensor
Guess = Callable[[Array, Mask], Array]


@dataclass(frozen=True, eq=False)
class Request:
    """`complete` describes these. `learns` is whether priors are learned and the fit validated."""

    learns: bool
    diagram: Diagram | str
    ranks: int | Sequence[int] | None
    options: Options
    rng: np.random.Generator
    bounds: tuple[float, float] | None = None
    holdout: float | Mask = 0.0
    start: Guess | None = None

    @property
    def is_free(self) -> bool:
        """Whether no diagram and no sizes were asked for, so that any method may fill the gaps."""
        return is_any_method(self.diagram, self.ranks)

    @property
    def has_sizes(self) -> bool:
        return has_sizes(self.diagram, self.ranks)


def is_any_method(diagram: Diagram | str, ranks: int | Sequence[int] | None) -> bool:
    return not has_sizes(diagram, ranks) and str(diagram).lower() == "tucker"


def has_sizes(diagram: Diagram | str, ranks: int | Sequence[int] | None) -> bool:
    """Whether the caller gave the sizes, or left them to be chosen."""
    return ranks is not None or isinstance(diagram, Diagram)


def choose_diagram(
    diagram: Diagram | str, ranks: int | Sequence[int] | None, shape: Shape, observed: int
) -> Diagram:
    given = None if ranks is None else per_mode(ranks, "ranks", len(shape))
    if isinstance(diagram, Diagram):
        diagram = diagram.clipped_to(shape)
        return diagram if given is None else diagram.with_ranks(given).clipped_to(shape)
    if given is None:
        given = largest_within(
            lambda rank: preset("tucker", [rank] * len(shape)).clipped_to(shape),
            LARGEST_CHOSEN_RANK,
            shape,
            RANK_SHARE * observed,
        ).ranks
    wired = preset(diagram, given).clipped_to(shape)
    # Bonds grow to twice the numbers that a full core holds, or the data runs out.
    full = preset("tucker", wired.ranks).parameter_count(shape)
    wrapper = full - math.prod(wired.ranks)
    return bonds_for_budget(wired, shape, min(2 * full, max(observed / 2, 2 * wrapper)))
