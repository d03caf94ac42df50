import io
import time

import numpy as np
import pytest
import xarray as xr

from tlals_app.data.filling import Run
from tlals_app.data.slices import GAP_COLOUR, View, picture
from tlals_app.data.source import SAMPLE_FOLDER, SAMPLES, Source
from tlals_app.data.task import Task
from tlals_core import InputError
from tlals_core.data.files import Reading

from browser.driving import decoded


def as_source(values):
    file = io.BytesIO()
    np.save(file, values)
    return Source("a.npy", file.getvalue())


def filled(task):
    job = Run("test", task, None).job
    while job.active:
        time.sleep(0.01)
    assert job.error is None
    return job.result


def test_the_samples_open_and_are_credited():
    cube, weather = (Source.sample(title).array for title in SAMPLES)
    assert [axis.title for axis in cube.axes] == ["y", "x", "wavelength (nm)"]
    assert (cube.first_view(), Task(cube).counts) == ((0, 1, 2), (0, 0))
    assert (weather.first_view(), Task(weather).counts, weather.has_own_units) == (
        (1, 0, 0),
        (323, 0),
        True,
    )
    credits = (SAMPLE_FOLDER / "CREDITS.md").read_text("utf-8")
    assert all(name in credits for name, *_ in SAMPLES.values())


def test_hidden_values_only_score_the_fill():
    values = np.add.outer(np.arange(20.0), np.sin(np.arange(12)))
    task = Task(as_source(values).array, hidden_share=0.25)
    spoilt = Task(as_source(np.where(task.hidden, 1e3, values)).array, hidden_share=0.25)
    assert task.counts == (0, 60)
    result = filled(task)
    assert (filled(spoilt).values == result.values).all()
    errors, true = result.measured[None], values[task.hidden]
    assert errors.ours == pytest.approx(np.sqrt(np.mean((result.values[task.hidden] - true) ** 2)))
    assert errors.mean == pytest.approx(np.sqrt(np.mean((values[~task.hidden].mean() - true) ** 2)))
    assert errors.linear < errors.mean


def test_the_librarys_notes_point_to_the_pages_own_settings():
    values = np.random.default_rng(0).random((12, 6))
    values[5, :3] = -9999
    assert "enter -9999 under" in Task(as_source(values).array).obstacle
    values[3] = np.nan
    notes = " ".join(filled(Task(as_source(values).array)).notes)
    assert "enter -9999 under" in notes
    assert "leave it empty under" in notes


def test_whole_lines_can_be_hidden():
    hidden = Task(as_source(np.ones((4, 5, 6))).array, hidden_share=0.5, hidden_along=1).hidden
    assert (hidden == hidden[:, :1]).all()
    assert hidden.mean() == 0.5


def test_an_unclear_text_waits_for_a_setting_but_a_bad_file_is_refused():
    source = Source("a.csv", b"a;b\n1.234;5\n20;\n")
    assert (source.array, source.problem.setting) == (None, "decimal")
    source.read_as(Reading(decimal=","))
    assert (source.array.values[0, 0], source.problem) == (1234, None)
    with pytest.raises(InputError, match="infinity"):
        as_source(np.array([1, np.inf]))
    with pytest.raises(InputError, match="limit of 10 million"):
        Source("a.tns", b"1 1 1 5\n900 900 900 6\n")


def test_a_map_opens_on_its_variable_with_gaps_and_with_north_up(tmp_path):
    full, dims = np.ones((3, 1, 4, 5)), ("time", "depth", "lat", "lon")
    gappy = np.where(np.arange(5) == 2, np.nan, full)
    xr.Dataset({"a": (dims, full), "b": (dims, gappy)}, {"lat": [1, 2, 3, 4]}).to_netcdf(
        tmp_path / "a.nc"
    )
    array = Source("a.nc", (tmp_path / "a.nc").read_bytes()).array
    assert (array.name, array.first_view(), array.axes[2].runs_upwards) == ("b", (2, 3, 0), True)


def test_slices_and_series_go_through_the_point():
    values = np.arange(24).reshape(2, 3, 4)
    view = View((1, 2, 3), down=2, across=0, along=1)
    assert (view.plane(values) == values[:, 2].T).all()
    assert (view.line(values) == values[1, :, 3]).all()


def test_a_single_gap_shows_in_a_large_slice():
    plane = np.zeros((900, 2000))
    plane[401, 1003] = np.nan
    pixels = decoded(picture(plane, np.array(0), np.array(1)))
    assert (pixels == list(bytes.fromhex(GAP_COLOUR[1:]))).all(axis=2).sum() == 1
