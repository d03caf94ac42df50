import csv
import io
from pathlib import Path

import numpy as np
import pytest

from tlals_core import InputError
from tlals_core.data.containers import unpack
from tlals_core.data.files import Reading, open_data, open_upload

CLEAN = """date,site,temp,rain,count
2024-01-13,Zürich,12.5,0.25,1200
2024-01-14,Köln,,1.5,3400
2024-02-01,Bern,-3.25,,15
2024-02-02,Genève,1234.5,2,
"""
VALUES = [[12.5, 0.25, 1200], [np.nan, 1.5, 3400], [-3.25, np.nan, 15], [1234.5, 2, np.nan]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, **settings):
    content = text if isinstance(text, bytes) else text.encode()
    file = open_upload(content, "a.csv", Reading(**settings))
    return file.read(file.names[0]), " ".join(file.notes)


def dated(*dates):
    lines = CLEAN.splitlines()
    return "\n".join([lines[0], *(d + line[10:] for d, line in zip(dates, lines[1:], strict=True))])


SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "a stray byte": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234").replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1200", '"1,200"'),
    "sep line": "sep=;\r\n" + GERMAN,
    "spaces": CLEAN.replace(",", " , "),
    "aligned": CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n").replace(",", "   "),
    "words for gaps": CLEAN.replace("n,,", "n,n/a,").replace(",,", ",#DIV/0!,"),
    "minus signs": CLEAN.replace("-3.25", "−3.25"),
    "accounting": CLEAN.replace("-3.25", "(3.25)"),
    "units": CLEAN.replace("0.25", "0.25 mm").replace("1.5,", "1.5 mm,"),
    "empty rows": CLEAN.replace("3400\n", "3400\n\n  \n") + ",,,,\n,,,,\n",
    "title": "Weather,,,,\nExported,2024-03-01,,,\nRows,4,,,\n,,,,\n" + CLEAN,
    "a table above": "lat,lon\n47.1,8.5\n\n" + CLEAN,
    "comments": "# made by a logger\n" + CLEAN.replace("3400\n", "3400\n# restarted\n"),
    "groups and units": ",,air,air,other\n" + CLEAN.replace("count\n", "count\n,,°C,mm,-\n"),
    "total and source": CLEAN + "Total,,1243.75,3.75,4615\n\nSource: the office\n",
    "joined files": CLEAN.replace("3400\n", "3400\ndate,site,temp,rain,count\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "short row": CLEAN.replace("2,\n", "2\n"),
    "day first": dated("13/01/2024", "14/01/2024", "01/02/2024", "02/02/2024"),
    "month first": dated("1/13/24 0:00", "1/14/24 0:00", "2/1/24 0:00", "2/2/24 0:00"),
    "dots": dated("13.01.2024", "14.01.2024", "01.02.2024", "02.02.2024"),
    "month names": dated("13 Jan 2024", "14-Jan-24", '"Feb 1, 2024"', "2 February 2024"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_table_and_takes_its_fills(refill, spelling):
    content = SPELLINGS[spelling]
    Path("a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = open_data("a.csv").read("table")
    np.testing.assert_array_equal(table, VALUES)
    assert list(table.columns) == ["temp", "rain", "count"]
    assert list(table.index.strftime("%m-%d")) == ["01-13", "01-14", "02-01", "02-02"]
    refill("a.csv", "b.csv", -8)
    assert (open_data("b.csv").read("table") == np.nan_to_num(VALUES, nan=-8)).all(axis=None)


def test_the_file_comes_back_as_it_was_written(refill):
    text = ("Messwerte;;;;\n" + GERMAN).replace("\n", "\r\n").replace("12,5", "12,50")
    Path("a.csv").write_bytes(text.encode("cp1252"))
    refill("a.csv", "b.csv", 7.12345)
    text = text.replace("n;;", "n;7,123;").replace("25;;", "25;7,123;").replace("2;\r", "2;7\r")
    assert Path("b.csv").read_bytes() == text.encode("cp1252")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Температура воздуха", "cp1251"), ("気温の平均とデータ", "cp932")]
)
def test_other_scripts(name, encoding):
    table, notes = read(f"{name},b\n1,2\n3,\n".encode(encoding))
    assert table.columns[0] == name
    assert encoding in notes


@pytest.mark.parametrize(
    ("text", "shape", "columns"),
    [
        ("1,2,3\n2,4,6\n3,,9\n4,8,12\n", (4, 3), [1, 2, 3]),
        ("1.5,,3\n2,,6\n3,,8\n", (3, 3), [1, 2, 3]),
        (",0,1\n0,1.5,2\n1,,3\n2,4,1\n", (3, 2), [0, 1]),
        (
            "land,2001,2002,2004,2005\nA,5,1,,3\nB,4,9,,2\nC,7,3,,8\n",
            (3, 4),
            [2001, 2002, 2004, 2005],
        ),
        ("name,400nm,410nm\nA,5,1\nB,4,\n", (2, 2), [400, 410]),
        ("id,t,a\n7,0,5.5\n3,0.5,\n9,2,1\n", (3, 1), ["a"]),
        ("level\n1.5\n\n2.5\n", (3, 1), ["level"]),
        ("a,a,b\n1.5,2,x\n,3.5,NA\n", (2, 2), ["a", "a (2)"]),
    ],
)
def test_headers_and_labels(text, shape, columns):
    table, _ = read(text)
    assert (table.shape, list(table.columns)) == (shape, columns)


def test_dates_that_can_be_read_two_ways_are_reported_and_can_be_settled():
    text = "day,a\n01/02/2024,1\n02/02/2024,\n03/02/2024,3\n04/02/2024,3\n01/03/2024,3\n"
    table, notes = read(text)
    assert list(unpack(table).coordinates[0] / 86400) == [0, 1, 2, 3, 29]
    assert "with the day first" in notes
    assert read(text, day_first=False)[0].index[0].day == 2


@pytest.mark.parametrize(
    ("text", "cause", "settings", "first"),
    [
        ("a;b\n1.234;5\n20;6\n", "Line 2 has '1.234'.*thousands", {"decimal": ","}, 1234),
        ("a,b\n1,5\n2,6\n3,7\n<0.5,8\n", "Line 5 has '<0.5' in.*'a'", {"gap_words": ("<0.5",)}, 1),
        ("a,b\n1,5\ninf,6\n4,8\n", "Line 3 has 'inf'.*finite", {"gap_words": ("inf",)}, 1),
        ("a,b\n1,5,2\n2,6,3\n4,1,1\n", "Line 2 has 3 cells.*has 2", {"header_line": 0}, 1),
    ],
)  # fmt: skip
def test_what_is_unclear_is_named_and_a_setting_settles_it(text, cause, settings, first):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert caught.value.setting in settings
    assert read(text, **settings)[0].iloc[0, 0] == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n", "no rows"),
        ("a,b\nx,y\nz,w\n", "no column of numbers"),
        ('a,b\n1,2\n"x,3\n4,5\n', "Line 3 opens a quotation"),
        ("a,b\n" + "1,2\n" * 300, "over the limit"),
    ],
)
def test_files_that_cannot_be_used(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, max_values=100)


