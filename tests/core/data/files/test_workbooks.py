import datetime
import decimal
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.chart import LineChart, Reference

from tlals_core import InputError
from tlals_core.data.files import Reading, losses, open_data, save

DAYS = [datetime.datetime(2024, 3, day) for day in range(1, 7)]
FLOW = [1.234, None, 2.5, "n/a", 3.125, 4.0]


def write_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("flow & level")
    sheet.append(["Gauge 12"])
    sheet.append(["day", "flow", "double", "code", "level", "remark"])
    for row, (day, flow) in enumerate(zip(DAYS, FLOW, strict=True), 3):
        sheet.append([day, flow, f"=2*B{row}", None if row == 5 else str(row), row / 4, "<b>"])
        if flow is not None:
            sheet.cell(row, 2).number_format = "0.0"
    sheet["E7"] = "=NA()"
    sheet.append(["Total", "=SUM(B3:B8)"])
    chart = LineChart()
    chart.add_data(Reference(sheet, 2, 3, 2, 8))
    sheet.add_chart(chart, "H2")
    book.save("a.xlsx")


def fill(source, target, reading=None, has_flags=False):
    file = open_data(source, reading)
    name = file.measurements[0]
    data, unfillable = file.read(name), file.unfillable(name)
    gaps = np.isnan(np.asarray(data)) & (True if unfillable is None else ~unfillable)
    flags = {name: gaps} if has_flags else None
    return save(file, {name: data.where(~gaps, 1)}, target, overwrite=True, flags=flags)


def test_a_workbook_changes_only_in_its_gaps():
    write_workbook()
    table = open_data("a.xlsx").read("flow & level")
    assert list(table.columns) == ["flow", "level"] and list(table.index) == DAYS
    assert table["flow"].iloc[0] == 1.234
    notes = fill("a.xlsx", "b.xlsx", has_flags=True)
    assert "Formulas keep their old results" in " ".join(notes)
    with zipfile.ZipFile("a.xlsx") as before, zipfile.ZipFile("b.xlsx") as after:
        changed = {name for name in before.namelist() if before.read(name) != after.read(name)}
        assert changed <= {"xl/worksheets/sheet2.xml", "xl/workbook.xml"}
        assert "xl/charts/chart1.xml" in after.namelist()
    old, new = (openpyxl.load_workbook(path)["flow & level"] for path in ("a.xlsx", "b.xlsx"))
    cells = [cell for row in new["A1:F9"] for cell in row]
    differ = [cell for cell in cells if cell.value != old[cell.coordinate].value]
    assert [(c.coordinate, c.value, c.number_format) for c in differ] == [
        ("B4", 1, "0.0"),
        ("B6", 1, "0.0"),
    ]
    assert [cell.value for cell in new["G"]] == [None, "flow_filled", 0, 1, 0, 1, 0, 0, None]
    assert openpyxl.load_workbook("b.xlsx", read_only=True)["flow & level"].max_column == 7


def test_a_long_sheet_with_merged_labels_gets_its_absent_row():
    book = openpyxl.Workbook()
    rows = [("a", 0), (None, 1), (None, 2), ("b", 0), (None, 2)]
    for row in [("site", "day", "level"), *((site, DAYS[day], day + 0.5) for site, day in rows)]:
        book.active.append(row)
    for cells in ("A2:A4", "A5:A6"):
        book.active.merge_cells(cells)
    book.save("a.xlsx")
    fill("a.xlsx", "b.xlsx")
    assert list(openpyxl.load_workbook("b.xlsx").active.values)[6:] == [("b", DAYS[1], 1)]


