"""What Explore and Compare keep in a tab's workspace."""

from dataclasses import dataclass, field

from tlals_app.shell.drawing import Drawing
from tlals_app.shell.jobs import Job
from tlals_app.shell.strokes import Stroke
from tlals_app.shell.workspace import Desk
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene, Source
from tlals_core import Diagram, Suggestion


@dataclass(eq=False)
class Bench:
    """A drawing with its latest run, and any search that is to replace it."""

    drawing: Drawing
    run: Run | None = None
    search: Job[Suggestion] | None = None
    search_key: object = None  # of the scene that was searched
    found: Suggestion | None = None

    def shows(self, diagram: Diagram) -> bool:
        return self.drawing.content == diagram

    def cancel_search(self) -> None:
        if self.search:
            self.search.stop()
        self.search = None

    def stop(self) -> None:
        self.cancel_search()
        if self.run:
            self.run.job.stop()


@dataclass(eq=False)
class Study(Desk):
    sources: dict[str, Source] = field(default_factory=dict)
    strokes: tuple[Stroke, ...] = ()
    scene: Scene | None = None
    explored: Bench = field(default_factory=lambda: Bench(Drawing("tt")))
    compared: list[Bench] = field(
        default_factory=lambda: [Bench(Drawing(kind)) for kind in ("tucker", "tt", "tr")]
    )
    editing: Bench | None = None
    baseline: Run | None = None
    expected_image: tuple[str, str] | None = None  # name and digest, from a settings file
