import numpy as np

from tlals_core import complete, suggest_diagram
from tlals_core.experiments import synthetic

from networks import hidden_error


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
