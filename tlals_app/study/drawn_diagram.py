"""A drawing with its latest run, and any search that is to replace it."""

from dataclasses import dataclass

from tlals_app.shell.drawing import Drawing, Sheet
from tlals_app.shell.search import Search
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene
from tlals_core import Diagram


@dataclass(eq=False)
class DrawnDiagram:
    drawing: Drawing
    run: Run | None = None
    search: Search | None = None
    resizable_revision: int | None = 0  # an edit after this one chose its own sizes

    @property
    def follows_budget(self) -> bool:
        return bool(self.drawing.preset) or self.drawing.revision == self.resizable_revision

    def follow_budget(self) -> None:
        self.resizable_revision = self.drawing.revision

    def source(self, scene: Scene) -> str | Diagram:
        """What other sizes are made from: a preset's name, or the drawing as it suits `scene`."""
        return self.drawing.preset or self.drawing.sheet(scene).diagram

    def sheet(self, scene: Scene, budget: int | None) -> Sheet:
        if budget and self.follows_budget:
            return self.drawing.sheet(scene, scene.at_budget(self.source(scene), budget))
        return self.drawing.sheet(scene)

    def cancel_search(self) -> None:
        if self.search:
            self.search.job.stop()
        self.search = None

    def stop(self) -> None:
        self.cancel_search()
        if self.run:
            self.run.job.stop()
