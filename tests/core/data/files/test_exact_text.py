"""Each case is a file with «before|after» where a fill of 7 goes."""

import re
from pathlib import Path

import numpy as np
import pytest

from tlals_core.data.files import Reading, open_data, save

CASES = {
    "quotes": '# Plot 2, east, "weekly\n"day","mm"\n"a ""b""",1.5\n"c\nd",«|7.00»\n"e",2.5',
    "quoted numbers": '"a";"b"\r\n"1,5";"2"\r\n«""|"7,00"»;"4"\n"3,5";«"NA"|"7"»\r\n\x1a',
    "a comment among rows": "a,b\n1.5,2\n# moved, then reset\n«|7.00»,4\n2.5,6\n",
    "other comments": "% one\na,b\n1.5,2\n// two\n«|7.00»,4\n2.5,6\n",
    "a rule": "a;b\n---;---\n1.5;2\n«|7.00»;4\n2.5;6\n",
    "a header as a comment": "# a,b\n1.5,2\n«nan|7.00»,4\n2.5,6\n",
    "a space after commas": "a, b\n1, 2.5\n2,«| 7.00»\n4, 13.5\n",
    "padded": "  a,     b\n1.5,  12.5\n2.5,«      |   7.0»\n4.5,   3.5\n",
    "padded at the right": "a     |b\n12.5  |1\n«NA    |7.0   »|3\n3.5   |2\n",
    "aligned": "  a      b\n1.5  12.25\n« NA|7.0»  «   NA| 7.00»\n4.5   3.50\n",
    "aligned at the left": "a      b\n12.5   1\n«NA     |7.0    »3\n3.5    2\n",
    "blanks in aligned text": "   a    b    c\n 1.5  2.5  3.5\n 2.5  «   |7.0»  4.5\n"
    " 0.5  1.5«|  7.0»\n 4.5  0.5  1.5\n 3.5  3.5  2.5\n",
    "rows left over": "d;a;;,,\n1.1.24;1,5;;,,\n2.1.24;«|7,00»;;,,\n3.1.24;2,5;;,,\n;;;,,\n",
    "postcodes": "zip,a\n01067,1.5\n,0.5\n04109,«|7.00»\n80331,2.5\n",
    "a short row": "a,b,c\n1.5,2,3\n2.5«|,7,7»\n0.5,3,1\n",
}
_EDIT = re.compile(r"«(.*?)\|(.*?)»")


def flagged(source, target, reading=None):
    file = open_data(source, reading)
    name = file.measurements[0]
    data, unfillable = file.read(name), file.unfillable(name)
    gaps = np.isnan(np.asarray(data)) & (True if unfillable is None else ~unfillable)
    return save(file, {name: data.where(~gaps, 7)}, target, overwrite=True, flags={name: gaps})


@pytest.mark.parametrize("case", CASES)
def test_only_the_filled_cells_differ(refill, case):
    Path("a.dat").write_bytes(_EDIT.sub(r"\1", CASES[case]).encode())
    refill("a.dat", "b.dat", 7)
    assert Path("b.dat").read_bytes().decode() == _EDIT.sub(r"\2", CASES[case])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-be", "utf-16-le", "stray"])
def test_marks_and_stray_bytes_stay(refill, encoding):
    def encoded(text):
        if encoding == "stray":
            return text.encode().replace("ö".encode(), b"\xf6")
        return ("\ufeff" * ("16" in encoding) + text).encode(encoding)

    text = "sep=;\nHöhe;Übergröße äü\n1;2\n{};3\n4;5\n"
    Path("a.csv").write_bytes(encoded(text.format("")))
    refill("a.csv", "b.csv", 7)
    assert Path("b.csv").read_bytes() == encoded(text.format(7))


def test_an_added_row_has_every_field_and_flags_keep_the_columns_in_step():
    rows = [
        "site day  vis  wave",
        "   -   -   km     m",
        "   A   1   MM   1.5",
        "   A   2   MM   2.5",
    ]
    rows += ["   A   3   MM   0.5", "   B   1   MM   3.5", "   B   3   MM   4.5"]
    Path("a.txt").write_text("\n".join(rows))
    flagged("a.txt", "b.txt", Reading(gap_words=("MM",)))
    rows.append("   B   2   MM   7.0")
    flags = ["wave_filled", "-", *"000001"]
    expected = [f"{row} {flag:>12}" for row, flag in zip(rows, flags, strict=True)]
    assert Path("b.txt").read_text() == "\n".join(expected)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


