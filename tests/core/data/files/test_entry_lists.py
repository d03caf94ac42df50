import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tlals_core import InputError
from tlals_core.data.files import Reading, open_data, open_upload

LONG = """station,height,date,flow
Bern,540,02.01.2024,2.5
Bern,540,01.01.2024,1.5
Bern,540,04.01.2024,
NA,1600,01.01.2024,5.25
NA,1600,04.01.2024,7
"""


def opened(table, **settings):
    text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
    return open_upload(text.encode(), "a.csv", Reading(**settings))


def test_absent_rows_are_gaps_and_are_added_with_their_labels(refill):
    Path("a.csv").write_text(LONG)
    flow = open_data("a.csv").read("flow")
    assert flow.dims == ("station", "date")
    assert flow["date"].dt.day.values.tolist() == [1, 2, 4]
    np.testing.assert_array_equal(flow, [[1.5, 2.5, np.nan], [5.25, np.nan, 7]])
    (note,) = refill("a.csv", "b.csv", 6)
    assert (
        Path("b.csv").read_text() == LONG.replace(",\n", ",6.000\n") + "NA,1600,02.01.2024,6.000\n"
    )
    assert note.startswith("1 row")


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_indices_and_whole_values_in_any_order(order):
    rng = np.random.default_rng(0)
    counts = rng.poisson(2, (5, 6, 4))
    at = rng.permutation(np.argwhere(rng.random(counts.shape) < 0.5))
    table = pd.DataFrame(at, columns=["a", "b", "c"]).assign(count=counts[tuple(at.T)])
    found = opened(table.iloc[:, order]).read("count").transpose("a", "b", "c").values
    assert (found[tuple(at.T)] == counts[tuple(at.T)]).all()
    assert np.isfinite(found).sum() == len(at)


def test_several_columns_of_values_make_a_last_mode(refill):
    grid = pd.MultiIndex.from_product([["t10", "t9", "t11"], [1, 2, 5]], names=["tank", "dose"])
    table = pd.DataFrame({"mass": np.arange(9) / 7, "fish": [3, 3, 4] * 2 + [4, 4, 3]}, grid)
    table.iloc[1, 0] = np.nan
    table.to_csv("a.csv")
    file = open_data("a.csv")
    assert file.names == ("table", "mass", "fish")
    assert file.read("table").sizes == {"tank": 3, "dose": 3, "column": 2}
    assert list(file.read("fish")["tank"]) == ["t9", "t10", "t11"]
    refill("a.csv", "b.csv", 0.5)
    pd.testing.assert_frame_equal(pd.read_csv("b.csv", index_col=[0, 1]), table.fillna(0.5))


def ordinary_tables():
    rng = np.random.default_rng(0)
    gappy = np.where(rng.random(60) < 0.2, np.nan, rng.random(60))
    answers = {f"q{n}": rng.integers(1, 6, 60) for n in range(8)}
    days = pd.date_range("2023-01-20", periods=60)
    yield answers
    yield answers | {"q9": gappy}
    yield {"kind": rng.choice(list("abc"), 60), "sex": rng.choice(list("fm"), 60), "mass": gappy}
    yield {"age": rng.integers(20, 50, 60), "cm": rng.integers(160, 190, 60), "kg": gappy}
    yield {"year": days.year, "month": days.month, "day": days.day, "rain": gappy}
    yield {"date": days, "week": days.isocalendar().week.values, "day": days.day_name(), "n": gappy}


@pytest.mark.parametrize("table", list(ordinary_tables()))
def test_a_table_is_not_taken_for_a_list_of_entries(table):
    assert opened(table).read("table").shape[0] == 60


def test_the_thirtieth_of_february_is_not_added(refill):
    days = pd.date_range("2023-01-01", "2023-03-31").delete(40)
    one = pd.DataFrame({"month": days.month, "day": days.day, "rain": np.arange(89) / 3})
    pd.concat([one.assign(site="a"), one.assign(site="b", rain=one.rain + 0.1)]).to_csv("a.csv")
    refill("a.csv", "b.csv", 1)
    assert len(pd.read_csv("b.csv")) == 2 * 91  # With no year given, there is a 29th.


def test_a_repeated_entry_is_named_and_the_layout_can_be_chosen():
    text = LONG + "NA,1600,04.01.2024,7.5\n"
    with pytest.raises(InputError, match="Lines 6 and 7 have the same station and date"):
        opened(text)
    assert opened(text, layout="table").read("table").shape == (6, 2)
    ratings = "who,what,stars,when\n11,50,4,100\n12,50,3,107\n13,60,5,103\n"
    chosen = opened(ratings, layout="entries", labels=("who", "What"))
    assert chosen.read("stars").shape == (3, 2)


def test_a_sparse_list_is_read_without_forming_its_tensor():
    at = np.random.default_rng(0).integers(0, 50, (2000, 8))
    file = opened(pd.DataFrame(at).add_prefix("d").assign(f=np.sin(at).sum(1)))
    entries = file.entries("f")
    assert entries.shape == (50,) * 8
    assert (entries.indices == at).all()
    assert entries.locate(0, ["3", "3.0", "77", "x"]).tolist() == [3, 3, -1, -1]
    with pytest.raises(InputError, match="over the limit"):
        file.read("f")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.tns", b"# a comment\n1 1 2 0.5\n\n2\t3\t1\t-1e3\n"),
        ("a.tns", b"\xef\xbb\xbf0 0 1 0.5\r\n1 2 0 -1e3\r\n"),
        ("a.tns", b"3 2\n2 3 2\n1 1 2 0.5\n2 3 1 -1e3\n"),
        ("a.TNS.gz", gzip.compress(b"1 1 2 0.5\n2 3 1 -1e3\n", mtime=0)),
    ],
    ids=["plain", "from zero", "with its shape", "zipped"],
)
def test_frostt(name, content):
    entries = open_upload(content, name).entries("value")
    assert (entries.shape, entries.values.tolist()) == ((2, 3, 2), [0.5, -1000])
    assert entries.indices.tolist() == [[0, 0, 1], [1, 2, 0]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2 5", "Lines 2 and 4 are for the same entry"),
        ("-1 2 5", "Line 4 has an index that is negative"),
        ("1.5 2 5", "Line 4 has an index"),
        ("3 3 inf", "Line 4 has an infinite value"),
        ("3 3", "Line 4 is not 3 numbers"),
        ("3 3 x", "Line 4 is not 3 numbers"),
    ],
)
def test_a_bad_line_of_a_frostt_file_is_named(line, cause):
    with pytest.raises(InputError, match=cause):
        open_upload(f"# ratings\n1 2 3\n2 1 4\n{line}\n".encode(), "a.tns")
