import tracemalloc

import numpy as np
import pandas as pd
import pytest
import sparse
from hypothesis import given
from scipy.sparse import coo_array, csr_matrix

from tlals_core import Diagram, DiagramError, InputError, Model, StopReason, complete_entries
from tlals_core.solver.parts import spectral

from networks import IRREGULAR, by_einsum, diagrams_and_shapes, listed, random_model

CUBE = random_model(Diagram.preset("tucker", [3, 3, 3]), (40, 50, 60))
INDICES, VALUES, UNSEEN = listed(CUBE, 8000)


def unseen_error(result, model=CUBE, unseen=UNSEEN):
    right = model.at(unseen)
    return np.linalg.norm(result.model.at(unseen) - right) / np.linalg.norm(right)


@given(diagrams_and_shapes())
def test_any_model_at_entries_is_its_tensor_there(case):
    model = random_model(*case)
    tensor = by_einsum(model.diagram, model.factors, model.nodes)
    indices = np.argwhere(np.ones(model.shape))
    assert model.at(indices) == pytest.approx(tensor.ravel(), abs=1e-10)


@pytest.mark.parametrize("options", [{"ranks": 3}, {"ranks": 5}, {}, {"diagram": "tt"}], ids=str)
def test_a_cube_is_recovered(options):
    result = complete_entries(INDICES, VALUES, CUBE.shape, **options)
    assert result.converged
    assert unseen_error(result) < 1e-3
    assert (result.expected_error is None) == ("ranks" in options)


@pytest.mark.parametrize("kind", ["tt", "tr", "cp", "ht", "drawn"])
def test_every_diagram_fits_its_own_kind(kind):
    diagram = IRREGULAR if kind == "drawn" else Diagram.preset(kind, [3] * 4, 2)
    model = random_model(diagram, (12, 10, 11, 9), seed=1)
    indices, values, unseen = listed(model, 4000)
    result = complete_entries(indices, values, model.shape, diagram=diagram)
    assert result.model.diagram.kind == diagram.kind
    assert unseen_error(result, model, unseen) < 0.02


def test_a_few_loud_slices_do_not_hide_the_ranks():
    rng = np.random.default_rng(0)
    core = np.einsum("ij,ik->ijk", np.eye(4), np.eye(4))
    factors = [rng.standard_normal((400, 4)) for _ in range(3)]
    model = Model(Diagram.preset("tucker", core.shape), factors, [core])
    indices, values, unseen = listed(model, 100_000)
    assert unseen_error(complete_entries(indices, values), model, unseen) < 1e-3


def test_a_long_list_starts_from_some_of_its_fibres(monkeypatch):
    monkeypatch.setattr(spectral, "ENOUGH", 3000)
    monkeypatch.setattr(spectral, "ENOUGH_IN_SLICE", 1)
    assert unseen_error(complete_entries(INDICES, VALUES, ranks=3)) < 1e-3


