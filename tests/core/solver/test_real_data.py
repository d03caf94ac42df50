import numpy as np
import tensorly as tl
from tensorly.datasets import load_indian_pines, load_kinetic
from tensorly.decomposition import tucker

from tlals_core import complete
from tlals_core.support.threads import single_threaded_blas

from networks import hidden_error


def errors(tensor, gaps, share, ranks):
    hidden = ~gaps & (np.random.default_rng(0).random(tensor.shape) < share)
    known = ~(hidden | gaps)
    with single_threaded_blas():
        theirs = tl.tucker_to_tensor(tucker(tensor * known, ranks, mask=known.astype(float)))
    ours = complete(tensor, ~known, ranks=ranks).tensor
    return hidden_error(tensor, ours, hidden), hidden_error(tensor, theirs, hidden)


def test_kinetic_data_with_its_real_gaps():
    data = load_kinetic()
    ours, theirs = errors(data.tensor[:24], data.missing_values_position[:24], 0.5, (6, 5, 5, 6))
    assert ours <= theirs


def test_a_corner_of_indian_pines():
    cube = load_indian_pines().tensor[:40, :40, ::2].astype(float)
    ours, theirs = errors(cube, np.zeros(cube.shape, bool), 0.8, (12, 12, 6))
    assert ours <= theirs
