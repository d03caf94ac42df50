"""`--interval`, the sources of a fill, and ratings as they are published."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tlals_core import Model


def ratings(users=900, films=1200, count=14_000):
    rng = np.random.default_rng(0)
    user, film = np.divmod(np.sort(rng.choice(users * films, count, replace=False)), films)
    liking = 2.75 + rng.normal(0, 0.7, users)[user] + rng.normal(0, 0.7, films)[film]
    stars = np.clip(np.rint(2 * rng.normal(liking, 0.3)) / 2, 0.5, 5)
    stamps = 10**9 + 1000 * user + rng.integers(3, size=count)
    return pd.DataFrame(
        {"userId": user + 1, "movieId": 7 * film + 1, "rating": stars, "timestamp": stamps}
    )


def test_ratings_with_a_timestamp_need_no_option(tlals):
    table = ratings()
    table.to_csv("ratings.csv", index=False)
    said = json.loads(tlals("complete ratings.csv --json").out)
    assert said["expected_error"] < 0.5 * said["baseline_errors"]["mean"]
    assert said["sources"] == {"network": 1}
    assert Model.load(said["output"]).shape == (900, table["movieId"].nunique())


@pytest.mark.parametrize("stamps", ["seconds", "dates"])
def test_empty_ratings_get_a_fill_and_an_interval(tlals, stamps):
    table = ratings()
    if stamps == "dates":
        table["timestamp"] = pd.to_datetime(table["timestamp"], unit="s")
    right, empty = table["rating"].copy(), table.index % 9 == 0
    table.loc[empty, "rating"] = np.nan
    table.to_csv("r.csv", index=False)
    tlals("complete r.csv --interval 0.8")
    low, fill, high = (pd.read_csv(f"r-filled{end}.csv") for end in ("-low", "", "-high"))
    assert fill.drop(columns="rating").equals(pd.read_csv("r.csv").drop(columns="rating"))
    assert (low[~empty] == fill[~empty]).all(axis=None)
    assert 0.74 < right.between(low["rating"], high["rating"])[empty].mean() < 0.86
    assert (low["rating"].min(), high["rating"].max()) == (0.5, 5)


def test_an_array_gets_its_interval_in_two_more_files(tlals):
    rng = np.random.default_rng(0)
    right = np.outer(rng.normal(size=30), rng.normal(size=20)) + rng.normal(0, 0.1, (30, 20))
    gaps = rng.random(right.shape) < 0.3
    np.save("a.npy", np.where(gaps, np.nan, right))
    assert "add --prior" in tlals("complete a.npy --ranks 1 --interval 0.9", status=1).err
    assert not Path("a-filled.npy").exists()
    assert "The fill comes" in tlals("complete a.npy --interval 0.9").err
    low, high = np.load("a-filled-low.npy"), np.load("a-filled-high.npy")
    assert ((low < high) == gaps).all()
    assert 0.8 < np.mean(((low <= right) & (right <= high))[gaps]) < 0.98
    Path("a-filled.npy").unlink()
    assert "a-filled-low.npy already exists" in tlals("complete a.npy --interval 0.9", status=1).err


def test_films_that_only_the_test_set_has_are_predicted_as_newcomers(tlals):
    table = ratings(films=4000)
    table[table.index % 5 > 0].to_csv("train.csv", index=False)
    table[::5].to_csv("test.csv", index=False)
    assert "as for a newcomer" in tlals("complete train.csv --at test.csv").err
    found = pd.read_csv("train-predicted.csv")
    assert (found["predicted rating"] - found["rating"]).std() < 0.85 * table["rating"].std()