def test_text_stays_text_in_a_new_workbook_and_losses_are_named():
    Path("a.csv").write_text("day,zip,=x,n\n2024-03-01,01067,=1+1,2\n2024-03-02,80331,b,\n")
    fill("a.csv", "b.xlsx")
    rows = list(openpyxl.load_workbook("b.xlsx").active)
    assert [cell.value for cell in rows[1] + rows[2][3:]] == [DAYS[0], "01067", "=1+1", 2, 1]
    assert {rows[0][2].data_type, rows[1][2].data_type} == {"s"}
    assert "no other sheet, formula or formatting" in losses(open_data("b.xlsx"), "c.csv")[0]
    assert not losses(open_data("b.xlsx"), "c.xlsx")


def test_sizes_are_checked_before_unpacking():
    write_workbook()
    with zipfile.ZipFile("a.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2_000_000)
    pq.write_table(pa.table({"a": np.zeros(200_000)}), "a.parquet")
    for path in ("a.xlsx", "a.parquet"):
        with pytest.raises(InputError, match="over the limit"):
            open_data(path, Reading(max_values=100_000))


def test_parquet_keeps_its_schema():
    columns = {
        "time": pa.array(pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Oslo")),
        "cars": pa.array([3, None, 5, 4, 9, 2], pa.uint8()),
        "rain": pa.array([0.5, 1.5, np.nan, None, 2.5, 3.5], pa.float32()),
        "price": pa.array([None, *map(decimal.Decimal, "23456")], pa.decimal128(5, 2)),
        "soil": pa.array(["clay", "sand", None, "clay", "sand", "clay"]).dictionary_encode(),
        "tags": pa.array([[1], [], None, [2, 3], [4], [5]]),
    }
    before = pa.table(columns, metadata={"by": "a logger"})
    pq.write_table(before, "a.parquet", compression="zstd")
    reading = Reading(kinds=(("soil", "category"),))
    assert list(open_data("a.parquet").read("table").index.get_level_values(0).hour)[2:4] == [2, 2]
    fill("a.parquet", "b.parquet", reading)
    after = pq.read_table("b.parquet")
    assert after.schema.equals(pq.read_schema("a.parquet"), check_metadata=True)
    assert after.select(["time", "tags"]).equals(before.select(["time", "tags"]))
    assert after["cars"].to_pylist() == [3, 1, 5, 4, 9, 2]
    assert after["rain"].to_pylist()[1:4] == [1.5, 1, 1]
    assert (after["price"][0].as_py(), after["soil"][2].as_py()) == (1, "sand")
    assert pq.read_metadata("b.parquet").row_group(0).column(0).compression == "ZSTD"
    fill("a.parquet", "b.csv", has_flags=True)
    text = pd.read_csv("b.csv")
    assert text["time"][3] == "2024-10-27 02:00:00+01:00"
    assert list(text["cars_filled"]) == [0, 1, 0, 0, 0, 0]


def test_codes_keep_every_digit_in_another_format_and_lost_units_are_named(refill):
    rows = [f"00{i},411111111111111111{i},{v}" for i, v in enumerate(["1.5%", "", "4%", "2%"])]
    Path("a.csv").write_text("\n".join(["plot,card,cover", *rows]))
    refill("a.csv", "b.xlsx", 7)
    assert list(openpyxl.load_workbook("b.xlsx").active.values)[2] == ("001", "4" + "1" * 18, 7)
    assert "not the units beside the numbers" in losses(open_data("a.csv"), "b.xlsx")[0]
    pq.write_table(pa.table({"n": [2**60 + 1, 3], "list": [[1], []], "v": [1.5, None]}), "a.pq")
    refill("a.pq", "b.csv", 7)
    assert Path("b.csv").read_text().splitlines()[1] == f"{2**60 + 1},[1],1.5"


def test_a_cover_sheet_is_not_offered_for_filling():
    with pd.ExcelWriter("a.xlsx") as book:
        pd.Series({"Height": 412, "Owner": None}).to_excel(book, sheet_name="About")
        pd.DataFrame({"a": np.sin(np.arange(30))}).to_excel(book, sheet_name="Data")
    file = open_data("a.xlsx")
    assert (file.names, file.measurements) == (("About", "Data"), ("Data",))
