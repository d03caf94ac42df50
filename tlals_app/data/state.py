"""What the Data page keeps between reruns."""

from dataclasses import dataclass, field

from tlals_app.data.filling import Run
from tlals_app.data.source import Source
from tlals_app.data.task import Task
from tlals_app.shell.drawing import Drawing
from tlals_app.shell.search import Search
from tlals_app.shell.workspace import Desk


@dataclass(eq=False)
class DataState(Desk):
    source: Source | None = None
    task: Task | None = None
    run: Run | None = None
    search: Search | None = None
    drawing: Drawing = field(default_factory=lambda: Drawing("tucker"))

    @property
    def is_busy(self) -> bool:
        return bool(self.run and self.run.job.active)

    def open(self, source: Source) -> None:
        if self.run:
            self.run.job.stop()
        self.cancel_search()
        self.source, self.task, self.run = source, None, None

    def cancel_search(self) -> None:
        if self.search:
            self.search.job.stop()
        self.search = None

    def settle_on(self, task: Task | None) -> Task | None:
        """The task that is kept, with its masks already made, if `task` is the same."""
        if task != self.task:
            self.task = self.run.task if self.run and self.run.task == task else task
        return self.task
