"""A diagram in the editor, and how it stands with the current scene."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from tlals_app.shell.placement import placed
from tlals_app.study.scene import Scene
from tlals_core import Diagram, DiagramError, Leg
from tlals_core.diagram.graph import merged
from tlals_core.diagram.presets import preset_name
from tlals_core.diagram.sizing import shrunk_to, without_useless_sizes


@dataclass(frozen=True)
class Sheet:
    """What is drawn, which is exactly what will be fitted, and what there is to say about it."""

    diagram: Diagram
    summary: str
    problem: str | None
    note: str | None = None

    @property
    def title(self) -> str:
        return self.diagram.name or self.diagram.kind


@dataclass(eq=False)
class Drawing:
    """Either a preset's name, which takes its sizes from each scene, or a diagram as drawn."""

    content: str | Diagram
    roles: tuple[str, ...] = ()
    revision: int = 0
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def preset(self) -> str | None:
        return self.content if isinstance(self.content, str) else None

    def set(self, content: str | Diagram, scene: Scene) -> None:
        self.content = preset_name(content) if isinstance(content, str) else placed(content)
        self.roles, self.revision = scene.roles, self.revision + 1

    def sheet(self, scene: Scene, budget: int | None = None) -> Sheet:
        drawn = self.content
        drawn = placed(scene.preset(drawn, budget)) if isinstance(drawn, str) else drawn
        note = None
        if len(drawn.legs) != len(scene.shape):
            note = (
                f"The drawing has {len(drawn.legs)} legs and this tensor has {len(scene.shape)} "
                "modes, so it is shown adapted. The original is kept until you edit this one."
            )
            drawn = self._adapted(drawn, scene)
        diagram = drawn.clipped_to(scene.shape)
        try:
            cost = scene.cost(diagram)
        except DiagramError as error:
            return Sheet(diagram, "cannot be run", str(error), note)
        each = "group" if scene.settings.layout == "patches" else "iteration"
        summary = (
            f"{cost.parameters:,} parameters, {cost.parameters / scene.observed_count:.2f} per "
            f"observed value · about {_rounded(cost.work)}flop per {each} and "
            f"{_rounded(cost.memory)}B"
        )
        if diagram.ranks != drawn.ranks:
            summary += " · ranks lowered to fit this shape"
        return Sheet(diagram, summary, None, note)

    def _adapted(self, drawn: Diagram, scene: Scene) -> Diagram:
        """Give each mode the old leg most like it, in a network no larger than a preset's."""
        old, legs = drawn.legs, []
        roles = self.roles if len(self.roles) == len(old) else ()
        for mode, (role, size) in enumerate(zip(scene.roles, scene.shape, strict=True)):
            alike = [at for at, was in enumerate(roles) if was == role]
            alike += [at for at, was in enumerate(roles) if was.split(",")[0] == role.split(",")[0]]
            like = old[alike[0] if alike else min(mode, len(old) - 1)]
            rank = like.rank if alike else scene.preset("tt").ranks[mode]
            legs.append(Leg(like.node, min(rank, size)))
        adapted = without_useless_sizes(_pruned(replace(drawn, legs=legs)))
        return shrunk_to(adapted, scene.shape, scene.preset("tt").parameter_count(scene.shape))


def _pruned(diagram: Diagram) -> Diagram:
    """Without the nodes that have no leg and lead nowhere."""
    for node in range(len(diagram.nodes)):
        if not diagram.modes_of(node) and len(bonds := diagram.bonds_of(node)) == 1:
            neighbour = next(end for end in diagram.bonds[bonds[0]].nodes if end != node)
            return _pruned(merged(diagram, neighbour, node))
    return diagram


def structure(diagram: Diagram) -> tuple[Any, ...]:
    """All that the fit depends on: not names or positions."""
    return len(diagram.nodes), diagram.bonds, diagram.legs


def _rounded(amount: float) -> str:
    for prefix in ("", "k", "M", "G"):
        if amount < 999.5:
            return f"{float(f'{amount:.2g}'):g} {prefix}"
        amount /= 1000
    return f"{amount:.2g} T"
