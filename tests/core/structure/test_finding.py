import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tlals_core import Bond, Diagram, Leg, Node, complete
from tlals_core.solver.observed import Observed
from tlals_core.structure.finding import find_structure
from tlals_core.structure.signs import looks_random

from networks import hidden_error, random_model

RING = Diagram.preset("tr", (4, 6, 6, 4), [2, 3, 2, 2])
PAW = Diagram(
    [Node()] * 4,
    [Bond((0, 2), 2), Bond((2, 3), 2), Bond((3, 0), 2), Bond((3, 1), 2)],
    [Leg(0, 4), Leg(1, 2), Leg(2, 4), Leg(3, 6)],
)


def found_in(tensor, share=0.15, noise=0.01, should_stop=lambda: False):
    rng = np.random.default_rng(0)
    mask = rng.random(tensor.shape) < share
    values = tensor + noise * tensor.std() * rng.standard_normal(tensor.shape)
    model = find_structure(Observed(values * mask, mask), rng, should_stop)
    return model, model and hidden_error(tensor, model.to_tensor(), ~mask)


@pytest.mark.parametrize(
    ("diagram", "shape", "kind"),
    [
        (RING, (12, 12, 12, 12), "TR"),
        (PAW, (30, 9, 10, 40), "TR"),  # long modes are sampled, and a leaf becomes a leg
        (Diagram.preset("tucker", (3, 4, 3, 3)), (12, 12, 12, 12), "Tucker"),
    ],
)
def test_the_network_behind_an_array_is_found_at_its_size(diagram, shape, kind):
    model, error = found_in(random_model(diagram, shape, 2).to_tensor())
    assert (model.diagram.kind, model.shape) == (kind, shape)
    assert model.parameter_count <= diagram.parameter_count(shape)
    assert error < 0.005


def test_modes_that_nothing_joins_still_make_one_diagram():
    rng = np.random.default_rng(1)
    pair = rng.standard_normal((9, 2)) @ rng.standard_normal((2, 9))
    tensor = np.einsum("ac,b,d,ef->abcdef", pair, *rng.standard_normal((2, 4)), pair[:6, :6])
    model, error = found_in(tensor, noise=0)
    model.diagram.check_connected()
    assert sorted(model.ranks) == [1, 1, 2, 2, 2, 2]
    assert error < 1e-4


def test_noise_smooth_fields_and_few_modes_have_no_structure():
    noise = np.random.default_rng(0).standard_normal((12, 12, 12, 12))
    for tensor in (noise, gaussian_filter(noise, 1), noise[0], 0 * noise):
        assert found_in(tensor, share=0.5)[0] is None


def test_it_stops_on_request():
    tensor = random_model(RING, (12, 12, 12, 12)).to_tensor()
    assert found_in(tensor, should_stop=lambda: True)[0] is None


def test_a_drawn_ring_is_recovered_with_the_prior_too():
    rng, tensor = np.random.default_rng(0), random_model(RING, (10, 10, 10, 10), 2).to_tensor()
    missing = rng.random(tensor.shape) > 0.2
    given = tensor + 0.01 * tensor.std() * rng.standard_normal(tensor.shape)
    result = complete(given, missing, diagram=RING, prior=True)
    assert hidden_error(tensor, result.tensor, missing) < 0.01


def test_a_core_shows_whether_it_is_a_network():
    rng = np.random.default_rng(0)
    fading = np.einsum("a,b,c,d->abcd", *[0.6 ** np.arange(7)] * 4) * rng.normal(size=(7,) * 4)
    assert looks_random(fading)
    for diagram in (RING, PAW):
        core = random_model(diagram, (12, 12, 12, 12), 2).core()
        assert not looks_random(core + 0.02 * core.std() * rng.normal(size=core.shape))
