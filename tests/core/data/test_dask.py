import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import Client

from benchmarks.cluster import local_cluster
from tlals_core import Diagram, InputError, complete, complete_entries
from tlals_core.solver import start

from networks import listed, random_model

MODEL = random_model(Diagram.preset("tucker", [3, 3, 3]), (30, 24, 20))
RNG = np.random.default_rng(0)
TENSOR = 100 * MODEL.to_tensor() + 0.1 * RNG.standard_normal(MODEL.shape)
MISSING = RNG.random(MODEL.shape) < 0.7
GAPPY = np.where(MISSING, np.nan, TENSOR)
BRIEF = {"ranks": 3, "max_iterations": 4}
INDICES, VALUES, UNSEEN = listed(MODEL, 4000)


def lazy(array, chunks=(16, 13, 20)):
    return da.from_array(array, chunks, asarray=False)


def table():
    return dd.from_pandas(pd.DataFrame(INDICES, columns=[*"ijk"]).assign(value=VALUES), 4)


def same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, atol=1e-9 * np.nanmax(np.abs(theirs)), rtol=0)


class TestWithoutACluster:
    @pytest.fixture(autouse=True)
    def in_this_thread(self):
        with dask.config.set(scheduler="synchronous"):
            yield

    @pytest.mark.parametrize("diagram", ["tucker", "tt", "tr", "cp"])
    @pytest.mark.parametrize("chunks", [(16, 13, 20), ((29, 0, 1), (24,), (1, 19))], ids=str)
    def test_blocks_take_the_steps_of_the_whole_array(self, diagram, chunks):
        ours = complete(lazy(GAPPY, chunks), diagram=diagram, **BRIEF)
        theirs = complete(GAPPY, diagram=diagram, **BRIEF)
        assert ours.residuals == pytest.approx(theirs.residuals)
        same(ours.filled.compute(), theirs.tensor)

    def test_so_do_those_of_a_long_mode(self, monkeypatch):
        monkeypatch.setattr(start, "LONGEST_GRAM_SIDE", 10)
        same(complete(lazy(GAPPY), **BRIEF).tensor, complete(GAPPY, **BRIEF).tensor)

    def test_the_result_is_lazy_and_its_tensor_an_ndarray(self):
        reads = []
        counted = lazy(GAPPY.astype("f4")).map_blocks(lambda b: reads.append(b.size) or b)
        result = complete(counted, **BRIEF)
        assert sum(reads) <= GAPPY.size + 1  # Dask probes the function with one value.
        assert isinstance(result.filled, da.Array)
        assert (result.filled.chunks, result.filled.dtype) == (counted.chunks, "f4")
        assert (type(result.tensor), result.tensor.dtype) == (np.ndarray, "f4")
        assert np.array_equal(result.tensor[~MISSING], TENSOR.astype("f4")[~MISSING])

    def test_masks_markers_skip_and_bounds(self):
        land = np.eye(24, 20, dtype=bool)
        options = BRIEF | {"skip": land, "bounds": (-1, 1)}
        expected = complete(GAPPY, **options).tensor
        assert np.isnan(expected).any()
        for array, marks in (
            (np.where(MISSING, np.inf, TENSOR), {"missing": MISSING}),
            (TENSOR, {"missing": lazy(MISSING, 7)}),
            (np.where(MISSING, -9999, TENSOR), {"missing_value": -9999}),
            (np.ma.masked_array(TENSOR, MISSING), {}),
        ):
            same(complete(lazy(array), **marks, **options).tensor, expected)

    def test_a_data_array_keeps_its_labels_and_its_integers(self):
        stored = np.where(MISSING, -999, np.rint(10 * TENSOR)).astype("i2")
        attrs = {"units": "K", "_FillValue": -999}
        data = xr.DataArray(stored, {"t": range(30)}, ["t", "y", "x"], "heat", attrs)
        land = xr.DataArray(np.eye(20, 24, dtype=bool), dims=["x", "y"])
        filled = complete(data.chunk(t=8), skip=land, **BRIEF).filled
        assert filled.chunks
        xr.testing.assert_identical(filled.compute(), complete(data, skip=land, **BRIEF).filled)

    @pytest.mark.parametrize("missing", [MISSING, MISSING[:, :1] & MISSING[:, 1:2]])
    def test_with_no_ranks_the_sizes_grow_and_the_error_is_known(self, missing):
        missing = np.broadcast_to(missing, MODEL.shape)
        result = complete(lazy(TENSOR), missing)
        error = np.sqrt(np.mean((result.tensor - TENSOR)[missing] ** 2))
        assert error < 0.13
        assert 0.7 < result.expected_error / error < 1.4
        assert result.sources == {"network": 1.0}

    def test_options_that_need_the_whole_array_gather_it_and_say_so(self):
        result = complete(lazy(GAPPY), holdout=0.1, **BRIEF)
        same(result.tensor, complete(GAPPY, holdout=0.1, **BRIEF).tensor)
        assert "gathered" in result.notes[-1]

    @pytest.mark.parametrize(
        ("array", "missing", "cause"),
        [
            (GAPPY * np.nan, None, "Every value is missing"),
            (np.where(np.arange(20) == 19, np.inf, TENSOR), None, r"index \(\d+, \d+, 19\)"),
            (TENSOR, MISSING[:5], "The mask is 5×24×20"),
            (TENSOR * 1j, None, "real numbers"),
        ],
    )
    def test_bad_arrays_name_their_fault(self, array, missing, cause):
        with pytest.raises(InputError, match=cause):
            complete(lazy(array, 16), missing, **BRIEF)

    def test_a_repeat_in_another_partition_is_found(self):
        with pytest.raises(InputError, match="more than once"):
            complete_entries(dd.concat([table(), table().partitions[0]]))

    @pytest.mark.parametrize(
        "options", [BRIEF, {"shape": (30, 24, 400), "max_iterations": 5}], ids=str
    )
    def test_partitions_take_the_steps_of_the_whole_list(self, options):
        expected = complete_entries(INDICES, VALUES, **options).model.at(UNSEEN)
        arrays = da.from_array(INDICES, (900, 2)), da.from_array(VALUES, 1000)
        for form in ([table()], arrays):
            same(complete_entries(*form, **options).model.at(UNSEEN), expected)


def fill_array(data, callback=None):
    return np.asarray(complete(data, callback=callback, **BRIEF).filled)


def predict(data, callback=None):
    return complete_entries(data, callback=callback, **BRIEF).model.at(UNSEEN)


@pytest.mark.parametrize(("fit", "data"), [(fill_array, lazy(GAPPY)), (predict, table())])
def test_a_cluster_gives_the_local_result_also_when_a_worker_is_killed(fit, data):
    expected, killed = fit(data.compute(scheduler="synchronous")), []

    def kill(progress):
        if progress.iteration == 2:
            assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
            killed.append(max(client.has_what().items(), key=lambda held: len(held[1]))[0])
            psutil.Process(client.run(os.getpid)[killed[0]]).kill()

    with local_cluster(2) as cluster, Client(cluster) as client:
        same(fit(data, kill), expected)
        assert killed[0] not in client.nthreads()
