"""What Explore and Compare keep in a tab's workspace."""

from dataclasses import dataclass, field

from tlals_app.shell.drawing import Drawing
from tlals_app.shell.strokes import Stroke
from tlals_app.shell.workspace import Desk
from tlals_app.study.bench import Bench
from tlals_app.study.comparison import Verdict
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene, Source
from tlals_app.study.sweep import Sweep


@dataclass(eq=False)
class Study(Desk):
    sources: dict[str, Source] = field(default_factory=dict)
    strokes: tuple[Stroke, ...] = ()
    scene: Scene | None = None
    expected_image: tuple[str, str] | None = None  # name and digest, from a settings file

    explored: Bench = field(default_factory=lambda: Bench(Drawing("tt")))
    is_run_wanted: bool = False  # from a press until the page has its new scene
    other_layout: tuple[str, float] | None = None  # and the diagram's PSNR in it

    compared: list[Bench] = field(
        default_factory=lambda: [Bench(Drawing(kind)) for kind in ("tucker", "tt", "tr")]
    )
    baseline: Run | None = None
    verdict: Verdict | None = None
    sweep: Sweep | None = None
    editing: Bench | None = None
    edits_begun: int = 0
    from_sweep: Bench | None = None  # the column that the last clicked point was opened in

    def edit(self, bench: Bench | None) -> None:
        if self.editing and self.editing is not bench:
            self.editing.cancel_search()
        self.editing, self.edits_begun = bench, self.edits_begun + 1
