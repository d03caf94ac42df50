"""Each compared diagram at several sizes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tlals_app.shell.drawing import structure
from tlals_app.shell.jobs import Job
from tlals_app.study.comparison import Column
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene
from tlals_core import DiagramError

# Multiples of the usual budget. A group of patches has little room to either side of it.
MULTIPLES = {
    "reshape": (0.05, 0.1, 0.2, 0.4, 0.8, 1.6),
    "patches": (0.4, 0.55, 0.75, 1.0, 1.4),
}


@dataclass(frozen=True)
class Point:
    title: str
    colour: str
    run: Run

    @property
    def parameters(self) -> int:
        assert self.run.diagram
        return self.run.diagram.parameter_count(self.run.scene.shape)


@dataclass(frozen=True)
class Sweep:
    scene: Scene
    points: tuple[Point, ...]

    @staticmethod
    def start(owner: str, scene: Scene, columns: Sequence[Column]) -> "Sweep":
        """Small sizes first, so that the lines grow side by side. A size is fitted only once."""
        # All are sized before any starts, or the page would share its time with the first runs.
        sized = {}
        for multiple in MULTIPLES[scene.settings.layout]:
            for column in columns:
                assert column.drawn
                budget = round(multiple * scene.usual_budget)
                diagram = scene.near_budget(column.drawn.source(scene), budget)
                with suppress(DiagramError):
                    scene.cost(diagram)
                    sized[column.title, structure(diagram)] = column, diagram
        points = (
            Point(column.title, column.colour, Run(scene, diagram).start(owner, "sweep"))
            for column, diagram in sized.values()
        )
        return Sweep(scene, tuple(points))

    @property
    def jobs(self) -> list[Job[Any]]:
        return [point.run.job for point in self.points]

    @property
    def finished(self) -> list[Point]:
        """One that was cut short would understate its diagram."""
        return [p for p in self.points if p.run.job.result and not p.run.job.result.was_stopped]