def test_a_smooth_function_of_many_variables_forms_no_tensor_and_no_core():
    grid, shape = np.linspace(0, 1, 6), (6,) * 10
    indices = np.unique(np.random.default_rng(0).integers(6, size=(4000, 10)), axis=0)
    values = np.exp(-np.linalg.norm(grid[indices], axis=1))
    seen = np.arange(len(values)) % 13 > 0
    complete_entries(INDICES, VALUES, diagram="tt", max_iterations=1)  # Compiling takes memory too.
    tracemalloc.start()
    result = complete_entries(indices[seen], values[seen], shape, diagram="tt", tol=3e-2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    misses = result.model.at(indices[~seen]) - values[~seen]
    assert np.linalg.norm(misses) < 0.01 * np.linalg.norm(values[~seen])
    assert peak < 30e6


def test_noise_gets_an_honest_error_and_ratings_stay_on_their_scale():
    rng = np.random.default_rng(0)
    liking = 3 + rng.standard_normal((150, 2)) @ rng.standard_normal((2, 100))
    ratings = np.clip(np.rint(liking + 0.4 * rng.standard_normal(liking.shape)), 1, 5)
    seen = rng.random(ratings.shape) < 0.3
    result = complete_entries(np.argwhere(seen), ratings[seen])
    predicted = result.model.at(np.argwhere(~seen))
    error = np.sqrt(np.mean((predicted - ratings[~seen]) ** 2))
    assert error < 0.6 * ratings.std()
    assert 0.8 < result.expected_error / error < 1.25
    assert (predicted.min(), predicted.max()) == (1, 5)
    bounded = complete_entries(np.argwhere(seen), ratings[seen], ranks=3, bounds=(2, None))
    assert bounded.model.at(np.argwhere(~seen)).min() == 2


def test_sparse_arrays_and_tables_are_the_same_list():
    expected = complete_entries(INDICES, VALUES, CUBE.shape, ranks=3).model.at(UNSEEN)
    table = pd.DataFrame(INDICES).astype("Int32").assign(value=VALUES)
    pydata = sparse.COO(INDICES.T, VALUES, CUBE.shape)
    for form in (table, pydata, pydata.asformat("gcxs"), coo_array((VALUES, tuple(INDICES.T)))):
        assert complete_entries(form, ranks=3).model.at(UNSEEN) == pytest.approx(expected)
    matrix = csr_matrix(np.outer([1.0, 2, 3, 4], [1, 2, 3, 4]) * (1 - np.eye(4)))
    assert complete_entries(matrix, ranks=1).model.at([[2, 2]]) == pytest.approx(9, rel=0.01)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    result = complete_entries(INDICES, unit * VALUES, ranks=3)
    assert result.model.at(UNSEEN) / unit == pytest.approx(CUBE.at(UNSEEN), abs=1e-4)


@pytest.mark.parametrize(
    ("indices", "values", "cause"),
    [
        ([[0, 0], [1, 1], [0, 0]], [1, 2, 3], r"\(0, 0\) is given more than once"),
        ([[0, 0], [1, -1]], [1, 2], "mode 2 is negative"),
        ([[0, 0], [3, 1]], [1, 2], "mode 1 is not below the size 3"),
        ([[0, 0], [1, 0.5]], [1, 2], "not a whole number"),
        ([[0, 0], [1, np.nan]], [1, 2], "not a whole number"),
        ([[0, 0], [1, 1]], [1, np.inf], r"index \(1, 1\) is inf"),
        ([[0, 0], [1, 1]], [1], "2 indices"),
        ([[0, 0, 0]], [1], "N×2"),
        ([[0, 0]], ["a"], "real numbers"),
        (np.zeros((0, 2), int), [], "no entries"),
        ([[0, 0]], None, "Give the values"),
    ],
)
def test_bad_lists_name_their_fault(indices, values, cause):
    with pytest.raises(InputError, match=cause):
        complete_entries(indices, values, (3, 3))


def test_a_core_too_large_to_hold_is_refused():
    with pytest.raises(DiagramError, match="too large"):
        complete_entries(np.eye(10, dtype=int), np.ones(10), (10,) * 10, ranks=10)


def test_notes_on_unseen_rows_markers_and_noise():
    unseen_rows = complete_entries(INDICES, VALUES, (42, 50, 60), ranks=3)
    assert "Mode 1 has 2 slices with no observed entry" in unseen_rows.notes[0]
    marked = np.where(np.arange(len(VALUES)) < 5, -9999, VALUES)
    assert "-9999 occurs 5 times" in complete_entries(INDICES, marked, max_iterations=1).notes[0]
    noise = np.random.default_rng(0).standard_normal(len(VALUES))
    assert "no structure" in complete_entries(INDICES, noise).notes[0]


@pytest.mark.parametrize("ranks", [None, 3])
def test_a_callback_stops_the_run(ranks):
    result = complete_entries(INDICES, VALUES, ranks=ranks, callback=lambda p: p.iteration == 2)
    assert (result.stop_reason, len(result.residuals)) == (StopReason.STOPPED, 2)
