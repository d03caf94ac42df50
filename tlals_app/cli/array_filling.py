"""What `tlals complete` does: fill a file's arrays, or predict the entries that are asked for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import tlals_core
from tlals_app.cli import array_lists, terminal
from tlals_app.cli.array_inputs import Masks, reading_text
from tlals_app.cli.array_reports import Report
from tlals_app.cli.outputs import is_same_file
from tlals_app.cli.terminal import about
from tlals_core.data.containers import unpack
from tlals_core.data.files import DataFile, check_suffix, entries_to_predict, save
from tlals_core.data.files.entry_list import EntryList
from tlals_core.support.arrays import Array, shape_text
from tlals_core.support.atomic import drafted


@dataclass(frozen=True)
class Filling:
    """`fill` and `predict` write the output, and return reports and further notes."""

    source: Path
    file: DataFile
    masks: Masks
    options: dict[str, Any]
    output: Path
    force: bool
    level: float | None = None  # of the interval that is written too
    has_flags: bool = False

    def fill(self, names: list[str]) -> tuple[list[Report], list[str]]:
        check_suffix(self.file, self.output, len(names), self.has_flags)
        if len(names) == 1 and (entries := self._large_list(names[0])):
            return self._fill_rows(names[0], entries)
        reports = [self._complete(name) for name in names]
        if is_same_file(self.output, self.source) and not any(report.count for report in reports):
            return reports, ["The file is left as it was."]
        filled = {report.name: report.result.filled for report in reports}
        flags = {r.name: r.is_filled for r in reports if self.has_flags and r.is_filled is not None}
        notes = save(self.file, filled, self.output, overwrite=self.force, flags=flags)
        if self.level:
            ends = [
                r.result.interval(self.level) if r.count else [filled[r.name]] * 2 for r in reports
            ]
            for path, arrays in zip(
                interval_paths(self.output), zip(*ends, strict=True), strict=True
            ):
                save(self.file, dict(zip(filled, arrays, strict=True)), path, overwrite=self.force)
        return reports, notes + self._on_interval()

    def fit_only(self, name: str) -> tuple[list[Report], list[str]]:
        """The output is the model."""
        entries = self._large_list(name)
        assert entries
        report = Report(name, self._fit(entries), None)
        report.model.save(self.output, overwrite=self.force)
        return [report], [
            f"The {shape_text(entries.shape)} tensor is too large to write out, so its model was "
            "saved. For predictions, name the entries with --at, or add rows with no value."
        ]

    def predict(self, names: list[str], at: Path) -> tuple[list[Report], list[str]]:
        entries_to_predict.check_suffix(self.output)
        name, entries = names[0], self._large_list(names[0])
        asked = array_lists.read_asked(at, self.file, names, may_add=entries is not None)
        if entries:
            shape = tuple(np.maximum(entries.shape, asked.indices.max(axis=0) + 1).tolist())
            report = Report(name, self._fit(replace(entries, shape=shape)), len(asked.indices))
        else:
            report = replace(self._complete(name, is_written=False), count=len(asked.indices))
        values, at_entries = report.model.at(asked.indices), tuple(asked.indices.T)
        if report.is_filled is not None:
            values = np.where(
                report.is_filled[at_entries], report.result.tensor[at_entries], values
            )
        notes = asked.save(self.output, name, values, overwrite=self.force)
        if self.level:
            ends = _ends_at(report.result, self.level, asked.indices)
            for path, end in zip(interval_paths(self.output), ends, strict=True):
                asked.save(path, name, end, overwrite=self.force)
        return [report], asked.notes + notes + self._on_interval()

    def _on_interval(self) -> list[str]:
        if not self.level:
            return []
        low, high = interval_paths(self.output)
        return [f"The ends of each fill's {100 * self.level:g}% interval are in {low} and {high}."]

    def _large_list(self, name: str) -> EntryList | None:
        entries = self.file.entries(name)
        is_large = (
            entries
            and not self.file.kinds(name)
            and array_lists.stays_a_list(entries, self.masks, self.options)
        )
        return entries if is_large else None

    def _fit(self, entries: EntryList) -> Any:
        return array_lists.fit(self.source, entries, self.masks, self.options)

    def _fill_rows(self, name: str, entries: EntryList) -> tuple[list[Report], list[str]]:
        array_lists.check_own_rows(self.file, entries, self.masks, self.output)
        result, empty = self._fit(entries), array_lists.empty_rows(entries, self.masks)

        def write(path: Path, fills: Array) -> list[str]:
            values = entries.values.copy()
            values[empty] = fills
            with drafted(path, overwrite=self.force) as draft:
                return self.file.write_listed(
                    draft, name, values, empty if self.has_flags else None
                )

        notes = write(self.output, result.model.at(entries.indices[empty]))
        if self.level:
            ends = result.interval(self.level, entries.indices[empty])
            for path, end in zip(interval_paths(self.output), ends, strict=True):
                write(path, end)
        return [Report(name, result, int(empty.sum()))], notes + self._on_interval()

    def _complete(self, name: str, is_written: bool = True) -> Report:
        with reading_text(self.source):
            data, kinds = self.file.read(name), self.file.kinds(name)
        missing, skip = self.masks.of(self.source, self.file, name, data)
        if is_written and (unfillable := self.file.unfillable(name)) is not None:
            skip = unfillable if skip is None else skip | unfillable
        with about(self.source), terminal.progress_bar(self.source.name) as show:
            result = tlals_core.complete(
                data, missing, skip=skip, kinds=kinds, callback=show, **self.options
            )
        is_filled, unpacked = missing & ~np.isnan(result.tensor), unpack(data)
        count, is_one_of_several = int(is_filled.sum()), len(self.file.measurements) > 1
        columns = unpacked.columns if unpacked.is_table else ()
        return Report(name, result, count, unpacked.units, is_one_of_several, is_filled, columns)


def interval_paths(output: Path) -> list[Path]:
    return [output.with_stem(f"{output.stem}-{end}") for end in ("low", "high")]


def _ends_at(result: Any, level: float, indices: Array) -> list[Array]:
    if not isinstance(result, tlals_core.Completion):
        return list(result.interval(level, indices))
    return [np.asarray(end)[tuple(indices.T)] for end in result.interval(level)]
