import numpy as np
from hypothesis import given, settings

from tlals_core import Diagram, Model
from tlals_core.network.weights import leg_weights
from tlals_core.solver.gauge import balanced

from networks import IRREGULAR, diagrams_and_shapes, random_model


def test_a_trains_weights_are_the_singular_values_across_each_cut():
    model = random_model(Diagram.preset("tt", (3, 4, 3, 5), [2, 5, 3]), (5, 6, 4, 7))
    tensor = model.to_tensor()
    for cut, weights in enumerate(model.bond_spectra(), 1):
        values = np.linalg.svd(tensor.reshape(np.prod(tensor.shape[:cut]), -1), compute_uv=False)
        np.testing.assert_allclose(weights, values[: len(weights)], rtol=1e-7)
    values = np.linalg.svd(tensor.reshape(5, -1), compute_uv=False)
    np.testing.assert_allclose(leg_weights(model.diagram, model.nodes, 0)[:2], values[:2])


def test_cps_weights_are_the_norms_of_its_terms():
    model = random_model(Diagram.preset("cp", (3, 4, 3), 4), (5, 6, 4))
    norms = np.prod([np.linalg.norm(node, axis=0) for node in model.nodes], axis=0)
    np.testing.assert_allclose(model.bond_spectra()[0], np.sort(norms)[::-1])


def test_in_a_loop_the_weights_ignore_the_gauge_and_show_a_direction_that_is_not_used():
    model = random_model(IRREGULAR, (5, 6, 4, 7))
    nodes, mixing = list(model.nodes), np.random.default_rng(1).standard_normal((3, 3))
    nodes[0] = np.einsum(
        "ijab,ca->ijcb", np.pad(nodes[0], [(0, 0), (0, 0), (0, 1), (0, 0)]), mixing
    )
    spare = np.pad(nodes[1], [(0, 0), (0, 1), (0, 0)], constant_values=1)
    nodes[1] = np.einsum("iab,ac->icb", spare, np.linalg.inv(mixing))
    padded = Model(IRREGULAR.with_bond_sizes([3, 3, 2, 3]), model.factors, nodes)
    np.testing.assert_allclose(padded.to_tensor(), model.to_tensor(), atol=1e-9)
    plain, found = model.bond_spectra(), padded.bond_spectra()
    np.testing.assert_allclose(found[0], [*plain[0], 0], atol=1e-6 * plain[0][0])
    np.testing.assert_allclose(np.linalg.norm(plain[1]), np.linalg.norm(model.to_tensor()))


@settings(max_examples=25)
@given(diagrams_and_shapes())
def test_any_network_has_weights_that_rebalancing_leaves_alone(case):
    model = random_model(*case)
    spectra = model.bond_spectra()
    assert [len(weights) for weights in spectra] == [bond.size for bond in model.diagram.bonds]
    for weights, again in zip(spectra, balanced(model).bond_spectra(), strict=True):
        assert (np.diff(weights) <= 0).all()
        np.testing.assert_allclose(again, weights, atol=1e-3 * weights[0])


def test_a_model_of_zeros_has_no_weight():
    model = random_model(IRREGULAR, (5, 6, 4, 7))
    empty = Model(IRREGULAR, model.factors, [0 * node for node in model.nodes])
    assert not np.concatenate(empty.bond_spectra()).any()
