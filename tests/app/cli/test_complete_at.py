import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tlals_core import Diagram, Model

from networks import listed, random_model

# The first is formed and gets the prior; the second stays a list.
SMALL, LARGE = (
    random_model(Diagram.preset("tucker", [2] * 3), shape) for shape in ((12, 13, 14), (110,) * 3)
)


def written(model):
    indices, values, unseen = listed(model, 20_000 if model is LARGE else 2000)
    np.savetxt("list.tns", np.column_stack([indices + 1, values]), "%d %d %d %.17g")
    table = pd.DataFrame(indices, columns=["user", "item", "day"]).assign(score=values)
    table["user"] = [f"Zoë {user}" for user in table["user"]]
    return table, unseen[:20]


def near(model, unseen):
    return pytest.approx(model.at(unseen), abs=0.01 * model.at(unseen).std())


@pytest.mark.parametrize("model", [SMALL, LARGE], ids=["formed", "listed"])
def test_a_frostt_file_is_predicted_at_the_entries_asked_for(tlals, model):
    _, unseen = written(model)
    pd.DataFrame(unseen + 1, columns=[*"ijk"]).to_csv("wanted.csv", index=False)
    said = json.loads(tlals("complete list.tns --at wanted.csv --json --save-model m.npz").out)
    predicted = pd.read_csv("list-predicted.csv")
    assert (said["filled"], "linear" in said["baseline_errors"]) == (20, model is SMALL)
    assert np.array_equal(predicted[[*"ijk"]], unseen + 1)
    assert predicted["value"].to_numpy() == near(model, unseen)
    assert Model.load("m.npz").at(unseen) == near(model, unseen)


def test_the_output_follows_its_suffix(tlals):
    _, unseen = written(LARGE)
    np.savetxt("wanted.tns", np.column_stack([unseen + 1, [0] * 20]), "%d")
    for name in ("out.tns", "out.npy"):
        tlals(f"complete list.tns --at wanted.tns --ranks 2 -o {name}")
    assert np.load("out.npy") == near(LARGE, unseen)
    assert np.loadtxt("out.tns") == pytest.approx(np.column_stack([unseen + 1, np.load("out.npy")]))


def test_labels_in_any_order_from_a_spreadsheet(tlals):
    table, unseen = written(LARGE)
    table.to_csv("long.csv", index=False)
    rows = [f"{day};=1+1;Zoë {user};{item}\r\n" for user, item, day in unseen]
    Path("wanted.csv").write_bytes(("Day;remark;User;Item\r\n" + "".join(rows)).encode("cp1252"))
    tlals("complete long.csv --at wanted.csv -o out.csv")
    out = pd.read_csv("out.csv", sep=";", decimal=",", encoding="cp1252")
    assert out["score"].to_numpy() == near(LARGE, unseen)
    assert set(out["remark"]) == {"'=1+1"}


@pytest.mark.parametrize(
    ("day", "flags", "expected"),
    [
        ("05.02.2024", "", 36),
        ("2/20/24", "", 51),
        ("05/02/2024", "", 36),
        ("01/02/2024", "--day-first", 32),
        ("01/02/2024", "--month-first", 2),
        ("01/02/2024", "", None),
    ],
)
def test_dates_may_be_spelt_otherwise_than_in_the_data(tlals, day, flags, expected):
    days = pd.date_range("2024-01-01", periods=60)
    rows = [
        (site, date, size * date.day_of_year) for size, site in enumerate("abc", 1) for date in days
    ]
    pd.DataFrame(rows, columns=["site", "day", "flow"]).to_csv("long.csv", index=False)
    Path("wanted.csv").write_text(f"site,day\na,{day}\n")
    said = tlals(f"complete long.csv --at wanted.csv --ranks 1 -o out.npy {flags}", not expected)
    assert np.load("out.npy").round() == expected if expected else "--day-first" in said.err


def test_a_large_list_has_its_own_empty_rows_filled(tlals):
    table, _ = written(LARGE)
    table.assign(score=table["score"].mask(table.index < 9, -9999)).to_csv("long.csv", index=False)
    assert "9 values filled" in tlals("complete long.csv --missing-value -9999").out
    pd.testing.assert_frame_equal(pd.read_csv("long-filled.csv"), table, atol=1e-5)


@pytest.mark.parametrize(
    ("line", "wanted", "cause"),
    [
        ("list.tns -o all.tns", "", "with --at"),
        ("list.tns --at wanted.csv", "1,1,1\n1,111,1", "Line 2 has '111' for mode 2"),
        ("list.tns --at wanted.csv", "1,1,1\n0,1,1", "Line 2 has '0' for mode 1"),
        ("list.tns --at wanted.csv", "1,1,1\n1,1", "Line 2 has '' for mode 3"),
        ("list.tns --at wanted.csv", "i,j,k\n", "names no entry"),
        ("list.tns --at wanted.csv", "", "names no entry"),
        ("list.tns --at wanted.csv -o out.nc", "1,1,1", "not as out.nc"),
        ("array.npy --at wanted.csv", "1,1", "--at needs a .tns file"),
    ],
)
def test_a_fault_is_named_and_leaves_no_output(tlals, line, wanted, cause):
    written(LARGE)
    np.save("array.npy", np.eye(3))
    Path("wanted.csv").write_text(wanted)
    assert cause in tlals(f"complete {line}", 1).err
    assert len([*Path().iterdir()]) == 3