QUARTERS = [(2020 + q // 4, q % 4 + 1, q * 1.5) for q in range(2, 15)]
WINTER = [
    (s, m, d, d / 2 + m) for s in "ab" for m, d in [(12, 29), (12, 30), (12, 31), (1, 1), (1, 2)]
]
SHIFTS = [(f"2024-03-{1 + h // 6:02}", h % 6, h / 4) for h in range(3, 26)]
LATE = [
    (s, f"2024-03-{d:02}", d / 4) for s, first in (("b", 5), ("a", 1)) for d in range(first, 13)
]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("year,quarter,sales", QUARTERS),
        ("year,part,sales", [(year, f"Q{q}", value) for year, q, value in QUARTERS]),
        ("Jahr,Season,sales", [(y, ["wi", "sp", "su", "au"][q - 1], v) for y, q, v in QUARTERS]),
        ("date,span,load", [(day, f"{h}:00-{h + 1}:00", value) for day, h, value in SHIFTS]),
        ("site,stamp,level", [(site, day.replace("-", ""), value) for site, day, value in LATE]),
        ("year,week,cases", [(2020 + (w > 53), w - 53 * (w > 53), w / 4) for w in range(1, 106)]),
        ("site,month,day,snow", WINTER),
        ("date,hour,load", SHIFTS),
        ("site,date,level", LATE),
    ],
)
def test_rows_are_added_only_within_the_record(header, rows):
    Path("a.csv").write_text(table(header, rows[:2] + rows[3:]))
    flagged("a.csv", "b.csv", Reading(layout="entries") if rows is WINTER else None)
    *kept, added = Path("b.csv").read_text().splitlines()
    assert len(kept) == len(rows) and added.startswith(",".join(map(str, rows[2][:-1])) + ",7")


def test_labels_that_look_alike_are_one():
    names = ["Old Mill", "Old\xa0Mill", "Old  Mill\u200b", *["Weir"] * 3]
    rows = [(name, f"2024-03-0{1 + row % 3}", row / 2) for row, name in enumerate(names)]
    Path("a.csv").write_text(table("site,date,level", rows), "utf-8")
    assert open_data("a.csv").read("level").shape == (2, 3)


@pytest.mark.parametrize("slip", ["WEIR", "Wier"])
def test_a_misspelt_label_is_named_and_gets_no_rows(slip):
    names = ["Mill"] * 5 + ["Weir", "Weir", slip, "Weir", "Weir"]
    rows = [(name, f"2024-03-0{1 + row % 5}", row / 2) for row, name in enumerate(names)]
    Path("a.csv").write_text(table("site,date,level", rows))
    file = open_data("a.csv")
    assert (file.unfillable("level") == file.read("level").isnull()).all()
    assert f"{slip!r} may be a slip for 'Weir'" in " ".join(file.notes)


def test_headings_and_remarks_get_no_measurements():
    rows = [("North", "", ""), ("p1", 1.5, 4), ("p2", "", ""), ("South", "", ""), ("p3", 2.5, 1)]
    Path("a.csv").write_text(table("plot,a,b", [*rows, ("p4", 1, 3), ("Checked: 2 May", "", "")]))
    assert list(np.flatnonzero(open_data("a.csv").unfillable("table")[:, 0])) == [0, 3, 6]


def test_subjects_that_share_a_few_times_stay_a_table():
    days = {"a": [1, 4, 9], "b": [1, 5, 8], "c": [2, 4, 7]}
    rows = [(s, f"2024-03-0{d}", "" if d == 5 else d / 2) for s in days for d in days[s]]
    Path("a.csv").write_text(table("who,date,value", rows))
    assert open_data("a.csv").read("table").index.names == ["date", "who"]


@pytest.mark.parametrize("header", ["rok,miesiąc,poziom\n", "", "#YY,MM,level\n#yr,mo,m\n"])
def test_months_outside_the_record_are_told_under_any_header_or_none(header):
    rows = [(2020 + m // 12, m % 12 + 1, 50 + m / 4) for m in range(4, 33)]
    Path("a.csv").write_text(header + table("", rows).lstrip(), "utf-8")
    flagged("a.csv", "b.csv")
    assert Path("b.csv").read_bytes() == Path("a.csv").read_bytes()
