import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlals_core import Diagram, DiagramError, InputError, Node, complete
from tlals_core.diagram import PRESETS
from tlals_core.experiments import least_share, phase_transition, recover, synthetic
from tlals_core.solver.cost import affordable_cost

from networks import IRREGULAR, diagrams_and_shapes, hidden_error, random_model

SOLVES = ["exact", "sampled", "lsqr"]


def noisy(shape, seed=0):
    rng = np.random.default_rng(seed)
    missing = rng.random(shape) < 0.4
    missing.flat[0] = False
    return rng.standard_normal(shape), missing


@pytest.mark.parametrize(
    ("rank", "share"),
    [(10, 0.2), (10, 0.1), (10, 0.05), (15, 0.1), (20, 0.15), (25, 0.2), (20, 0.1)],
)
def test_the_papers_cubes_are_recovered(rank, share):
    assert recover(rank, share).error < 2e-3


def test_a_small_residual_below_the_limit_is_not_success():
    assert least_share(25) == pytest.approx(0.14)
    (run,) = phase_transition(1, ranks=[25], shares=[0.05])
    assert run.residuals[-1] < 1e-2
    assert not run.recovered


@pytest.mark.parametrize("options", [{"factor_solve": s} for s in SOLVES] + [{"kappa": 100}])
def test_a_high_start_falls_to_the_true_rank(options):
    tensor, missing = synthetic(10, 0.2)
    result = complete(tensor, missing, ranks=14, **options)
    assert (result.ranks, result.converged) == ((10, 10, 10), True)
    assert hidden_error(tensor, result.tensor, missing) < 1e-3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "diagram",
    [
        Diagram.preset("tt", (4, 5, 5, 4), (3, 4, 3)),
        Diagram.preset("tr", (4,) * 4, 2),
        Diagram.preset("tr", (8,) * 3, 3),
        Diagram.preset("cp", (5,) * 3, 7),
        Diagram.preset("ht", (4,) * 4, 3),
        IRREGULAR,
    ],
    ids=lambda diagram: diagram.kind,
)
def test_every_kind_of_core_is_recovered(diagram, seed):
    shape = (30,) * 3 if len(diagram.legs) == 3 else (12,) * 4
    tensor = random_model(diagram, shape, seed).to_tensor()
    missing = np.random.default_rng(seed).random(shape) < 0.75
    result = complete(tensor, missing, diagram=diagram)
    assert hidden_error(tensor, result.tensor, missing) < 2e-3
    assert result.model.diagram.bonds == diagram.bonds


@given(diagrams_and_shapes(), st.sampled_from(SOLVES), st.sampled_from([0, 0.2]))
def test_factors_are_orthonormal_and_hidden_values_are_never_read(case, solve, holdout):
    diagram, shape = case
    tensor, missing = noisy(shape)
    options = {"diagram": diagram, "factor_solve": solve, "holdout": holdout, "max_iterations": 4}
    tensor.flags.writeable = missing.flags.writeable = False
    result = complete(tensor, missing, **options)
    for factor in result.model.factors:
        np.testing.assert_allclose(factor.T @ factor, np.eye(factor.shape[1]), atol=1e-9)
    assert (result.tensor[~missing] == tensor[~missing]).all()
    np.testing.assert_allclose(result.tensor[missing], result.model.to_tensor()[missing], atol=1e-9)
    assert (
        complete(np.where(missing, np.inf, tensor), missing, **options).tensor == result.tensor
    ).all()


@given(diagrams_and_shapes())
def test_the_residual_never_rises_under_plain_exact_solves(case):
    diagram, shape = case
    result = complete(*noisy(shape), diagram=diagram, ridge=0, kappa=np.inf, max_iterations=10)
    assert (np.diff(result.residuals) <= 1e-7).all()


@pytest.mark.parametrize("solve", SOLVES)
@pytest.mark.parametrize("kind", PRESETS)
@pytest.mark.parametrize("value", [np.float64(0), np.float32(7), 1e-300, -1e300])
def test_constant_data_stays_constant(kind, solve, value):
    missing = noisy((6, 1, 5, 7))[1]
    result = complete(np.full(missing.shape, value), missing, diagram=kind, factor_solve=solve)
    np.testing.assert_allclose(result.tensor, value, rtol=5e-3)


def test_an_unobserved_slice_gets_the_average_slice_and_a_note():
    tensor = np.einsum("i,j,k->ijk", *[np.arange(1.0, 7)] * 3)
    tensor[2] = np.nan
    result = complete(tensor, ranks=1)
    np.testing.assert_allclose(result.tensor[2], np.nanmean(tensor, axis=0), rtol=1e-3)
    assert "Mode 1 has 1 slice" in result.notes[0]


def test_nothing_missing_and_ranks_above_the_sizes():
    tensor = np.arange(24).reshape(2, 3, 4)
    result = complete(tensor, ranks=50, kappa=np.inf)
    assert result.ranks == (2, 3, 4)
    assert (result.tensor == tensor).all()


