"""An array in memory, on its way to a fit and back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.data.columns.codes import Code, code_for
from tlals_core.data.columns.coding import Coding
from tlals_core.data.columns.errors import HeldBack
from tlals_core.data.columns.kinds import MEASURED, Kinds
from tlals_core.data.columns.long_gaps import Longest, MaxGap, too_long
from tlals_core.data.columns.nights import at_night
from tlals_core.data.columns.remarks import kinds_line
from tlals_core.data.containers import unpack
from tlals_core.data.marking import left_empty, marked_and_skipped
from tlals_core.data.survey import Survey
from tlals_core.fitting import notes
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import NETWORK, Fit
from tlals_core.fitting.intervals import Ends
from tlals_core.fitting.markers import on_suspects, suspects_in
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.result import Completion, Fitted
from tlals_core.fitting.slices import by_slice
from tlals_core.fitting.units import MOST_VARIABLES, Units
from tlals_core.network.model import Model
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.progress import StopReason
from tlals_core.support.array_checks import gaps
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.notes import Note

_HOW_TO_SET = 'To change one, pass kinds={"NAME": "number"}, or --kind NAME=number to the command.'


@dataclass(frozen=True, kw_only=True)
class Asked:
    """`complete` describes these. `is_free` is whether the fit may take any shape."""

    kinds: Kinds | None = None
    max_gap: MaxGap | None = None
    bounds: tuple[float, float] | None = None
    learns: bool = True
    is_free: bool = True


class InMemory:
    """`said` are notes on how it came to be in memory. `bounds` are those for the fit."""

    def __init__(
        self,
        tensor: Any,
        missing: ArrayLike | None,
        markers: Any,
        skip: ArrayLike | None,
        asked: Asked = Asked(),
        said: tuple[str, ...] = (),
    ) -> None:
        longest = None if asked.max_gap is None else Longest.of(asked.max_gap)
        self._given, self._asked, self._said = tensor, asked, said
        self._data = data = unpack(tensor, asked.kinds)
        self._marked, skipped = marked_and_skipped(data, missing, markers, skip)
        self._survey = survey = Survey(
            data, gaps(data.values, self._marked | skipped)[1], asked.kinds
        )
        self._skipped, unread = skipped | survey.idle, survey.unread | survey.idle
        if longest:
            is_long, counted = too_long(self._wanted, ~unread, survey.along, survey.rows, longest)
            self._skipped, self._said = self._skipped | is_long, (*counted, *said)
        self._coding = coding = _coding(survey, self._wanted, asked)
        encoded = coding.encoded(data.values, unread)
        self._block = Block.of(encoded, ~coding.marked(unread), coding.marked(self._wanted))
        self.source = Blocks.whole(self._block)
        self.has_gaps = bool(self._block.wanted.any())
        self.bounds = asked.bounds if coding.keeps_values else None
        self.labels = self._labels()
        self._nights = self._find_nights(unread)

    @property
    def _wanted(self) -> Mask:
        return self._marked & ~self._skipped

    def _find_nights(self, unread: Mask) -> Mask | None:
        survey, coding = self._survey, self._coding
        often_zero = [column for column, code in coding.codes.items() if code.negligible]
        if not often_zero or survey.time_mode is None:
            return None
        found, values = np.zeros(unread.shape, bool), coding.columns(self._data.values)
        if survey.time_mode >= values.ndim - 1:
            return None
        for column in often_zero:
            about = ~coding.columns(unread)[column], survey.time_mode, survey.rows.own_times
            coding.columns(found)[column] = at_night(values[column], *about)
        return found

    def _labels(self) -> Labels:
        survey, coding, names = self._survey, self._coding, self._data.names
        coordinates = survey.coordinates
        if not coding.is_table and coding.is_widened:
            coordinates, names = [*coordinates, None], (*names, "part")
        elif not coding.keeps_shape and (across := coordinates[-1]) is not None:
            coordinates[-1] = None if coding.is_widened else across[coding.sources]
        stated = [field.kind for field in survey.fields] or [None]
        has_limits = [
            coding.codes[column].keeps_values
            and stated[column] != "number"
            and not self._asked.bounds
            for column in coding.sources
        ]
        unlimited = ~np.array(has_limits + [False] * len(coding.guides))
        leaders = coding.leaders if coding.is_widened else None
        about = coordinates, names, coding.fits_a_table, survey.time_mode
        series_mode = 0 if survey.rows_are_series and not coding.fits_a_table else None
        return Labels("array", *about, leaders, unlimited, series_mode=series_mode)

    def filled(self, estimate: Estimate) -> Array:
        return self._with_fills(self._coding.decoded(estimate.on(self._block)))

    def _with_fills(self, fills: Array) -> Array:
        values = self._data.values
        fills = fills if self._nights is None else np.where(self._nights, 0, fills)
        filled = np.where(self._marked, fills, values).astype(self._block.values.dtype, copy=False)
        return left_empty(filled, values, self._marked, self._skipped)

    def result(self, fitted: Fitted, fit: Fit, problem: Problem) -> Completion:
        block, coding, survey = self._block, self._coding, self._survey
        estimated = fit.estimate.on(block)
        tensor, misses = self._with_fills(coding.decoded(estimated)), {}
        if fit.validation and survey.fields:
            held = HeldBack(coding, self._data.values, block.values, fit.validation)
            fitted, misses = held.measured(fitted, [f.name for f in survey.fields]), held.misses()
        fitted = replace(
            self._with_model(fitted, tensor, estimated),
            notes=self._notes(fitted, problem, estimated),
        )
        if survey.rows_are_series:  # Those would be by row.
            fitted = replace(fitted, column_errors=None, column_baseline_errors={})
        if self._asked.learns and not self.has_gaps:
            fitted = _with_nothing_to_fill(fitted)
        end = None
        if fit.validation:
            fills = None if all(type(code) is Code for code in coding.codes.values()) else estimated
            uncertain = self._wanted if self._nights is None else self._wanted & ~self._nights
            about = coding, uncertain, fills, misses, self._asked.kinds
            end = _End(fit.validation.spread, block, *about)
        is_bare = type(self._given) is np.ndarray and self._given.dtype == tensor.dtype
        return Completion(
            **vars(replace(fitted, _end=end)),
            tensor=tensor,
            filled=tensor if is_bare else self._data.repack(tensor),
            kinds=survey.by_name,
        )

    def _with_model(self, fitted: Fitted, tensor: Array, estimated: Array) -> Fitted:
        """The network itself if it made the fill in the data's shape, or else the fill's own."""
        coding, wanted = self._coding, self._block.wanted
        is_network = fitted.sources[NETWORK] == 1
        if not coding.is_widened:
            fills = (tensor if coding.keeps_shape else tensor[..., coding.sources])[wanted]
            is_same = np.array_equal(fills, estimated[wanted].astype(fills.dtype))
            if is_same or is_network:
                said = "Each fill is then brought to the nearest value of its kind." * (not is_same)
                verdict = f"{fitted.verdict} {said}".strip()
                return replace(fitted, model=coding.in_full_width(fitted.model), verdict=verdict)
        said = " It had further columns, so the model is only a decomposition of the finished fill."
        return replace(
            fitted,
            model=_decomposition(np.where(self._survey.idle, 0, np.nan_to_num(tensor))),
            residual=0.0,
            residuals=[*fitted.residuals[:-1], 0.0],
            verdict=fitted.verdict + said * is_network,
        )

    def _notes(self, fitted: Fitted, problem: Problem, estimated: Array) -> tuple[str, ...]:
        block, coding, survey = self._block, self._coding, self._survey
        kinds = survey.by_name
        is_guessed = bool({"count", "category", "angle", "subject"} & set(kinds.values()))
        said = [Note.of("kinds", kinds_line(kinds), _HOW_TO_SET)] * (is_guessed and self.has_gaps)
        outdated = {"marker"} if survey.is_table or self._data.labels else set()
        outdated |= {"empty_slices"} if survey.idle.any() else set()
        own = [note for note in fitted.notes if getattr(note, "kind", "") not in outdated]
        if "marker" not in {*outdated, *(getattr(note, "kind", "") for note in own)}:
            own += _on_markers_by_slice(block, problem.units.mode)
        low, high = (by_slice(end, problem.units.mode, block.at) for end in problem.observed_range)
        is_number = [type(coding.codes[column]) is Code for column in coding.sources]
        numbers = block.wanted & np.array(is_number + [False] * len(coding.guides))
        tops = [coding.codes[column].high for column in coding.sources]
        tops += [np.inf] * len(coding.guides)
        capped = np.minimum(estimated, np.array(tops, estimated.dtype))
        far = notes.on_range(capped, numbers, low, high)
        return (*said, *survey.notes, *own, *far, *self._said)


def _coding(survey: Survey, wanted: Mask, asked: Asked) -> Coding:
    """Only a column with gaps is changed. Given sizes are for all columns, even idle ones."""
    coding, codes = Coding(wanted.shape, survey.is_table, {0: Code()}), {}
    if not survey.fields:
        return coding
    for column, (field, kind) in enumerate(zip(survey.fields, survey.kinds, strict=True)):
        if kind in MEASURED and coding.columns(wanted)[column].any():
            codes[column] = code_for(field, kind, asked.bounds, asked.is_free)
        elif kind in MEASURED or not asked.is_free:
            codes[column] = Code()
    rows = survey.rows
    # What subjects have in common may be a course over time.
    shares_time = (
        asked.is_free and survey.is_table and rows.named_by and rows.times and wanted.any()
    )
    return replace(coding, codes=codes, guides=[rows.own_times] if shares_time else [])


def _decomposition(values: Array) -> Model:
    units = Units.holding(float(np.abs(values).max()))
    return Estimate(values / units.size, units).model(may_grow=True)


def _with_nothing_to_fill(fitted: Fitted) -> Fitted:
    if fitted.stop_reason not in (StopReason.CONVERGED, StopReason.STOPPED):
        fitted = replace(fitted, stop_reason=StopReason.FINISHED)
    verdict = (
        "There is nothing to fill. The model is a decomposition of the data, with a relative "
        f"residual of {fitted.residual:.2g}."
    )
    about_fills = ("chosen_ranks", "large_model", "empty_slices")
    said = [note for note in fitted.notes if getattr(note, "kind", "") not in about_fills]
    return replace(fitted, verdict=verdict, notes=(*said,))


def _on_markers_by_slice(block: Block, mode: int | None) -> list[Note]:
    """In a bare array whose slices may have their own units."""
    shape = block.values.shape
    if mode is None and len(shape) == 2 and shape[1] <= min(MOST_VARIABLES, shape[0] // 2):
        mode = 1
    if mode is None:
        return []
    pairs = zip(
        *(np.moveaxis(a, mode, 0) for a in (block.values, block.observed.mask)), strict=True
    )
    found = [
        suspect
        for place, (values, known) in enumerate(pairs)
        for suspect in suspects_in(values[known], f"column {place}")
    ]
    return on_suspects(found)


@dataclass(frozen=True, eq=False)
class _End:
    """One end of the intervals. It holds no container, so that a result can be pickled."""

    spread: Callable[[], Ends]
    block: Block
    coding: Coding
    wanted: Mask
    estimated: Array | None
    misses: Mapping[int, Array]
    kinds: Kinds | None

    def __call__(self, share: float, result: Completion) -> Any:
        coding, ends = self.coding, result.tensor.copy()
        fitted_ends = self.spread().end(self.block, share)
        fitted = fitted_ends if self.estimated is None else self.estimated
        for column, code, places in coding.places():
            parts = coding.parts(fitted, places), coding.parts(fitted_ends, places)
            own = code.end(*parts, share, self.misses.get(column, np.zeros(0)))
            where = coding.columns(self.wanted)[column]
            coding.columns(ends)[column][where] = own[where]
        return unpack(result.filled, self.kinds).repack(ends)
