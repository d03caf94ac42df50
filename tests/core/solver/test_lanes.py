import numpy as np
import pytest

from tlals_core import Diagram
from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.model import other_nodes
from tlals_core.network.wiring import Wiring
from tlals_core.solver.lanes import fit_cores
from tlals_core.solver.start import random_nodes

from networks import IRREGULAR, design_matrix


@pytest.mark.parametrize(
    "diagram",
    [IRREGULAR, *(Diagram.preset(kind, (5, 4, 4, 3), 3) for kind in ("tt", "tr", "cp", "ht"))],
)
def test_a_sweep_in_lanes_is_the_plain_sweep(diagram):
    rng = np.random.default_rng(0)
    start = [node.astype(np.float32) for node in random_nodes(diagram, rng)]
    cores = rng.standard_normal((3, *diagram.ranks), np.float32)
    for core, fitted in zip(cores, fit_cores(cores, diagram, start, 2), strict=True):
        nodes = [node.astype(float) for node in start]
        for index in sorted(range(len(nodes)), key=lambda index: -nodes[index].size) * 2:
            held = Wiring(diagram).core(index).given(*other_nodes(nodes, index))
            design = design_matrix(lambda node, held=held: held(node).ravel(), nodes[index].shape)
            nodes[index] = np.linalg.lstsq(design, core.ravel())[0].reshape(nodes[index].shape)
        np.testing.assert_allclose(fitted, Wiring(diagram).core()(*nodes), atol=0.02)


def test_only_nodes_that_restrict_nothing_are_idle():
    train = Diagram.preset("tt", (4, 5, 5, 3), [4, 6, 2])
    smaller, kept = without_idle_nodes(train)
    assert kept == (1, 2, 3)
    assert [smaller.node_shape(node) for node in range(3)] == [(4, 5, 6), (5, 6, 2), (3, 2)]
    terms = Diagram.preset("cp", (4, 4, 4), 9)
    assert without_idle_nodes(terms)[0] == terms
