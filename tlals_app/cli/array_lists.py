"""`tlals complete` on a file with one row for each entry: `--at`, and tensors too large to form."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import tlals_core
from tlals_app.cli import terminal
from tlals_app.cli.array_inputs import Masks, reading_text
from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.data.files import DataFile, entries_to_predict
from tlals_core.data.files.entry_list import EntryList
from tlals_core.fitting.result import EntryCompletion
from tlals_core.support.arrays import Mask, shape_text

# The smoothing prior, and a row for every entry, need the whole tensor.
ALWAYS_FORMED, NEVER_FORMED = 10**6, 3 * 10**7  # entries
THINNEST_FORMED = 0.05


def stays_a_list(entries: EntryList, masks: Masks, options: dict[str, Any]) -> bool:
    needs_the_array = masks.need_the_array or any(
        options.get(name) for name in ("holdout", "factor_solve", "max_gap")
    )
    size = math.prod(entries.shape)
    is_thin = size > ALWAYS_FORMED and entries.density < THINNEST_FORMED
    return not needs_the_array and (is_thin or size > NEVER_FORMED)


def read_asked(
    path: Path, file: DataFile, names: list[str], may_add: bool
) -> entries_to_predict.EntriesToPredict:
    entries = file.entries(names[0])
    if entries is None or len(names) > 1:
        raise InputError(
            "--at needs a .tns file, or a CSV file with one row for each entry and one column of "
            "values. If this is one, give --layout entries, or name its columns with --label."
        )
    with reading_text(path):
        return entries_to_predict.read_entries(path, entries, file.reading, may_add)


def empty_rows(entries: EntryList, masks: Masks) -> Mask:
    return np.asarray(np.isnan(entries.values) | np.isin(entries.values, masks.marks))


def asks_for_nothing(
    file: DataFile, names: list[str], masks: Masks, options: dict[str, Any]
) -> bool:
    """Whether the list is too large to write out, and has no row that waits for a value."""
    entries = file.entries(names[0]) if len(names) == 1 else None
    return bool(
        entries and stays_a_list(entries, masks, options) and not empty_rows(entries, masks).any()
    )


def check_own_rows(file: DataFile, entries: EntryList, masks: Masks, output: Path) -> None:
    """Without `--at`, only the rows that the file lists with no value are filled."""
    if not empty_rows(entries, masks).any():
        raise InputError(
            f"The file lists {len(entries.values):,} entries of a {shape_text(entries.shape)} "
            "tensor, which is too large to write out. Name the entries to predict with --at."
        )
    if output.suffix.lower() not in (file.suffix, *file.suffixes):
        raise InputError(f"A list this large keeps its format: end the name with {file.suffix}.")


def fit(source: Path, entries: EntryList, masks: Masks, options: dict[str, Any]) -> EntryCompletion:
    known = ~empty_rows(entries, masks)
    options = {name: value for name, value in options.items() if name != "holdout"}
    with about(source), terminal.progress_bar(source.name) as show:
        return tlals_core.complete_entries(
            entries.indices[known], entries.values[known], entries.shape, callback=show, **options
        )
