"""Parquet. The copy has the same schema, metadata and compression."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.columns.dates import looks_like_date, parse_dates, zone_offsets
from tlals_core.data.files.base import Reading, UnclearText
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.tables.changes import Changes
from tlals_core.data.files.tables.column_reader import as_text
from tlals_core.data.files.tables.columns import Column
from tlals_core.data.files.tables.contents import Contents
from tlals_core.data.files.tables.numbers import Style
from tlals_core.data.files.tables.stated import blank_column, stated_kinds
from tlals_core.data.files.tables.table_file import TableFile
from tlals_core.data.unpacked import stored_as
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError

MAX_UNPACKED_BYTES = 2 * 10**9


class ParquetFile(TableFile):
    kind = "Parquet"
    suffixes = (".parquet", ".pq")

    def __init__(self, path: Path, reading: Reading) -> None:
        import pyarrow.parquet as pq

        super().__init__(path, reading)
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            about = file.metadata
            if not about.num_rows:
                raise InputError("The file has no rows of data.")
            self.check_size((about.num_rows, about.num_columns))
            groups = [about.row_group(group) for group in range(about.num_row_groups)]
            limit = min(MAX_UNPACKED_BYTES, 40 * reading.max_values)
            if sum(group.total_byte_size for group in groups) > limit:
                raise InputError(f"Unpacked, the file is over the limit of {limit / 1e6:g} MB.")
            self._compression, self._table = groups[0].column(0).compression, file.read()
        names = distinct(self._table.column_names)
        kinds = stated_kinds(names, reading)
        columns = [self._column(blank_column(at, name, kinds)) for at, name in enumerate(names)]
        self._hold(Contents(columns, True, range(1, about.num_rows + 1), reading))

    def _column(self, blank: Column) -> Column:
        import pyarrow as pa
        import pyarrow.compute as pc

        data, types = self._table.column(blank.place), pa.types
        blank = replace(blank, values=np.full(len(data), "", object))
        if blank.name.startswith("__index_level_"):
            blank = replace(blank, is_label=True)
        if types.is_nested(data.type):
            return replace(blank, is_label=True, exact=_as_written(data))
        if data.null_count == len(data):
            return blank
        if (
            types.is_integer(data.type)
            or types.is_floating(data.type)
            or types.is_decimal(data.type)
        ):
            values = data.cast(pa.float64(), safe=False).to_numpy()
            if np.isinf(values).any() and not {"inf", "-inf"} & set(self.reading.gap_words):
                raise UnclearText(f"The column {blank.name!r} holds inf.", "gap_words")
            style = Style(shown=int(not types.is_integer(data.type)))
            values = np.where(np.isinf(values), np.nan, values)
            is_long = types.is_integer(data.type) and np.nanmax(np.abs(values)) >= 1e15
            exact = _as_written(data) if is_long else None
            return replace(blank, kind="number", values=values, style=style, exact=exact)
        if types.is_duration(data.type):
            return replace(blank, kind="date", values=np.datetime64(0, "us") + data.to_numpy())
        if types.is_timestamp(data.type) or types.is_date(data.type):
            values = data.to_numpy().astype("M8[us]")
            local = (
                pc.local_timestamp(data).to_numpy() if getattr(data.type, "tz", None) else values
            )
            offsets = np.where(
                np.isnat(values), np.timedelta64(0, "m"), (local - values).astype("m8[m]")
            )
            return replace(blank, kind="date", values=values, zone_offsets=offsets)
        cells = ["" if cell is None else str(cell) for cell in data.to_pylist()]
        if all(looks_like_date(cell) for cell in set(cells) if cell):
            dates = parse_dates(cells, self.reading.day_first)[0]
            return replace(blank, kind="date", values=dates, zone_offsets=zone_offsets(cells))
        return as_text(blank, cells, self.reading)

    def _write(self, target: Path, changes: Mapping[Contents, Changes]) -> list[str]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        own = changes.get(self._contents) or Changes(self._contents.columns)
        fields, arrays = [], []
        for column, field, data in zip(
            own.columns, self._table.schema, self._table.columns, strict=True
        ):
            rows = np.append(
                np.arange(own.own_rows), own.copies.get(column, np.full(own.added, -1))
            )
            if column in own.values and (is_new := ~np.isnan(own.values[column])).any():
                fills = _stored(column, own.values[column][is_new], data)
                rows[is_new] = len(data) + np.arange(len(fills))
                data = pa.chunked_array([*data.chunks, *fills.chunks])
            arrays.append(data.take(pa.array(rows, mask=rows < 0)))
            fields.append(field.with_nullable(field.nullable or bool(arrays[-1].null_count)))
            if column in own.flags:
                fields.append(pa.field(own.flag_name(column), pa.int8()))
                arrays.append(pa.array(own.flags[column], pa.bool_()).cast(pa.int8()))
        table = pa.Table.from_arrays(arrays, schema=pa.schema(fields, self._table.schema.metadata))
        compression = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}.get(
            self._compression, self._compression
        )
        with target.open("wb") as stream:
            pq.write_table(table, stream, compression=compression)
        return []


def _as_written(data: Any) -> Array:
    return np.array([None if cell is None else str(cell) for cell in data.to_pylist()], object)


def _stored(column: Column, fills: Array, data: Any) -> Any:
    """In the type of the column's `data`."""
    import pyarrow as pa

    if column.words is not None:
        return data.take(column.levels[0][fills.astype(int)])
    if pa.types.is_decimal(data.type):
        largest = 10.0 ** (data.type.precision - data.type.scale) - 10.0**-data.type.scale
        return pa.chunked_array([np.clip(fills, -largest, largest)]).cast(data.type)
    dtype = np.dtype(float if pa.types.is_null(data.type) else data.type.to_pandas_dtype())
    return pa.chunked_array([stored_as(fills, dtype)])
