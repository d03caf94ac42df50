"""The expected errors of the fills as they are returned: rounded, as angles, or as codes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tlals_core.data.columns.codes import Code
from tlals_core.data.columns.coding import Coding
from tlals_core.fitting import notes
from tlals_core.fitting.fit import Validation
from tlals_core.fitting.result import Fitted
from tlals_core.fitting.slices import by_slice
from tlals_core.support.arrays import Array

MOST_LISTED = 12


class HeldBack:
    """`values` are the data's, and `encoded` those that the fit got."""

    def __init__(
        self, coding: Coding, values: Array, encoded: Array, validation: Validation
    ) -> None:
        self._coding, self._values, self._encoded = coding, values, encoded
        self._validation, self._units = validation, (units := validation.scores.units)
        self._at = tuple(validation.scores.indices.T)
        own = self._at[-1] if coding.fits_a_table else np.zeros(len(self._at[-1]), int)
        order = np.argsort(own, kind="stable")
        ends = np.searchsorted(own[order], np.arange(1, len(coding.leaders)))
        self._of_place = np.split(order, ends)
        self._sizes = np.broadcast_to(by_slice(units.scale, units.mode, self._at), own.shape)

    def misses(self, errors: Array | None = None) -> dict[int, Array]:
        """By column of the data, where the fill is not simply the fitted number."""
        errors = self._validation.errors if errors is None else errors
        fitted, found = self._encoded[self._at] + errors * self._sizes * self._units.size, {}
        for column, code, places in self._coding.places():
            if type(code) is not Code or code.is_whole:
                at = self._at[:-1] if self._coding.fits_a_table else self._at
                true = self._coding.columns(self._values)[column][
                    tuple(own[self._of_place[places[0]]] for own in at)
                ]
                filled = code.decoded([fitted[self._of_place[place]] for place in places])
                found[column] = code.misses(true, filled)
        return found

    def measured(self, fitted: Fitted, names: Sequence[str]) -> Fitted:
        """With each figure for the data's own columns."""
        validation, coding = self._validation, self._coding
        if coding.is_table and self._units.mode is None:
            return fitted
        found = {"": self._figures(validation.errors)}
        found |= {name: self._figures(own) for name, own in validation.baselines.items()}
        counts = np.zeros(len(names))
        for column, _, places in coding.places():
            counts[column] = validation.scores.gaps.counts.sum(axis=0)[places[0]]
        is_code = np.array(
            [c in coding.codes and coding.codes[c].is_category for c in range(len(names))]
        )
        has_gaps = ((counts > 0) | (not coding.is_table)) & np.isfinite(found[""])
        pooled = has_gaps & ~is_code if (has_gaps & ~is_code).any() else has_gaps
        weights = np.maximum(counts[pooled], 1)
        whole = {
            n: _root_mean_square(own[pooled], weights) for n, own in found.items() if pooled.any()
        }
        result = replace(fitted, expected_error=whole.pop("", None), baseline_errors=whole)
        if coding.fits_a_table:
            each = {name: tuple(own.tolist()) for name, own in found.items() if coding.is_table}
            result = replace(result, column_errors=each.pop("", None), column_baseline_errors=each)
        if not fitted.baseline_errors or fitted.expected_error is None:
            return result
        if result.expected_error is None:
            words = "Too few values could be held back to tell the error to expect."
        elif coding.is_table or is_code.any():
            words = _in_words(found, names, has_gaps, is_code)
        else:
            words = notes.figures(result.expected_error, whole)
        before = notes.figures(fitted.expected_error, fitted.baseline_errors)
        return replace(result, verdict=fitted.verdict.replace(before, words))

    def _figures(self, errors: Array) -> Array:
        """The RMSE for each column of the data, or for a category the share that is wrong."""
        scores, size, coding = self._validation.scores, self._units.size, self._coding
        misses, own = self.misses(errors), errors.copy()
        for column, _, places in coding.places():
            if column in misses:
                held = self._of_place[places[0]]
                own[held] = (
                    misses[column] / size / np.where(self._sizes[held], self._sizes[held], 1)
                )
        if coding.fits_a_table:
            plain, decoded = (size * scores.column_errors(each) for each in (errors, own))
        else:
            plain, decoded = ([size * scores.expected(each)] for each in (errors, own))  # type: ignore[assignment]
        found = np.full(coding.shape[-1] if coding.is_table else 1, np.nan)
        for column, code, (place, *_) in coding.places():
            if len(misses.get(column, ())):
                found[column] = min(decoded[place] ** 2, 1) if code.is_category else decoded[place]
            elif type(code) is Code or not plain[place]:
                found[column] = plain[place]
        return found


def _root_mean_square(errors: Array, weights: Array) -> float:
    largest = float(errors.max()) or 1.0
    return largest * float(np.sqrt(np.average((errors / largest) ** 2, weights=weights)))


def _in_words(
    found: Mapping[str, Array], names: Sequence[str], has_gaps: Array, is_code: Array
) -> str:
    ours, columns = found[""], np.flatnonzero(has_gaps).tolist()
    simple = np.min([own for name, own in found.items() if name], axis=0)

    def of(column: int) -> str:
        name = f" for {names[column]}" * bool(names[column])
        if is_code[column]:
            return f"{ours[column]:.0%} wrong{name} ({simple[column]:.0%})"
        return f"{notes.rounded(ours[column])}{name} ({notes.rounded(simple[column])})"

    if len(columns) > MOST_LISTED:
        columns = sorted([c for c in columns if not is_code[c]] or columns, key=ours.__getitem__)
        figures = f"runs from {of(columns[0])} to {of(columns[-1])}, in each column's own units"
    else:
        figures = f"is {', '.join(map(of, columns))}"
    return f"The expected error in the gaps {figures}; in brackets is that of the best simple fill."
