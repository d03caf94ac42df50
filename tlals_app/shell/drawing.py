"""A diagram in the editor, and how it stands with the tensor that it is for."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from tlals_app.shell.placement import placed
from tlals_core import Diagram, DiagramError, Leg
from tlals_core.diagram import PRESETS
from tlals_core.diagram.graph import merged
from tlals_core.diagram.presets import preset_name
from tlals_core.diagram.sizing import shrunk_to, without_useless_sizes
from tlals_core.fitting.request import choose_diagram
from tlals_core.solver.cost import Cost, affordable_cost
from tlals_core.support.arrays import Shape


class Subject(Protocol):
    """The tensor that a diagram is drawn for."""

    @property
    def shape(self) -> Shape: ...
    @property
    def roles(self) -> tuple[str, ...]: ...
    @property
    def observed_count(self) -> int: ...
    @property
    def unit_of_work(self) -> str: ...
    def preset(self, kind: str) -> Diagram: ...
    def cost(self, diagram: Diagram) -> Cost: ...


@dataclass(frozen=True)
class PlainTensor:
    """An array as `complete` takes it. `roles` names its modes."""

    shape: Shape
    roles: tuple[str, ...]
    observed_count: int
    unit_of_work = "iteration"

    def preset(self, kind: str) -> Diagram:
        return choose_diagram(kind, None, self.shape, self.observed_count)

    def cost(self, diagram: Diagram) -> Cost:
        return affordable_cost(diagram, self.shape, self.observed_count)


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
    """Either a preset's name, which takes its sizes from each subject, or a diagram as drawn."""

    content: str | Diagram
    roles: tuple[str, ...] = ()
    revision: int = 0
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def preset(self) -> str | None:
        return self.content if isinstance(self.content, str) else None

    def set(self, content: str | Diagram, subject: Subject) -> None:
        self.content = preset_name(content) if isinstance(content, str) else placed(content)
        self.roles, self.revision = subject.roles, self.revision + 1

    def sheet(self, subject: Subject, sized: Diagram | None = None) -> Sheet:
        """`sized` stands in for the content, where a page gives it other sizes."""
        drawn = sized or self.content
        drawn = placed(subject.preset(drawn) if isinstance(drawn, str) else drawn)
        note = None
        if len(drawn.legs) != len(subject.shape):
            note = (
                f"The drawing has {len(drawn.legs)} legs and this tensor has {len(subject.shape)} "
                "modes, so it is shown adapted. The original is kept until you edit this one."
            )
            drawn = self._adapted(drawn, subject)
        diagram = drawn.clipped_to(subject.shape)
        try:
            cost = subject.cost(diagram)
        except DiagramError as error:
            return Sheet(diagram, "cannot be run", str(error), note)
        per_value = cost.parameters / max(subject.observed_count, 1)
        summary = (
            f"{cost.parameters:,} parameters, {per_value:.2f} per observed value · about "
            f"{_rounded(cost.work)}flop per {subject.unit_of_work} and {_rounded(cost.memory)}B"
        )
        if diagram.ranks != drawn.ranks:
            summary += " · ranks lowered to fit this shape"
        return Sheet(diagram, summary, None, note)

    def _adapted(self, drawn: Diagram, subject: Subject) -> Diagram:
        """Give each mode the old leg most like it, in a network no larger than a preset's."""
        old, legs = drawn.legs, []
        roles = self.roles if len(self.roles) == len(old) else ()
        matches = [_most_like(role, roles) for role in subject.roles]
        spare = [leg for at, leg in enumerate(old) if at not in matches]
        usual = subject.preset(drawn.kind if drawn.kind in PRESETS.values() else "tt")
        for match, rank in zip(matches, usual.ranks, strict=True):
            if match is None:
                legs.append(Leg((spare.pop(0) if spare else old[-1]).node, rank))
            else:
                legs.append(old[match])
        adapted = _pruned(replace(drawn, legs=legs)).clipped_to(subject.shape)
        most = usual.parameter_count(subject.shape)
        return shrunk_to(without_useless_sizes(adapted), subject.shape, most)


def _most_like(role: str, roles: tuple[str, ...]) -> int | None:
    """Of "rows, coarse" and "rows, fine", the second is more like a patch's "rows"."""
    if role in roles:
        return roles.index(role)
    alike = [at for at, was in enumerate(roles) if was.split(",")[0] == role.split(",")[0]]
    return alike[-1] if alike else None


def _pruned(diagram: Diagram) -> Diagram:
    """Without the nodes that have no leg and are no junction: they add nothing."""
    for node in range(len(diagram.nodes)):
        if not diagram.modes_of(node) and len(bonds := diagram.bonds_of(node)) in (1, 2):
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
