import numpy as np
import pytest

from tlals_core import Diagram, complete
from tlals_core.solver import loop
from tlals_core.solver.joint.regrowth import Regrowth
from tlals_core.solver.observed import Observed

from networks import IRREGULAR, hidden_error, random_model


def sampled(diagram, shape, share, seed):
    tensor = random_model(diagram, shape, seed).to_tensor()
    return tensor, np.random.default_rng(seed).random(shape) >= share


@pytest.mark.parametrize(
    "diagram", [IRREGULAR, *(Diagram.preset(kind, (3, 3, 3, 3), 3) for kind in ("cp", "ht"))]
)
def test_any_wiring_is_grown_to_the_whole_array(diagram):
    tensor, missing = sampled(diagram, (9, 30, 8, 8), 0.2, 0)
    regrowth = Regrowth(diagram, Observed(tensor * ~missing, ~missing), np.random.default_rng(0))
    assert regrowth.is_affordable
    model = regrowth.best(1.0)
    assert model.diagram.bonds == diagram.bonds
    assert hidden_error(tensor, model.to_tensor(), missing) < 0.03


def test_noise_is_not_taken_for_a_trap(monkeypatch):
    ring = Diagram.preset("tr", (3, 3, 3), 2)
    tensor, missing = sampled(ring, (12, 12, 12), 0.7, 0)
    noisy = tensor + 0.3 * tensor.std() * np.random.default_rng(1).standard_normal(tensor.shape)
    monkeypatch.setattr(Regrowth, "best", lambda *_: pytest.fail("The ring was grown again."))
    assert len(complete(noisy, missing, diagram=ring).residuals) > loop.STALL_WINDOW


def test_a_trapped_ring_is_freed(monkeypatch):
    ring = Diagram.preset("tr", (4, 6, 6, 6, 4), [2, 3, 2, 3, 2])
    tensor, missing = sampled(ring, (10,) * 5, 0.025, 3)
    assert hidden_error(tensor, complete(tensor, missing, diagram=ring).tensor, missing) < 0.001
    monkeypatch.setattr(loop, "ESCAPES", 0)
    assert hidden_error(tensor, complete(tensor, missing, diagram=ring).tensor, missing) > 0.02
