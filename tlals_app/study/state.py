"""What Explore and Compare keep in a tab's workspace."""

from dataclasses import dataclass, field

from tlals_app.shell.drawing import Drawing
from tlals_app.shell.strokes import Stroke
from tlals_app.shell.workspace import Desk
from tlals_app.study.comparison import Verdict
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene, Source
from tlals_app.study.sweep import Sweep


@dataclass(eq=False)
class Study(Desk):
    sources: dict[str, Source] = field(default_factory=dict)
    strokes: tuple[Stroke, ...] = ()
    scene: Scene | None = None
    expected_image: tuple[str, str] | None = None  # name and digest, from a settings file

    explored: DrawnDiagram = field(default_factory=lambda: DrawnDiagram(Drawing("tt")))
    is_run_wanted: bool = False  # from a press until the page has its new scene
    other_layout: tuple[str, float] | None = None  # and the diagram's PSNR in it

    compared: list[DrawnDiagram] = field(
        default_factory=lambda: [DrawnDiagram(Drawing(kind)) for kind in ("tucker", "tt", "tr")]
    )
    baseline: Run | None = None
    verdict: Verdict | None = None
    sweep: Sweep | None = None
    editing: DrawnDiagram | None = None
    edits_begun: int = 0
    from_sweep: DrawnDiagram | None = None  # the column that the last clicked point was opened in

    def edit(self, drawn: DrawnDiagram | None) -> None:
        if self.editing and self.editing is not drawn:
            self.editing.cancel_search()
        self.editing, self.edits_begun = drawn, self.edits_begun + 1
