"""A new CSV, Excel or Parquet file, from a table or an array of another format."""

import csv
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.labelling import distinct, flag_name, labelled
from tlals_core.data.files.tables.cells import defused
from tlals_core.support.arrays import Mask
from tlals_core.support.errors import InputError

MOST_IN_A_SHEET = 1_048_575, 16_384  # rows below a header, and columns


def as_frame(name: str, data: Any, flags: Mask | None) -> Any:
    """A matrix as a table, and anything of higher order as one row for each entry.

    The columns of a bare matrix have no names.
    """
    import pandas as pd

    array = labelled(data)
    dims, labels = list(array.dims), [array.get_index(dim) for dim in array.dims]
    names: list[Any]
    if array.ndim <= 2 and not array.coords:
        frame, names = pd.DataFrame(), list(range(array.size // len(array)))
    elif array.ndim == 2:
        frame, (_, *names) = (
            pd.DataFrame({dims[0]: labels[0]}),
            distinct([dims[0], *labels[1].astype(str)]),
        )
    else:
        frame = pd.MultiIndex.from_product(labels, names=dims).to_frame(index=False)
        names = distinct([*dims, name])[-1:]
    columns: dict[Any, Any] = dict(frame.items())
    marks = np.zeros((1, len(names))) if flags is None else flags.reshape(-1, len(names))
    for own, values, is_filled in zip(
        names, array.values.reshape(-1, len(names)).T, marks.T, strict=True
    ):
        columns[own] = values
        if is_filled.any():
            columns[flag_name(str(own), map(str, names))] = is_filled.astype(np.int8)
    return pd.DataFrame(columns)


def _rows(frame: Any, plain: Callable[[Any], Any]) -> Iterator[list[Any]]:
    """With the header, if there is one, and None in the gaps. `plain` prepares a column."""
    if frame.columns.dtype.kind != "i":
        yield list(map(str, frame.columns))
    columns = [
        plain(column).astype(object).where(column.notna(), None) for _, column in frame.items()
    ]
    yield from map(list, zip(*columns, strict=True))


def _text(path: Path, frame: Any) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        for row in _rows(frame, lambda column: column.astype(str)):
            writer.writerow(defused(cell or "") for cell in row)


def _workbook(path: Path, frame: Any) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, KNOWN_TYPES, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    check_fits_a_sheet(frame.shape)
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("table")
    for place, dtype in enumerate(frame.dtypes, 1):
        if dtype.kind == "M":  # A date that does not fit is shown as ###.
            sheet.column_dimensions[get_column_letter(place)].width = 20

    def cell(value: Any) -> Any:
        if isinstance(value, KNOWN_TYPES) and not isinstance(value, str | bytes):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # even if it begins with =
        return text

    for row in _rows(frame, lambda column: column):
        sheet.append(list(map(cell, row)))
    workbook.save(path)


def check_fits_a_sheet(shape: tuple[int, int]) -> None:
    for size, most, what in zip(shape, MOST_IN_A_SHEET, ("rows", "columns"), strict=True):
        if size > most:
            raise InputError(
                f"A sheet holds {most:,} {what}, not {size:,}: write .parquet or .csv."
            )


def _parquet(path: Path, frame: Any) -> None:
    from pandas.api.types import infer_dtype

    odd = {n: str for n, own in frame.items() if infer_dtype(own) in ("mixed", "unknown-array")}
    with path.open("wb") as stream:
        frame.astype(odd).rename(columns=str).to_parquet(stream, index=False)


TABLE_WRITERS: dict[str, Callable[[Path, Any], None]] = {
    ".csv": _text,
    ".tsv": _text,
    ".xlsx": _workbook,
    ".parquet": _parquet,
}
