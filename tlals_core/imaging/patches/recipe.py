"""The settings of the patches layout. They follow from the effort and the mask alone."""

from dataclasses import dataclass, replace

import numpy as np

from tlals_core.diagram import Bond, Diagram, Leg, Node
from tlals_core.diagram.graph import preset
from tlals_core.diagram.presets import preset_name
from tlals_core.imaging.gaps import in_whole_pixels, is_clumped, is_thin
from tlals_core.solver.batched import sweep_count
from tlals_core.solver.cost import Cost, network_cost, remedy
from tlals_core.support.arrays import Mask, Shape
from tlals_core.support.errors import DiagramError

EFFORTS = ("fast", "balanced", "best")
ROLES = ("patches", "rows", "columns", "colour")
MAX_GROUP_WORK = 10**8
MAX_GROUP_MEMORY = 10**8


@dataclass(frozen=True)
class Recipe:
    shape: Shape  # of a group: patches x rows x columns x channels
    rank: int  # of the patch mode
    solved: int  # patches of a group that are fitted to their observed values
    stride: int
    radius: int
    rounds: int
    noise: tuple[float, float]  # assumed in the first round and the last, as shares of the range
    whole_pixels: bool = True
    skip: int = 1  # patches are compared at one value in so many
    calm: float = 0.0  # a patch with less contrast, over the noise, waits for a later round
    span: int = 0  # frames before and after a patch's own in which its look-alikes are sought

    @property
    def patch(self) -> tuple[int, int]:
        return self.shape[1], self.shape[2]

    def diagram(self, choice: Diagram | str | None) -> Diagram:
        ranks, channels = (self.rank, *self.shape[1:]), self.shape[3]
        if isinstance(choice, Diagram):
            return choice.clipped_to(self.shape)
        if choice is None and self.whole_pixels:
            return preset("tucker", ranks)
        middle = min(10, ranks[2] * channels)
        if choice is None:
            # The bond ties the channels together, which pays when they are missing separately.
            legs = [Leg(mode // 2, rank) for mode, rank in enumerate(ranks)]
            return Diagram([Node(), Node()], [Bond((0, 1), middle)], legs)
        bonds = {
            "tucker": [],
            "tt": [self.rank, middle, channels],
            "tr": [max(self.rank // 3, 1), 5, 6, 3],
            "cp": [self.rank + 8],
            "ht": [*ranks, middle, middle],
        }
        return preset(choice, ranks, bonds[preset_name(choice)])

    def cost(self, diagram: Diagram) -> Cost:
        """Of one group in one round."""
        diagram = diagram.clipped_to(self.shape)
        diagram.check_connected()
        network = network_cost(diagram, 1, direct=True)
        count, rank, entries = self.shape[0], diagram.ranks[0], int(np.prod(self.shape[1:]))
        wrapper = entries * (2 * count * (count + rank) + self.solved * rank**2)
        return Cost(
            diagram.parameter_count(self.shape),
            wrapper + sweep_count(diagram) * network.work,
            24 * count * entries + network.memory // 2,
        )

    def affordable_cost(self, diagram: Diagram) -> Cost:
        cost = self.cost(diagram)
        if cost.work > MAX_GROUP_WORK or cost.memory > MAX_GROUP_MEMORY:
            raise DiagramError(
                f"The diagram is too large for a group of patches: it needs about {cost.work:.1e} "
                f"operations and {cost.memory / 1e6:,.0f} MB for each (the limits are "
                f"{MAX_GROUP_WORK:.0e} and {MAX_GROUP_MEMORY / 1e6:.0f} MB). "
                + remedy(diagram, self.shape)
            )
        return cost

    def for_extrapolating(self) -> "Recipe":
        """Where a hole has no far side, more work only carries a guess farther."""
        brief = _CLUMPED["fast"]
        shape = (*map(min, self.shape[:3], brief.shape[:3]), self.shape[3])
        return replace(
            self,
            shape=shape,
            rank=min(self.rank, brief.rank),
            solved=min(self.solved, brief.solved),
            stride=min(brief.stride, *shape[1:3]),
            radius=min(self.radius, brief.radius),
            rounds=brief.rounds,
            noise=brief.noise,
            calm=brief.calm,
        )

    def within(self, image_shape: Shape) -> "Recipe":
        """Shrunk where the image is too small for a full group."""
        sides = [
            min(side, (length + 1) // 2)
            for side, length in zip(self.patch, image_shape[:2], strict=True)
        ]
        places = [
            min(length - side + 1, 2 * self.radius + 1)
            for side, length in zip(sides, image_shape[:2], strict=True)
        ]
        count = min(self.shape[0], places[0] * places[1])
        return replace(
            self,
            shape=(count, *sides, image_shape[2]),
            rank=min(self.rank, (count + 1) // 2),
            solved=min(self.solved, count),
            stride=min(self.stride, *sides),
        )


_SCATTERED = {
    "fast": Recipe((32, 6, 6, 3), 16, 16, stride=6, radius=10, rounds=4, noise=(0.06, 0.012)),
    "balanced": Recipe((40, 6, 6, 3), 20, 16, stride=6, radius=12, rounds=9, noise=(0.06, 0.01)),
    "best": Recipe((48, 6, 6, 3), 24, 32, stride=5, radius=14, rounds=14, noise=(0.06, 0.01)),
}
# A patch must reach across a scratch or a hole to continue what is on its sides.
_THIN = {
    "fast": Recipe((32, 7, 7, 3), 16, 16, 7, radius=12, rounds=4, noise=(0.05, 0.02), skip=2),
    "balanced": Recipe(
        (40, 6, 6, 3), 16, 16, 6, radius=15, rounds=7, noise=(0.05, 0.016), skip=2, calm=1.4
    ),
    "best": Recipe((48, 7, 7, 3), 24, 16, 4, radius=20, rounds=12, noise=(0.06, 0.014)),
}
_CLUMPED = {
    "fast": Recipe((32, 8, 8, 3), 16, 16, stride=7, radius=12, rounds=4, noise=(0.04, 0.015)),
    "balanced": Recipe((40, 9, 9, 3), 20, 16, stride=7, radius=16, rounds=9, noise=(0.045, 0.012)),
    "best": Recipe((48, 9, 9, 3), 24, 16, stride=4, radius=20, rounds=20, noise=(0.045, 0.012)),
}


def recipe_for(missing: Mask, effort: str) -> Recipe:
    recipe = (_SCATTERED if not is_clumped(missing) else _THIN if is_thin(missing) else _CLUMPED)[
        effort
    ]
    return replace(recipe, whole_pixels=in_whole_pixels(missing)).within(missing.shape)


_SPANS = {"fast": 2, "balanced": 4, "best": 6}
# Holes in a clip start from what other frames show, so they need fewer rounds, and gentler ones.
_CARRIED_ROUNDS = {"fast": 3, "balanced": 4, "best": 8}
_CARRIED_NOISE = (0.025, 0.012)


def recipe_for_clip(missing: Mask, effort: str) -> Recipe:
    """From a typical damaged frame. A dropped one says nothing of the pattern of the gaps."""
    counts = np.array([np.count_nonzero(gaps) % gaps.size for gaps in missing])
    typical = np.argsort(counts)[-(np.count_nonzero(counts) // 2 + 1)]
    recipe = recipe_for(missing[typical], effort)
    if is_clumped(missing[typical]):
        recipe = replace(recipe, rounds=_CARRIED_ROUNDS[effort], noise=_CARRIED_NOISE)
    return replace(recipe, whole_pixels=in_whole_pixels(missing), span=_SPANS[effort], calm=0)
