from itertools import pairwise

import numpy as np

from tlals_core import Diagram, complete, suggest_diagram
from tlals_core.experiments import synthetic

from networks import hidden_error, random_model


def test_the_search_finds_a_smaller_diagram_that_recovers_an_array():
    tensor, missing = synthetic(3, 0.3, side=20)
    states = []

    def watch(state):
        states.append(state)
        return state.tried >= 40

    found = suggest_diagram(np.where(missing, np.nan, tensor), seconds=600, callback=watch)
    assert 40 <= found.tried < 200
    sizes = [state.diagram.parameter_count(tensor.shape) for state in (found, states[0])]
    assert sizes[0] < sizes[1]
    result = complete(tensor, missing, diagram=found.diagram)
    assert hidden_error(tensor, result.tensor, missing) < 1e-2


RING = Diagram.preset("tr", (4, 6, 6, 4), [2, 3, 2, 2])


def noisy_ring():
    tensor, rng = random_model(RING, (12,) * 4, 2).to_tensor(), np.random.default_rng(0)
    noisy = tensor + 0.01 * tensor.std() * rng.standard_normal(tensor.shape)
    return tensor, np.where(rng.random(tensor.shape) < 0.15, noisy, np.nan)


def test_a_hidden_ring_is_found_early_and_ends_the_front():
    tensor, given = noisy_ring()
    found = suggest_diagram(given, seconds=600)
    assert found.fraction < 0.5
    assert found.diagram.kind == "TR"
    assert found.diagram.parameter_count(tensor.shape) == RING.parameter_count(tensor.shape)
    assert found.front[-1] == found
    assert len(found.front) > 3
    for small, large in pairwise(found.front):
        assert small.error > large.error
        sizes = [one.diagram.parameter_count(tensor.shape) for one in (small, large)]
        assert sizes[0] < sizes[1]
    result = complete(given, diagram=found.diagram)
    assert hidden_error(tensor, result.tensor, np.isnan(given)) < 0.005


def test_what_is_read_keeps_to_the_budget_and_stops_on_request():
    tensor, given = noisy_ring()
    found = suggest_diagram(
        given, seconds=600, max_parameters=150, callback=lambda state: state.tried >= 14
    )
    assert 14 <= found.tried < 20
    assert found.diagram.parameter_count(tensor.shape) <= 150
