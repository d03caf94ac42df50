"""A diagram in the editor, and how it stands with the current scene."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from tlals_app.placement import placed
from tlals_app.scene import Scene
from tlals_core import Diagram, DiagramError, Leg
from tlals_core.diagram.presets import preset_name
from tlals_core.search.moves import scaled_to


@dataclass(frozen=True)
class Sheet:
    """What is drawn, which is exactly what will be fitted, and what there is to say about it."""

    diagram: Diagram
    summary: str
    problem: str | None

    @property
    def title(self) -> str:
        return self.diagram.name or self.diagram.kind


@dataclass(eq=False)
class Drawing:
    """Either a preset's name, which takes its sizes from each scene, or a diagram as drawn."""

    content: str | Diagram
    roles: tuple[str, ...] = ()
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def preset(self) -> str | None:
        return self.content if isinstance(self.content, str) else None

    def set(self, content: str | Diagram, scene: Scene) -> None:
        self.content = preset_name(content) if isinstance(content, str) else placed(content)
        self.roles = scene.roles

    def sheet(self, scene: Scene, budget: int | None = None) -> Sheet:
        drawn = self.content
        drawn = placed(scene.preset(drawn, budget)) if isinstance(drawn, str) else drawn
        diagram = drawn
        try:
            diagram = drawn.clipped_to(scene.shape)
            cost = scene.cost(diagram)
        except DiagramError as error:
            return Sheet(diagram, "cannot be run", str(error))
        each = "group" if scene.settings.layout == "patches" else "iteration"
        summary = (
            f"{cost.parameters:,} parameters, {cost.parameters / scene.observed_count:.2f} per "
            f"observed value · about {_rounded(cost.work)}flop per {each} and "
            f"{_rounded(cost.memory)}B"
        )
        if diagram.ranks != drawn.ranks:
            summary += " · ranks lowered to fit this shape"
        return Sheet(diagram, summary, None)

    def needs_adapting(self, scene: Scene) -> bool:
        return isinstance(self.content, Diagram) and len(self.content.legs) != len(scene.shape)

    def adapt(self, scene: Scene) -> None:
        """Keep the nodes and bonds, and give each mode the old leg that is most like it.

        If that is too large for the new tensor, the bonds shrink in proportion.
        """
        if isinstance(self.content, str):
            return
        old, legs = self.content.legs, []
        roles = self.roles if len(self.roles) == len(old) else ()
        for mode, (role, size) in enumerate(zip(scene.roles, scene.shape, strict=True)):
            alike = [at for at, was in enumerate(roles) if was == role]
            alike += [at for at, was in enumerate(roles) if was.split(",")[0] == role.split(",")[0]]
            like = old[alike[0] if alike else min(mode, len(old) - 1)]
            legs.append(Leg(like.node, min(like.rank, size)))
        self.set(adapted := replace(self.content, legs=legs), scene)
        if self.sheet(scene).problem:
            usual = scene.preset("tr").parameter_count(scene.shape)
            self.set(scaled_to(adapted, scene.shape, usual), scene)


def structure(diagram: Diagram) -> tuple[Any, ...]:
    """All that the fit depends on: not names or positions."""
    return len(diagram.nodes), diagram.bonds, diagram.legs


def _rounded(amount: float) -> str:
    for prefix in ("", "k", "M", "G"):
        if amount < 999.5:
            return f"{float(f'{amount:.2g}'):g} {prefix}"
        amount /= 1000
    return f"{amount:.2g} T"
