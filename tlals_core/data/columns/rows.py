"""Whose each row of a table is, and when it was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tlals_core.data.columns.fields import Field, names_an_identifier
from tlals_core.data.columns.times import MOSTLY, Times, possible_times
from tlals_core.support.arrays import Array

CLEARLY_SMOOTHER = 0.5  # a subject's squared steps, over those of the rows as one series
FAR_SMOOTHER = 0.1  # the same, for a column that is less likely to name subjects
FAR_APART = 1e4  # usual steps between two subjects, so that neither reaches into the other
CALENDAR_CYCLE = 1461 * 7 * 86400.0  # 28 years, after which weekdays and seasons recur together
_MOST_TRIED = 8
_SUBJECT = (
    r"(patient|subject|subj|participant|person|individual|animal|station|site|sensor|device|unit"
    r"|plot|well|country|city|location|store|machine|user|player|firm|company|ticker|symbol"
    r"|usubj|pid|mrn|rat|mouse|buoy|tag|logger|vehicle)(id)?"
)


@dataclass(frozen=True, eq=False)
class Rows:
    """`subjects` numbers each row's subject from 0, as the fields `named_by` tell."""

    count: int
    times: Times | None = None
    subjects: Array | None = None
    named_by: tuple[Field, ...] = ()

    @cached_property
    def own_times(self) -> Array:
        """Seconds or the column's own numbers. A row with no time lies between its neighbours."""
        rows = np.arange(self.count, dtype=float)
        if self.times is None:
            return rows if self.subjects is None else _ranks(self.subjects)
        values = self.times.values
        is_known = ~np.isnan(values)
        if self.times.are_dates:
            values = (values - values[is_known][0]) / np.timedelta64(1, "s")
        return np.asarray(np.interp(rows, rows[is_known], values[is_known]))

    @cached_property
    def series(self) -> Array:
        return np.zeros(self.count, int) if self.subjects is None else self.subjects

    @cached_property
    def order(self) -> Array:
        """One subject after the other, each by time."""
        return np.lexsort((self.own_times, self.series))

    @cached_property
    def steps(self) -> Array:
        """From each row to the next of its subject."""
        are_own = np.diff(self.series[self.order]) == 0
        return np.asarray(np.diff(self.own_times[self.order])[are_own])

    @property
    def repeated_share(self) -> float:
        return float(np.count_nonzero(self.steps == 0) / self.count)

    def coordinates(self, values: Array) -> Array | None:
        """All subjects on one line, far apart, and each next to those with like `values`."""
        if self.subjects is None:
            return self.own_times if self.times else None
        steps = self.steps[self.steps > 0]
        apart = np.ptp(self.own_times) + FAR_APART * (np.median(steps) if steps.size else 1)
        if self.times and self.times.are_dates:
            apart = np.ceil(apart / CALENDAR_CYCLE) * CALENDAR_CYCLE
        return np.asarray(self.own_times + apart * _by_likeness(self.subjects, values))


def find_rows(fields: Sequence[Field], count: int) -> Rows:
    """`fields` has NaN for all that the fit may not see."""
    for times in possible_times(fields):
        others = [field for field in fields if field not in times.fields]
        rows = _with_subjects(Rows(count, times), others)
        is_stated = times.fields[0].kind == "time"
        is_dated = not times.fields[0].is_numbers and not times.are_hours
        if is_stated or is_dated or _are_times(rows):
            return rows
    return _with_subjects(Rows(count), fields)


def _are_times(rows: Rows) -> bool:
    """As against a year of birth, or the time that something took."""
    assert rows.times
    if rows.repeated_share > 1 - MOSTLY and not rows.times.are_hours:
        return False
    stored = np.argsort(rows.series, kind="stable")
    steps = np.diff(rows.own_times[stored])[np.diff(rows.series[stored]) == 0]
    if rows.times.are_hours:
        return bool(np.mean(steps >= 0) >= MOSTLY or np.mean(steps <= 0) >= MOSTLY)
    return rows.times.are_dates or bool((steps >= 0).all() or (steps <= 0).all())


