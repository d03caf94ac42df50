"""What a result says of itself: its model, its sources and its intervals, in every container."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from tlals_core import Diagram, InputError, Model, complete, complete_entries
from tlals_core.fitting import holding_back
from tlals_core.solver.learning.chain import solve_chain

from networks import hidden_error, random_model


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(holding_back, "MOST_FOLDS", 2)
    with dask.config.set(scheduler="synchronous"):
        yield


def rng(seed=0):
    return np.random.default_rng(seed)


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


CLEAN = np.einsum("ir,jr,kr", *rng().standard_normal((3, 18, 3)))
NOISY = CLEAN + 0.1 * rng(1).standard_normal(CLEAN.shape)
GAPS = rng(2).random(CLEAN.shape) < 0.5


def as_array(values, gaps):
    result = complete(values, gaps)
    return result, result.tensor, result.interval(0.9)


def as_blocks(values, gaps):
    result = complete(da.from_array(values, 9), gaps)
    return result, result.tensor, [end.compute() for end in result.interval(0.9)]


def as_list(values, gaps):
    # In a tensor that is mostly empty, the entries stay a list.
    shape = (*values.shape[:-1], 20 * values.shape[-1])
    result = complete_entries(np.argwhere(~gaps), values[~gaps], shape)
    every = np.argwhere(np.ones(values.shape))
    found = [result.model.at(every), *result.interval(0.9, every)]
    fill, *ends = (array.reshape(values.shape) for array in found)
    return result, fill, ends


CONTAINERS = pytest.mark.parametrize("fill", [as_array, as_blocks, as_list])


@CONTAINERS
def test_the_network_finds_its_size_and_is_the_fill(fill):
    result, filled, (low, high) = fill(NOISY + 50, GAPS)
    assert result.sources == {"network": 1}
    assert "network alone" in result.message
    assert max(result.ranks) <= 6
    assert rmse((filled - 50 - CLEAN)[GAPS]) < 0.04
    assert 0.86 < np.mean(((low <= NOISY + 50) & (high >= NOISY + 50))[GAPS]) < 0.94


@CONTAINERS
@pytest.mark.parametrize("size", [6, 1e6])
def test_spikes_do_not_bend_the_fit(fill, size):
    spikes = (rng(3).random(CLEAN.shape) < 0.01) & ~GAPS
    values = np.where(spikes, size * CLEAN.std() * rng(4).uniform(0.8, 1.2, CLEAN.shape), NOISY)
    result, filled, _ = fill(values, GAPS)
    assert rmse((filled - CLEAN)[GAPS]) < 0.045
    (note,) = [note for note in result.notes if note.kind == "wild_values"]
    assert note.startswith(f"{spikes.sum()} observed values")


@pytest.mark.parametrize("case", ["rain", "a loud station"])
def test_real_extremes_are_not_taken_for_spikes(case):
    if case == "rain":
        values = rng().exponential(5, (60, 40)) * (rng(1).random((60, 40)) < 0.03)
    else:
        values = np.outer(np.where(np.arange(60) == 7, 300, 1), rng().uniform(1, 2, 40))
        values *= rng(1).normal(1, 0.02, values.shape)
    notes = complete(values, rng(2).random(values.shape) < 0.2).notes
    assert "wild_values" not in [note.kind for note in notes]


@pytest.mark.parametrize("kind", ["tt", "tr", "cp"])
def test_drawn_sizes_are_limits_and_the_residual_is_the_models_own(kind):
    drawn, values = Diagram.preset(kind, (3, 3, 3), 2), NOISY + 7
    result = complete(values, GAPS, diagram=drawn, prior=True)
    assert max(result.ranks) <= 3
    assert max(bond.size for bond in result.model.diagram.bonds) <= 2
    own = hidden_error(values, result.model.to_tensor(), ~GAPS)
    assert result.residual == result.residuals[-1] == pytest.approx(own)


def test_a_fill_that_no_network_made_says_so():
    field = gaussian_filter(rng().standard_normal((40, 40)), 1.2)
    result = complete(field, rng(1).random(field.shape) < 0.3)
    assert result.sources["smoothing"] > 0.5
    assert sum(result.sources.values()) == pytest.approx(1)
    assert "only a decomposition of the finished fill" in result.message


def test_the_diagram_behind_an_array_is_found_and_used():
    true = random_model(Diagram.preset("tt", (5,) * 4, 2), (8,) * 4).to_tensor()
    values = true + 0.01 * true.std() * rng().standard_normal(true.shape)
    gaps = rng(1).random(true.shape) < 0.7
    result = complete(values, gaps)
    assert result.model.diagram.bonds
    assert hidden_error(true, result.tensor, gaps) < 0.005


def test_counts_are_fitted_as_roots_and_their_model_is_saved_whole(tmp_path):
    means = np.einsum("i,j,k", *rng().lognormal(0.8, 0.9, (3, 18)))
    counts = rng(1).poisson(means).astype(float)
    result = complete(da.from_array(counts), GAPS)
    assert result.model.readout.power < 1
    assert hidden_error(means, result.tensor, GAPS) < 0.08
    result.model.save(tmp_path / "model.npz")
    assert np.load(tmp_path / "model.npz")["version"] == 3
    again = Model.load(tmp_path / "model.npz").at(np.argwhere(GAPS))
    np.testing.assert_allclose(again, result.tensor[GAPS], atol=1e-8)


def test_chunks_do_not_cost_columns_their_own_units():
    table = rng().standard_normal((200, 2)) @ rng(1).standard_normal((2, 6))
    table += 0.05 * rng(2).standard_normal(table.shape)
    gaps, units = rng(3).random(table.shape) < 0.2, np.array([1, 1e3, 1e-2, 10, 1e5, 1])
    data = xr.DataArray(np.where(gaps, np.nan, table * units), dims=("row", "what"))
    whole, chunked = (complete(one).tensor / units - table for one in (data, data.chunk(row=50)))
    assert rmse(chunked[gaps]) < 1.1 * rmse(whole[gaps]) < 0.25


def test_a_list_ties_the_neighbours_of_an_ordered_mode():
    right = np.sin(np.arange(200)[:, None] / 15 + np.arange(0, 6, 0.05))
    seen = (rng().random(right.shape) < 0.1) & (np.arange(200)[:, None] % 10 != 5)
    model = complete_entries(np.argwhere(seen), right[seen], right.shape).model
    assert rmse((model.to_tensor() - right)[5::10]) < 0.02


def test_a_dask_table_comes_back_as_one():
    frame = pd.DataFrame(np.where(GAPS, np.nan, NOISY)[0]).rename(columns=str).assign(place="x")
    filled = complete(dd.from_pandas(frame, 3), ranks=3).filled
    assert (type(filled), filled.npartitions) == (dd.DataFrame, 3)
    assert filled.compute().notna().all(axis=None)


def test_intervals_are_wider_in_loud_slices_and_deep_in_a_gap():
    loudness = np.where(np.arange(12) < 6, 1, 5)
    walk = rng().standard_normal((400, 12)).cumsum(axis=0) * loudness
    phase = (np.arange(400)[:, None] + 7 * np.arange(12)) % 50
    result = complete(walk, phase < 13, bounds=(-20, None))
    low, high = result.interval(0.9)
    widths = np.where(low > -20, high - low, np.nan)

    def usual(where):
        return np.nanmedian(widths[np.broadcast_to(where, walk.shape)])

    assert usual(phase == 6) > 1.3 * usual(phase == 0)
    assert usual((phase < 13) & (loudness > 1)) > 3 * usual((phase < 13) & (loudness == 1))
    assert low[phase < 13].min() == -20
    assert (low[phase >= 13] == walk[phase >= 13]).all()
    assert (result.interval(0.5)[1] <= high).all()


def test_a_fit_with_no_held_back_values_says_how_to_get_an_interval():
    with pytest.raises(InputError, match="prior=True"):
        complete(NOISY, GAPS, ranks=3).interval(0.9)
    result = complete(NOISY, GAPS, ranks=3, holdout=0.1)
    assert np.median(np.subtract(*result.interval(0.9))[GAPS]) == pytest.approx(-0.34, rel=0.2)
    with pytest.raises(InputError, match="between 0 and 1"):
        result.interval(90)


@pytest.mark.parametrize("rows", [1, 2, 7, 8])
def test_a_chain_has_the_mean_and_covariances_of_the_whole_gaussian(rows):
    root = np.triu(np.tril(rng().standard_normal((2 * rows,) * 2)), -2) + 3 * np.eye(2 * rows)
    precision, target, at = root @ root.T, rng(1).standard_normal((rows, 2, 1)), np.arange(rows)
    blocks, right = (m.reshape(rows, 2, rows, 2) for m in (precision, np.linalg.inv(precision)))
    mean, own, with_next = solve_chain(blocks[at, :, at], blocks[at[:-1], :, at[1:]], target)
    np.testing.assert_allclose(precision @ mean.ravel(), target.ravel())
    np.testing.assert_allclose(own, right[at, :, at])
    np.testing.assert_allclose(with_next, right[at[:-1], :, at[1:]])
