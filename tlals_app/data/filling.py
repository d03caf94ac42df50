"""Filling an array in the background, and scoring the result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from tlals_app.data.networks import usage
from tlals_app.data.task import Task, for_the_page
from tlals_app.shell.drawing import structure
from tlals_app.shell.jobs import Job
from tlals_core import Completion, Diagram, Progress, complete
from tlals_core.data.columns.codes import Code, code_for
from tlals_core.data.containers import unpack
from tlals_core.data.files import DataFile, encode
from tlals_core.data.files.tables.table_file import TableFile
from tlals_core.data.survey import Survey
from tlals_core.fitting.baselines import interpolated
from tlals_core.network.usage import Usage
from tlals_core.support.arrays import Array, Mask

LEVEL = 0.9


@dataclass(frozen=True)
class Errors:
    """Root mean squares, in the data's units. None where one is not known."""

    ours: float | None = None
    linear: float | None = None
    mean: float | None = None


@dataclass(frozen=True, eq=False)
class FilledTable:
    """All the columns of a file's table, and for those that were filled, where."""

    frame: Any
    is_fill: dict[str, Mask]


@dataclass(frozen=True, eq=False)
class Filling:
    """The errors are by column where columns have their own units, and under None for all.

    `interval` has the low and the high ends at `LEVEL`, unless the run was stopped. `flagged`
    makes the file's `content` again, with flags.
    """

    values: Array
    interval: tuple[Array, Array] | None
    expected: dict[int | None, Errors]
    measured: dict[int | None, Errors]
    message: str
    notes: tuple[str, ...]
    content: bytes
    flagged: Callable[[], tuple[bytes, list[str]]]
    table: FilledTable | None
    usage: Usage | None  # of a drawn network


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
            skip=task.skipped,
            kinds=task.kinds,
            max_gap=task.longest_gap,
            bounds=None if task.bounds == (None, None) else task.bounds,
            callback=partial(self._hear, job),
            **options,
        )
        job.fraction = 1.0
        filled = {array.name: result.filled}
        flags = {array.name: task.missing & ~np.isnan(result.tensor)}
        content, notes = encode(array.file, filled)
        said = [note for note in result.notes if getattr(note, "kind", "") != "kinds"]
        return Filling(
            result.tensor,
            _interval(result),
            _expected(result, array.has_own_units),
            _measured(task, result.tensor),
            result.message,
            (*(for_the_page(note, task) for note in said), *notes),
            content,
            cache(partial(encode, array.file, filled, flags)),
            _table(array.file, filled, flags),
            usage(task, result.model, self.diagram) if self.diagram else None,
        )

    def _hear(self, job: Job[Filling], progress: Progress) -> bool:
        if progress.held_out_error is not None:
            self.errors.append(progress.held_out_error)
        job.fraction = progress.fraction
        return job.stop_requested


def _table(file: DataFile, filled: dict[str, Any], flags: dict[str, Mask]) -> FilledTable | None:
    if not isinstance(file, TableFile):
        return None
    (changes,) = file.changes(filled, flags).values()
    is_fill = {column.name: where for column, where in changes.flags.items()}
    return FilledTable(changes.frame(with_flags=False), is_fill)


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
    hidden, known, array = task.hidden & ~np.isnan(filled), ~task.missing, task.array
    if not hidden.any() or not isinstance(survey := task.survey, Survey):
        return {}
    true = array.values[hidden].astype(float)
    columns = np.nonzero(hidden)[-1] * survey.is_table
    others = tuple(range(hidden.ndim - 1)) if array.has_own_units else None
    counts = np.maximum(known.sum(others, keepdims=True), 1)
    mean = np.broadcast_to(np.nansum(task.given, others, keepdims=True) / counts, hidden.shape)
    places = survey.coordinates
    lines = [interpolated(task.given, known, m, places[m])[hidden] for m in array.long_modes]
    ours, mean = filled[hidden], mean[hidden]

    def errors(among: Any, column: int | None) -> Errors:
        code = Code()
        if column is not None and survey.fields and survey.kinds[column] in ("angle", "category"):
            code = code_for(survey.fields[column], survey.kinds[column], None, may_widen=False)

        def error(fill: Array) -> float:
            square = float(np.mean(code.misses(true[among], code.decoded([fill[among]])) ** 2))
            return square if code.is_category else float(np.sqrt(square))

        return Errors(error(ours), min(map(error, lines)), error(mean))

    found: dict[int | None, Errors] = {None: errors(slice(None), None if survey.is_table else 0)}
    if array.has_own_units and survey.is_table:
        found |= {int(c): errors(columns == c, int(c)) for c in np.unique(columns)}
    return found