def _with_subjects(rows: Rows, fields: Sequence[Field]) -> Rows:
    if stated := [field for field in fields if field.kind == "subject"]:
        for field in stated:
            rows = _divided(rows, field)
        return rows
    free = [field for field in fields if field.kind is None]
    labels = [
        _carried_down(f) if f.is_text else f for f in free if f.is_text or _is_named_subject(f)
    ]
    labels = sorted(labels, key=lambda field: not _is_named_subject(field))[:_MOST_TRIED]
    steps = np.diff(rows.own_times)
    if rows.times and (
        rows.repeated_share > 1 - MOSTLY or ((steps < 0).any() and (steps > 0).any())
    ):
        # Where times recur or start again, runs of whole numbers may be the subjects.
        labels += [f for f in free[:2] if f.is_whole and f not in labels and _is_in_runs(f)]
    elif rows.times:
        labels += [f for f in free[:2] if f not in labels and _may_number_subjects(f)]
    labels = [field for field in labels if _can_name_rows(field, rows)]
    measured = [f.values for f in fields if f.is_numbers and f not in labels]
    tried = [own for field in labels if _has_series(own := _divided(rows, field))]
    if not tried or not measured:
        return rows
    if rows.repeated_share > 1 - MOSTLY:
        return _told_apart(tried, labels) or rows
    values = np.stack(measured, axis=1)
    whole = _roughness(rows, values)

    def evidence(own: Rows) -> float:
        ratios = _roughness(own, values) / np.where(whole > 0, whole, np.nan)
        ratios = np.maximum(ratios[np.isfinite(ratios)], 1e-6)
        (field,) = own.named_by
        is_likely = rows.times and (field.is_text or _is_in_runs(field))
        bar = 1.0 if _is_named_subject(field) else CLEARLY_SMOOTHER if is_likely else FAR_SMOOTHER
        return float(np.exp(np.log(ratios).mean()) / bar) if ratios.size else np.inf

    best = min(tried, key=evidence)
    return best if evidence(best) < 1 else rows


def _told_apart(tried: Sequence[Rows], labels: Sequence[Field]) -> Rows | None:
    """The label, or the two or three, within which no time recurs."""
    best = min(tried, key=lambda rows: round(rows.repeated_share, 2))
    for _ in range(2):
        finer = [own for field in labels if _has_series(own := _divided(best, field))]
        if best.repeated_share > 0.02:
            best = min([best, *finer], key=lambda rows: round(rows.repeated_share, 2))
    return best if best.repeated_share <= 1 - MOSTLY else None


def _is_named_subject(field: Field) -> bool:
    is_named = names_an_identifier(field.name) or field.mentions(f"^{_SUBJECT}( no| name| code)?$")
    return is_named and (field.is_text or field.is_whole)


def _may_number_subjects(field: Field) -> bool:
    """Whole numbers that all recur, and that do not drift with time as a measurement does."""
    if not (field.is_whole and field.is_known.all()):
        return False
    codes, counts = np.unique(field.values, return_inverse=True, return_counts=True)[1:]
    return bool(counts.min() >= 3 and np.mean(np.diff(codes) != 0) > 0.3)


def _carried_down(field: Field) -> Field:
    """People write a name only in the first of its rows."""
    is_known = field.is_known
    if not is_known[0] or is_known.mean() > 0.5 or len(set(field.known)) < len(field.known):
        return field
    return replace(field, values=field.known[np.cumsum(is_known) - 1])


def _can_name_rows(field: Field, rows: Rows) -> bool:
    """Other numbers may be measurements, whose gaps are to be filled."""
    if field.is_text or names_an_identifier(field.name):
        is_likely = rows.times or _is_named_subject(field)  # Other text with gaps is a category.
        return bool(field.is_known.mean() > 0.95 if is_likely else field.is_known.all())
    return bool(field.is_known.all()) and (rows.times is not None or _is_in_runs(field))


def _is_in_runs(field: Field) -> bool:
    return bool(np.count_nonzero(np.diff(field.known)) < len(np.unique(field.known)))


def _has_series(rows: Rows) -> bool:
    return bool(2 <= rows.series.max() + 1 <= rows.count / 2)


def _divided(rows: Rows, field: Field) -> Rows:
    import pandas as pd

    own = pd.factorize(field.values, use_na_sentinel=False)[0]
    subjects = pd.factorize(rows.series * (own.max() + 1) + own)[0]
    return replace(rows, subjects=subjects, named_by=(*rows.named_by, field))


def _roughness(rows: Rows, values: Array) -> Array:
    """Each column's mean squared step from one value of a subject to the next."""
    found = np.full(values.shape[1], np.nan)
    for place, column in enumerate(values[rows.order].T):
        is_known = np.isfinite(column)
        steps = np.diff(column[is_known])[np.diff(rows.series[rows.order][is_known]) == 0]
        if steps.size:
            found[place] = np.mean(np.square(steps / (np.abs(column[is_known]).max() or 1)))
    return found


def _ranks(subjects: Array) -> Array:
    order, ranks = np.argsort(subjects, kind="stable"), np.empty(len(subjects))
    ranks[order] = np.arange(len(subjects)) - np.searchsorted(subjects[order], subjects[order])
    return ranks


def _by_likeness(subjects: Array, values: Array) -> Array:
    """Each row's subject's place along the first principal component of the subjects' means."""
    means = []
    for column in values.T:
        is_known = np.isfinite(column)
        known = column[is_known].astype(float)
        if known.size and np.ptp(known):
            known = known / np.abs(known).max()
            sums, counts = (
                np.bincount(subjects[is_known], weights, subjects.max() + 1)
                for weights in ((known - known.mean()) / known.std(), None)
            )
            means.append(sums / np.maximum(counts, 1))
    if not means:
        return subjects
    scores = np.linalg.svd(np.stack(means, axis=1), full_matrices=False)[0][:, 0]
    return np.asarray(np.argsort(np.argsort(scores))[subjects])