def test_text_like_a_formula_is_named_in_a_copy_and_defused_in_a_new_file(refill):
    texts = ["=1+1", "+A1", "-2+A1", "@SUM(A1)", "\t=A1", "x\r=A1", "-", "plain"]
    with Path("a.csv").open("w", newline="") as stream:
        rows = [["=title"], ["=A2", "@b"], *([text, -1.5] for text in texts), ["last", ""]]
        csv.writer(stream).writerows(rows)
    (note,) = refill("a.csv", "b.csv", -2)
    assert Path("b.csv").read_bytes() == Path("a.csv").read_bytes().replace(b"last,", b"last,-2.00")
    assert "As in the input" in note
    (note,) = refill("a.csv", "b.tsv", -2)
    text = Path("b.tsv").read_bytes().decode()
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t"))
    assert rows[:2] == [["'=title"], ["'=A2", "'@b"]]
    assert [row[0] for row in rows[2:-1]] == [f"'{text}" for text in texts[:5]] + texts[5:]
    assert {row[1] for row in rows[2:]} == {"-1.5", "-2.00"}
    assert "8 cells" in note


def test_a_header_may_begin_like_a_comment_and_a_comment_may_hold_separators():
    assert list(read("#YY a\n#yr m\n1.5 2\n3.5 4\n")[0].columns) == ["#YY", "a"]
    assert list(read("# north, weekly\nb,a\n1.5,2\n3.5,\n")[0].columns) == ["b", "a"]
