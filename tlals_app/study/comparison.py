"""The columns of the Compare page, and what is worked out from their results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlals_app.shell import pictures
from tlals_app.shell.curves import COLOURS
from tlals_app.shell.drawing import Sheet
from tlals_app.study import findings
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.frames import Still
from tlals_app.study.runs import BASELINE, Run, Scored
from tlals_app.study.scene import Scene
from tlals_core import Diagram
from tlals_core.diagram.budget import meets


@dataclass(frozen=True)
class Column:
    """A diagram's column, or with no drawn and sheet the baseline's."""

    scene: Scene
    run: Run | None
    title: str = BASELINE
    colour: str = "#888"
    drawn: DrawnDiagram | None = None
    sheet: Sheet | None = None

    @property
    def diagram(self) -> Diagram | None:
        return self.sheet.diagram if self.sheet else None

    @property
    def parameters(self) -> int:
        return self.diagram.parameter_count(self.scene.shape) if self.diagram else 0

    @property
    def current(self) -> Run | None:
        return self.run if self.run and self.run.matches(self.scene, self.diagram) else None

    @property
    def scored(self) -> Scored | None:
        return self.current.job.result if self.current else None

    @property
    def still(self) -> Still | None:
        """An earlier diagram's result stays on show, but not that of another image or mask."""
        is_same_picture = self.run and self.run.scene.picture_key == self.scene.picture_key
        return self.run.still if self.run and is_same_picture else None

    @property
    def needs_run(self) -> bool:
        if self.sheet and self.sheet.problem:
            return False
        return not self.scored or self.scored.was_stopped

    def misses(self, budget: int | None) -> bool:
        return bool(budget and self.diagram and not meets(self.diagram, self.scene.shape, budget))


def columns_of(diagrams: Sequence[DrawnDiagram], scene: Scene, budget: int | None) -> list[Column]:
    columns, seen = [], Counter[str]()
    for drawn, colour in zip(diagrams, COLOURS, strict=False):
        sheet = drawn.sheet(scene, budget)
        seen[sheet.title] += 1
        title = sheet.title + (f" ({seen[sheet.title]})" if seen[sheet.title] > 1 else "")
        columns.append(Column(scene, drawn.run, title, colour, drawn, sheet))
    return columns


@dataclass(frozen=True)
class Verdict:
    """On the diagrams that have finished. It is kept until they change: polls come too often."""

    scene: Scene
    results: tuple[Scored, ...]
    colours: tuple[str, ...]

    @staticmethod
    def of(scene: Scene, columns: Sequence[Column]) -> "Verdict":
        done = [(scored, column.colour) for column in columns if (scored := column.scored)]
        return Verdict(scene, tuple(s for s, _ in done), tuple(colour for _, colour in done))

    @cached_property
    def crop(self) -> dict[str, int]:
        images = [result.image for result in self.results]
        return findings.crop_where_they_differ(self.scene.original.shape, images)

    @cached_property
    def map_png(self) -> bytes | None:
        if len(self.results) < 2:
            return None
        return pictures.png(findings.winner_map(self.scene.original, self._winners, self.colours))

    def share_won(self, result: Scored | None) -> float | None:
        if len(self.results) < 2 or result not in self.results:
            return None
        return float(np.mean(self._winners == self.results.index(result)))

    @cached_property
    def _winners(self) -> np.ndarray:
        return findings.winners(self.scene.original, [result.image for result in self.results])
