import numpy as np
import pytest

from tlals_core import Diagram, complete
from tlals_core.network.usage import Usage

from networks import random_model

SHAPE = (12,) * 4
TRAIN = Diagram.preset("tt", (3, 6, 6, 3), (3, 4, 3))


def usage_of(drawn, scale=1.0):
    tensor, rng = random_model(TRAIN, SHAPE).to_tensor(), np.random.default_rng(0)
    noisy = scale * (tensor + 0.01 * tensor.std() * rng.standard_normal(SHAPE))
    missing = rng.random(SHAPE) < 0.5
    fit = complete(noisy, missing, diagram=drawn, holdout=0.1, max_iterations=7)
    return Usage.of(fit.model, drawn, min(fit.held_out_errors), np.count_nonzero(~missing))


@pytest.mark.parametrize("scale", [1.0, 1e160])
def test_what_is_used_of_too_large_a_diagram_is_the_true_one(scale):
    usage = usage_of(Diagram.preset("tt", (5, 8, 8, 5), (5, 7, 5)), scale)
    assert [use.used for use in usage.bonds] == [3, 4, 3]
    assert [use.used for use in usage.legs] == [3, 6, 6, 3]
    assert not any(use.hunger for use in usage.bonds + usage.legs)


def test_a_narrow_bond_is_starved_but_a_full_one_that_leaves_only_noise_is_not():
    narrow, true = usage_of(TRAIN.with_bond_sizes([3, 2, 3])), usage_of(TRAIN)
    assert [bool(use.hunger) for use in narrow.bonds] == [False, True, False]
    assert not any(use.hunger for use in true.bonds + true.legs)
