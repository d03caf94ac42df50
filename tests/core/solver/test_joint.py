import numpy as np

from tlals_core.solver.joint.equations import Equations, vector_of
from tlals_core.solver.joint.sample import Meter, Sample
from tlals_core.solver.joint.tensors import Network, Tensor, weighed
from tlals_core.solver.observed import Observed

# A loop through a tensor with no mode, and a bond that three tensors share.
LABELS = [(0, 3, 4, 6), (1, 3, 5, 6), (2, 6), (4, 5)]
SIZES = [5, 4, 6, 2, 3, 2, 2]


def whole(network):
    return np.einsum(*(part for t in network.tensors for part in (t.array, t.labels)), [0, 1, 2])


def random_network(rng):
    arrays = [rng.standard_normal([SIZES[label] for label in own]) for own in LABELS]
    return Network(3, list(map(Tensor, LABELS, arrays)))


def test_the_equations_are_those_of_the_jacobian():
    rng = np.random.default_rng(0)
    network, mask = random_network(rng), rng.random(SIZES[:3]) < 0.8
    sample = Sample.of(Observed(rng.standard_normal(mask.shape) * mask, mask), rng, Meter())
    equations, vector = Equations(network, sample), vector_of(network)

    def values(entries):
        return whole(network.with_arrays(equations.arrays(entries)))[mask]

    jacobian = np.array([values(vector + unit) - values(vector) for unit in np.eye(len(vector))])
    misfits, gram, gradient = equations.at(vector, range(4))
    np.testing.assert_allclose(misfits, sample.values - values(vector), atol=1e-10)
    np.testing.assert_allclose(np.triu(gram), np.triu(jacobian @ jacobian.T), atol=1e-8)
    np.testing.assert_allclose(gradient, jacobian @ misfits, atol=1e-8)


def test_weighing_leaves_the_tensor_as_it_is():
    network = random_network(np.random.default_rng(0))
    np.testing.assert_allclose(whole(weighed(network)[0]), whole(network), atol=1e-8)