def test_a_masked_array_marks_its_own_gaps():
    table = np.ma.masked_equal([[1, 2, 3], [2, -1, 6], [3, 6, 9]], -1)
    assert complete(table, ranks=1).tensor[1, 1] == pytest.approx(4, rel=1e-2)


def test_each_way_of_ending_is_reported():
    tensor, missing = noisy((12, 12, 12))
    seen = []
    for reason, options in {
        "max_iterations": {"max_iterations": 2},
        "stalled": {},
        "held_out": {"holdout": 0.2},
        "stopped": {"callback": lambda progress: seen.append(progress.residual) or len(seen) == 3},
    }.items():
        result = complete(tensor, missing, ranks=3, **options)
        assert (result.stop_reason, result.converged) == (reason, False)
    assert result.residuals == seen
    assert result.message.startswith("Stopped on request after 3 iterations")
    assert complete(tensor, missing, max_iterations=1).message.startswith("Did not converge")


def test_held_back_entries_reach_neither_the_start_nor_the_fit_and_choose_the_result():
    tensor, missing = noisy((10, 10, 10))
    held = ~missing & noisy(missing.shape, 1)[1]

    def start(values, gaps):
        assert gaps[held].all()
        assert not values[gaps].any()
        return values

    estimates = []
    options = {"ranks": 4, "holdout": held, "start": start, "max_iterations": 5}
    result = complete(tensor, missing, callback=lambda p: estimates.append(p.estimate()), **options)
    assert (result.tensor == estimates[np.argmin(result.held_out_errors)]).all()
    assert (
        complete(np.where(held, -tensor, tensor), missing, **options).residuals == result.residuals
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"missing": np.ones((4, 5), bool)}, "Every value is missing"),
        ({"missing": np.zeros((5, 4), bool)}, "mask is 5×4"),
        ({"missing": np.arange(20).reshape(4, 5)}, "two values"),
        ({"tensor": [[1, np.inf], [2, 3]]}, r"infinity.*\(0, 1\)"),
        ({"tensor": [1, np.nan], "missing": [False, False]}, "NaN"),
        ({"tensor": np.ones(3, complex)}, "real numbers"),
        ({"tensor": np.ones((0, 3))}, "length 0"),
        ({"ranks": (1, 2, 3)}, "3 values.*2 modes"),
        ({"ranks": 0}, "rank must be"),
        ({"kappa": 0.5}, "kappa"),
        ({"tol": np.nan}, "tol"),
        ({"seed": -1}, "seed"),
        ({"factor_solve": "qr"}, "exact, sampled, lsqr"),
        ({"diagram": "ring"}, "tucker, tt"),
        ({"diagram": IRREGULAR}, "4 legs"),
        ({"diagram": Diagram([Node()] * 2, [], IRREGULAR.legs[:2])}, "G2 is not connected"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        complete(**{"tensor": np.ones((4, 5))} | arguments)


@pytest.mark.parametrize("size", [3000, 100_000])
def test_an_oversized_diagram_names_the_bond_to_lower(size):
    diagram = Diagram.preset("tr", (9, 9, 9), (20, size, 20))
    with pytest.raises(DiagramError, match=f"Lower the bond G2–G3, now {size}"):
        complete(np.ones((9, 9, 9)), diagram=diagram)


@pytest.mark.parametrize(
    ("side", "share", "rank", "advice"),
    [(450, 0.9, 5, "a part of the tensor"), (510, 0.05, 500, "Lower the rank")],
)
def test_the_tensor_is_blamed_only_if_no_diagram_would_fit(side, share, rank, advice):
    with pytest.raises(DiagramError, match=advice):
        affordable_cost(Diagram.preset("tucker", [rank] * 3), (side,) * 3, int(share * side**3))


@pytest.mark.parametrize("seed", range(5))
def test_sampled_rows_do_not_run_away_on_spiky_data(seed):
    rng = np.random.default_rng(seed)
    tensor = (rng.standard_normal((11, 8, 9)) * (rng.random((11, 8, 9)) < 0.02)).astype("float32")
    result = complete(tensor, diagram="tt", ranks=2, factor_solve="sampled", ridge=0)
    assert max(result.residuals) < 1.5


@pytest.mark.parametrize("options", [{}, {"diagram": "tr", "ranks": 3}, {"diagram": "cp"}])
def test_the_defaults_recover_a_small_matrix(options):
    rng = np.random.default_rng(0)
    matrix, missing = (
        rng.standard_normal((20, 3)) @ rng.standard_normal((3, 20)),
        noisy((20, 20))[1],
    )
    assert hidden_error(matrix, complete(matrix, missing, **options).tensor, missing) < 1e-2


def test_a_step_that_overflows_ends_the_run_with_the_best_model(monkeypatch):
    tensor, missing = synthetic(2, 0.5, side=10)
    expected = complete(tensor, missing, ranks=2, max_iterations=1)

    def break_the_next(_):
        monkeypatch.setattr("tlals_core.solver.loop.truncate", lambda *_: np.exp(np.float32(99)))

    result = complete(tensor, missing, ranks=2, callback=break_the_next)
    assert result.stop_reason == "stalled"
    assert (result.tensor == expected.tensor).all()
