"""Filling an array in the background, and scoring the result."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tlals_app.data.task import Task, for_the_page
from tlals_app.shell.drawing import structure
from tlals_app.shell.jobs import Job
from tlals_core import Completion, Diagram, Progress, complete
from tlals_core.data.containers import unpack
from tlals_core.data.files import encode
from tlals_core.fitting.baselines import interpolated
from tlals_core.support.arrays import Array

LEVEL = 0.9


@dataclass(frozen=True)
class Errors:
    """Root mean squares, in the data's units. None where one is not known."""

    ours: float | None = None
    linear: float | None = None
    mean: float | None = None


@dataclass(frozen=True, eq=False)
class Filling:
    """The errors are by column where columns have their own units, and under None for all.

    `interval` has the low and the high ends at `LEVEL`, unless the run was stopped.
    """

    values: Array
    interval: tuple[Array, Array] | None
    expected: dict[int | None, Errors]
    measured: dict[int | None, Errors]
    message: str
    notes: tuple[str, ...]
    content: bytes


class Run:
    """Without a diagram, the method chooses for itself."""

    def __init__(self, owner: str, task: Task, diagram: Diagram | None) -> None:
        self.task, self.diagram = task, diagram
        self.errors: list[float] = []  # on held-back values, the least so far
        self.job: Job[Filling] = Job(owner, "data", self._work)

    def is_for(self, task: Task, diagram: Diagram | None) -> bool:
        ours, theirs = (d and structure(d) for d in (self.diagram, diagram))
        return task == self.task and ours == theirs

    def _work(self, job: Job[Filling]) -> Filling:
        task, array = self.task, self.task.array
        options: dict[str, Any] = {"diagram": self.diagram, "prior": True} if self.diagram else {}
        result = complete(
            array.data,
            task.missing,
            skip=task.unobserved if task.skips_unobserved else None,
            bounds=None if task.bounds == (None, None) else task.bounds,
            callback=partial(self._hear, job),
            **options,
        )
        job.fraction = 1.0
        content, notes = encode(array.file, {array.name: result.filled})
        return Filling(
            result.tensor,
            _interval(result),
            _expected(result, array.has_own_units),
            _measured(task, result.tensor),
            "Over all columns: " * bool(array.has_own_units and result.verdict) + result.message,
            (*(for_the_page(note, task) for note in result.notes), *notes),
            content,
        )

    def _hear(self, job: Job[Filling], progress: Progress) -> bool:
        if progress.held_out_error is not None:
            self.errors.append(progress.held_out_error)
        job.fraction = progress.fraction
        return job.stop_requested


def _interval(result: Completion) -> tuple[Array, Array] | None:
    if result.expected_error is None:
        return None
    low, high = (unpack(end).values for end in result.interval(LEVEL))
    return low, high


def _expected(result: Completion, by_column: bool) -> dict[int | None, Errors]:
    whole, columns = result.baseline_errors, result.column_baseline_errors
    found: dict[int | None, Errors] = {None: Errors(result.expected_error, **whole)}
    if by_column and result.column_errors:
        for column, error in enumerate(result.column_errors):
            found[column] = Errors(error, **{name: each[column] for name, each in columns.items()})
    return found


def _measured(task: Task, filled: Array) -> dict[int | None, Errors]:
    """On the hidden values. Interpolation gets whichever axis turns out best for it."""
    hidden, known, array = task.hidden, ~task.missing, task.array
    if not hidden.any():
        return {}
    true = array.values[hidden].astype(float)
    columns = np.nonzero(hidden)[-1]
    others = tuple(range(hidden.ndim - 1)) if array.has_own_units else None
    counts = np.maximum(known.sum(others, keepdims=True), 1)
    mean = np.broadcast_to(np.nansum(task.given, others, keepdims=True) / counts, hidden.shape)
    lines = [
        interpolated(task.given, known, mode, array.unpacked.coordinates[mode])[hidden]
        for mode in array.long_modes
    ]
    ours, mean = filled[hidden], mean[hidden]

    def errors(among: Any) -> Errors:
        def rmse(fill: Array) -> float:
            return float(np.sqrt(np.mean((fill[among] - true[among]) ** 2)))

        return Errors(rmse(ours), min(map(rmse, lines)), rmse(mean))

    found: dict[int | None, Errors] = {None: errors(slice(None))}
    if array.has_own_units:
        found |= {int(column): errors(columns == column) for column in np.unique(columns)}
    return found
