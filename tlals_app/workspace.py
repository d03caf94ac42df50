"""Everything that one browser tab has made. It outlives reruns and page switches."""

from dataclasses import dataclass, field
from typing import Any

from tlals_app.drawing import Drawing
from tlals_app.inbox import Inbox
from tlals_app.jobs import Job
from tlals_app.mending import Mending
from tlals_app.runs import Run
from tlals_app.scene import Scene, Source
from tlals_app.strokes import Stroke
from tlals_core import Suggestion


@dataclass(eq=False)
class Bench:
    """A drawing with its latest run, and any search that is to replace it."""

    drawing: Drawing
    run: Run | None = None
    search: Job[Suggestion] | None = None
    search_key: object = None  # of the scene that was searched
    found: Suggestion | None = None

    def cancel_search(self) -> None:
        if self.search:
            self.search.stop()
        self.search = None

    def stop(self) -> None:
        self.cancel_search()
        if self.run:
            self.run.job.stop()


@dataclass(eq=False)
class Workspace:
    id: str
    fields: dict[str, Any] = field(default_factory=dict)  # see views/fields.py
    rerun_began: float = 0.0  # by time.monotonic
    inbox: Inbox = field(default_factory=Inbox)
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
    mending: Mending | None = None
    experiments: dict[str, Job[Any]] = field(default_factory=dict)

    def close(self) -> None:
        """Empty it, since Streamlit may hold on to its last session after that has ended."""
        if self.mending:
            self.mending.close()
        vars(self).update(vars(Workspace(self.id)))
