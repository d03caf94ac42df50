"""What is to be filled: the array's own gaps, and any values hidden to try the method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlals_app.data.measurements import Measurements
from tlals_app.shell.drawing import PlainTensor
from tlals_core import InputError
from tlals_core.data.columns.kinds import Kinds
from tlals_core.data.columns.long_gaps import Longest
from tlals_core.data.files.choosing import gaps_in, is_single_map, never_observed
from tlals_core.data.survey import Survey
from tlals_core.fitting.markers import on_markers
from tlals_core.fitting.slices import extremes
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.notes import Note


@dataclass(frozen=True)
class Task:
    """`hidden_along` is the mode along which whole lines are hidden, or None for single values."""

    array: Measurements
    marks: tuple[float, ...] = ()
    hidden_share: float = 0.0
    hidden_along: int | None = None
    bounds: tuple[float | None, float | None] = (None, None)
    skips_unobserved: bool = False
    longest_gap: str | None = None
    kind: str | None = None  # of a whole array; a table's are part of how it is read

    @property
    def kinds(self) -> Kinds | None:
        return self.kind or self.array.file.kinds(self.array.name)

    @cached_property
    def survey(self) -> Survey | str:
        """What the columns hold, or why that cannot be told."""
        try:
            return Survey(self.array.unpacked, self.gaps, self.kinds)
        except InputError as error:
            return str(error)

    @cached_property
    def unfillable(self) -> Mask:
        found = self.array.file.unfillable(self.array.name)
        found = np.zeros_like(self.gaps) if found is None else found
        return found if isinstance(self.survey, str) else found | self.survey.idle

    @cached_property
    def skipped(self) -> Mask:
        """Only gaps, since the fit reads the times and the subjects for itself."""
        return (self.unfillable & self.gaps) | (self.skips_unobserved and self.unobserved)

    @cached_property
    def gaps(self) -> Mask:
        return gaps_in(self.array.unpacked, self.marks)

    @cached_property
    def hidden(self) -> Mask:
        shape = [1 if mode == self.hidden_along else n for mode, n in enumerate(self.gaps.shape)]
        count = int(np.prod(shape))
        chosen = np.zeros(count, bool)
        if self.hidden_share:
            wanted = min(max(round(self.hidden_share * count), 1), count - 1)
            chosen[np.random.default_rng(0).choice(count, wanted, replace=False)] = True
        return chosen.reshape(shape) & ~self.gaps & ~self.unfillable

    @cached_property
    def missing(self) -> Mask:
        return self.gaps | self.hidden

    @cached_property
    def unobserved(self) -> Mask:
        return never_observed(self.gaps, self.array.unpacked.names)

    @cached_property
    def given(self) -> Array:
        """All that the solver sees."""
        return np.where(self.missing, np.nan, self.array.values)

    @cached_property
    def counts(self) -> tuple[int, int]:
        """Of the gaps and of the hidden values."""
        return int(np.count_nonzero(self.gaps & ~self.unfillable)), int(
            np.count_nonzero(self.hidden)
        )

    @cached_property
    def missing_shares(self) -> list[Array]:
        """For each mode, the share of each of its slices that is missing."""
        modes = set(range(self.missing.ndim))
        return [self.missing.mean(axis=tuple(modes - {mode})) for mode in sorted(modes)]

    @property
    def subject(self) -> PlainTensor:
        roles = tuple(axis.name for axis in self.array.axes)
        return PlainTensor(self.gaps.shape, roles, int(np.count_nonzero(~self.missing)))

    def subject_of(self, row: int) -> tuple[str, Array] | None:
        """Where the rows of a table belong to subjects, the name of a row's, and all its rows."""
        if isinstance(self.survey, str) or not (rows := self.survey.rows).named_by:
            return None
        names = (f"{f.name} {f.values[row]}".removesuffix(".0")[:60] for f in rows.named_by)
        return ", ".join(names), rows.order[rows.series[rows.order] == rows.series[row]]

    @cached_property
    def warnings(self) -> list[str]:
        """What is worth knowing before the work begins."""
        return (
            []
            if isinstance(self.survey, str)
            else [for_the_page(n, self) for n in self.survey.notes]
        )

    @cached_property
    def _with_no_gaps(self) -> str:
        assert isinstance(self.survey, Survey)
        notes = self.survey.notes or on_markers(extremes(self.array.values[~self.gaps]))
        suspects = [for_the_page(note, self) for note in notes]
        first = "There is no gap that can be filled." if self.gaps.any() else "There are no gaps."
        return " ".join([first, *(suspects or ["Hide a share to try the method."])])

    @property
    def obstacle(self) -> str | None:
        low, high = self.bounds
        if self.missing.all():
            return "Every value is missing, so there is nothing to fill them from."
        if isinstance(self.survey, str):
            return self.survey
        if not sum(self.counts):
            return self._with_no_gaps
        if low is not None and high is not None and low >= high:
            return "The lowest fill must be below the highest."
        try:
            Longest.of(self.longest_gap or 1)
        except InputError as error:
            return str(error)
        if self.skips_unobserved and is_single_map(self.gaps.shape, self.array.unpacked.names):
            return (
                "This is a single map, so what was never measured cannot be told from a gap. Turn "
                "that setting off, or use --skip with the command `tlals complete`."
            )
        return None


def for_the_page(note: str, task: Task) -> str:
    """The library's remedies name its arguments, for which the page has settings."""
    if not isinstance(note, Note):
        return note
    where = "under “Gaps and limits”"
    remedies = {
        "marker": f"If it marks gaps, enter {note.value} {where}.",
        "text_gaps": "To have them filled, call it a category under “Kinds of column”.",
        "scarce": "To leave a column as it is, say so under “Kinds of column”.",
        "far_fills": f"Check them, or limit them {where}.",
        "never_observed": f"If nothing belongs there, as on land at sea, leave it empty {where}."
        * bool(task.unobserved.any()),
    }
    return f"{note.finding} {remedies.get(note.kind, note.remedy)}".rstrip()
