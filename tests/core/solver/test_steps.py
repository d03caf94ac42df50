"""Each update against a dense least-squares solve."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given

from tlals_core import Diagram, Model
from tlals_core.solver import factors, rows
from tlals_core.solver.batched import fit_designs
from tlals_core.solver.dense import Dense
from tlals_core.solver.gauge import balanced
from tlals_core.solver.kernels import solve_rows
from tlals_core.solver.nodes import update_node
from tlals_core.solver.observed import Observed
from tlals_core.solver.start import random_nodes
from tlals_core.solver.truncation import truncate
from tlals_core.support.arrays import unfold

from networks import IRREGULAR, by_einsum, design_matrix, diagrams_and_shapes, random_model

SHAPE = (6, 5, 7, 4)
DIAGRAMS = [Diagram.preset(k, (3, 3, 4, 2), 2) for k in ("tucker", "tt", "tr", "cp", "ht")]
DIAGRAMS.append(IRREGULAR)
each_diagram = pytest.mark.parametrize("diagram", DIAGRAMS, ids=lambda diagram: diagram.kind)


def noise(shape=SHAPE):
    rng = np.random.default_rng(1)
    mask = rng.random(shape) < 0.6
    return Observed(rng.standard_normal(shape) * mask, mask)


def best_replacement(diagram, parts, index, observed):
    """`parts` are the factors and then the nodes."""

    def tensor_with(part):
        changed = [*parts[:index], part, *parts[index + 1 :]]
        return by_einsum(diagram, changed[: len(SHAPE)], changed[len(SHAPE) :])

    design = design_matrix(lambda part: tensor_with(part)[observed.mask], parts[index].shape)
    part = np.linalg.lstsq(design, observed.values[observed.mask])[0].reshape(parts[index].shape)
    return part, tensor_with(part)


@each_diagram
@pytest.mark.parametrize("solve", ["exact", "lsqr"])
def test_factor_updates_are_least_squares(diagram, solve, monkeypatch):
    monkeypatch.setitem(rows.FACTOR_SOLVES, "lsqr", partial(rows.solve_lsqr, steps=60))
    model, observed = random_model(diagram, SHAPE), noise()
    parts = [*model.factors, *model.nodes]
    for mode in range(len(SHAPE)):
        parts[mode], expected = best_replacement(diagram, parts, mode, observed)
    updated = factors.update_factors(model, Dense(observed), solve, 0.0, None)
    np.testing.assert_allclose(updated.to_tensor(), expected, atol=1e-6)


@pytest.mark.parametrize("solve", [rows.solve_exact, partial(rows.solve_lsqr, steps=60)])
def test_the_ridge_on_rows_is_tikhonov(solve):
    observed, rng = noise((5, 30)), np.random.default_rng(2)
    design = rng.standard_normal((30, 4))
    found = solve(observed, 0, design, rng.standard_normal((5, 4)), 2.5, None)
    for row, values, seen in zip(found, observed.values, observed.mask, strict=True):
        gram = design[seen].T @ design[seen] + 2.5 * np.eye(4)
        np.testing.assert_allclose(row, np.linalg.solve(gram, design.T @ values), atol=1e-8)


def test_sampled_rows_use_a_sample_yet_solve_consistent_equations():
    rng = np.random.default_rng(3)
    design, truth, mask = rng.standard_normal((500, 3)), rng.random((6, 3)), noise((6, 500)).mask
    arguments = (0, design, np.zeros((6, 3)), 0.0, rng)
    found = rows.solve_sampled(Observed(truth @ design.T * mask, mask), *arguments)
    np.testing.assert_allclose(found, truth, atol=1e-9)
    first, second = (rows.solve_sampled(noise((6, 500)), *arguments) for _ in range(2))
    assert not np.allclose(first, second)


@each_diagram
@pytest.mark.parametrize("sparse_share", [0, 1])
def test_node_updates_are_least_squares(diagram, sparse_share, monkeypatch):
    monkeypatch.setattr("tlals_core.solver.dense.SPARSE_SHARE", sparse_share)
    model, observed = random_model(diagram, SHAPE), noise()
    for index in range(len(model.nodes)):
        parts = [*model.factors, *model.nodes]
        expected = best_replacement(diagram, parts, len(SHAPE) + index, observed)[1]
        misfit = Dense(observed).misfit(model)
        updated = update_node(model, misfit, index, observed.share, 0.0, steps=100, tolerance=0)[0]
        np.testing.assert_allclose(updated.to_tensor(), expected, atol=1e-6)
        np.testing.assert_allclose(misfit.gradient(updated, index), 0, atol=1e-6)


@pytest.mark.parametrize(
    ("kappas", "ranks"), [((50, 5), (2, 1)), ((500, 1e8), (3, 4)), ((1, np.inf), (1, 4))]
)
def test_truncation_keeps_the_directions_within_kappa(kappas, ranks):
    base = random_model(Diagram.preset("tucker", (4, 4)), (9, 8))
    values = np.array([1, 0.1, 0.01, 1e-7])
    model = truncate(Model(base.diagram, base.factors, [np.diag(values[::-1])]), kappas)
    assert model.ranks == ranks
    kept = np.linalg.svd(model.to_tensor(), compute_uv=False)[:4]
    np.testing.assert_allclose(kept, values * (np.arange(4) < min(ranks)), atol=1e-12)


@given(diagrams_and_shapes())
def test_balancing_leaves_the_core_alone(case):
    model = random_model(*case)
    np.testing.assert_allclose(balanced(model).core(), model.core(), atol=1e-7)


@pytest.mark.parametrize(("run", "count"), [(1, 16), (3, 5), (4, 130)])
def test_the_compiled_row_solve_agrees_with_the_general_one(run, count):
    rng = np.random.default_rng(4)
    designs = rng.standard_normal((11, 7, 20 * run), np.float32)
    spans = (rng.random((11, count, 20)) < 0.5).astype(np.float32)
    spans[:, -1] = 0
    weights = spans.repeat(run, axis=2)
    values = rng.standard_normal(weights.shape, np.float32) * weights
    ridges = rng.random(11, np.float32) + 0.5
    for group, found in enumerate(solve_rows(designs, values, spans, ridges)):
        observed = Observed(values[group].astype(float), weights[group] > 0)
        design, ridge = designs[group].T.astype(float, "C"), float(ridges[group])
        expected = rows.solve_exact(observed, 0, design, np.zeros((count, 7)), ridge, None)
        np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["tucker", "tt", "ht"])
def test_the_batched_fit_finds_a_network_that_is_there(kind):
    diagram, shape = Diagram.preset(kind, (3, 4, 3, 3), 3), (12, 6, 5, 3)
    tensors = np.stack([random_model(diagram, shape, seed).to_tensor() for seed in range(3)])
    nodes = [node.astype(np.float32) for node in random_nodes(diagram, np.random.default_rng(0))]
    designs = fit_designs(tensors.astype(np.float32), diagram, nodes)
    for tensor, design in zip(tensors, designs, strict=True):
        gram = unfold(tensor, 0).T @ unfold(tensor, 0)
        assert np.linalg.norm(design.T @ design - gram) < 0.02 * np.linalg.norm(gram)


def test_the_batched_fit_has_the_rank_of_the_drawn_bond():
    diagram, rng = Diagram.preset("tt", (5, 4, 4, 3), [5, 2, 3]), np.random.default_rng(0)
    nodes = [node.astype(np.float32) for node in random_nodes(diagram, rng)]
    for design in fit_designs(rng.standard_normal((2, 12, 4, 4, 3), np.float32), diagram, nodes):
        assert np.linalg.matrix_rank(design.reshape(20, 12), tol=1e-4) == 2
