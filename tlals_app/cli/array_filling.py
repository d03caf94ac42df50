"""What `tlals complete` does: fill a file's arrays, or predict the entries that are asked for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import tlals_core
from tlals_app.cli import array_lists, terminal
from tlals_app.cli.array_inputs import Masks
from tlals_app.cli.array_reports import Report
from tlals_app.cli.outputs import is_same_file
from tlals_app.cli.terminal import about
from tlals_core.data.files import DataFile, check_suffix, save, wanted
from tlals_core.data.files.entry_list import EntryList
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

    def fill(self, names: list[str]) -> tuple[list[Report], list[str]]:
        if len(names) == 1 and (entries := self._large_list(names[0])):
            return self._fill_rows(names[0], entries)
        check_suffix(self.file, self.output, len(names))
        reports = [self._complete(name) for name in names]
        if is_same_file(self.output, self.source) and not any(report.count for report in reports):
            return reports, ["The file is left as it was."]
        filled = {report.name: report.result.filled for report in reports}
        return reports, save(self.file, filled, self.output, overwrite=self.force)

    def predict(self, names: list[str], at: Path) -> tuple[list[Report], list[str]]:
        wanted.check_suffix(self.output)
        asked, name = array_lists.read_wanted(at, self.file, names), names[0]
        if entries := self._large_list(name):
            report = Report(name, self._fit(entries), len(asked.indices))
        else:
            report = replace(self._complete(name), count=len(asked.indices))
        values = report.model.at(asked.indices)
        return [report], asked.save(self.output, name, values, overwrite=self.force)

    def _large_list(self, name: str) -> EntryList | None:
        entries = self.file.entries(name)
        is_large = entries and array_lists.stays_a_list(entries, self.masks, self.options)
        return entries if is_large else None

    def _fit(self, entries: EntryList) -> Any:
        return array_lists.fit(self.source, entries, self.masks, self.options)

    def _fill_rows(self, name: str, entries: EntryList) -> tuple[list[Report], list[str]]:
        array_lists.check_own_rows(self.file, entries, self.masks, self.output)
        result, values = self._fit(entries), entries.values.copy()
        empty = array_lists.empty_rows(entries, self.masks)
        values[empty] = result.model.at(entries.indices[empty])
        with drafted(self.output, overwrite=self.force) as draft:
            notes = self.file.write_listed(draft, name, values)
        return [Report(name, result, int(empty.sum()))], notes

    def _complete(self, name: str) -> Report:
        with about(self.source):
            data = self.file.read(name)
        missing, skip = self.masks.of(self.source, self.file, name, data)
        with about(self.source), terminal.progress_bar(self.source.name) as show:
            result = tlals_core.complete(data, missing, skip=skip, callback=show, **self.options)
        count = int(np.count_nonzero(missing if skip is None else missing & ~skip))
        units = str(getattr(data, "attrs", {}).get("units", ""))
        return Report(name, result, count, units, len(self.file.measurements) > 1)
