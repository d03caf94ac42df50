import numpy as np
import pytest
from scipy import ndimage

from tlals_core.imaging.clip_repair.sampling import WINDOW, sampled, spread
from tlals_core.imaging.smooth import doubled, halved

SHAPES = pytest.mark.parametrize("shape", [(1, 1, 1), (2, 9, 2), (21, 16, 3)])


@SHAPES
@pytest.mark.parametrize(("smoothly", "order"), [(False, 1), (True, 3)])
def test_sampling_agrees_with_scipy(shape, smoothly, order):
    rng = np.random.default_rng(0)
    image, places = rng.random(shape), rng.random((2, 50)) * (np.array(shape[:2])[:, None] - 1)
    planes = np.moveaxis(image, 2, 0)
    wanted = [ndimage.map_coordinates(p, places, order=order, mode="reflect") for p in planes]
    values, inside = sampled(image, places, smoothly)
    assert pytest.approx(np.array(wanted), abs=0.03 if min(shape) < 3 else 1e-4) == values.T
    assert inside.all()
    assert not sampled(image, places - 50, smoothly)[1].any()


@SHAPES
def test_spreading_is_a_sum_of_ever_wider_blurs(shape):
    def plainly(values):
        near = ndimage.uniform_filter(values, WINDOW, axes=(0, 1))
        is_last = max(values.shape[:2]) <= 3
        return near if is_last else near + doubled(0.25 * plainly(halved(near)), values.shape)

    values = np.random.default_rng(0).random(shape)
    assert spread(values, 0.25) == pytest.approx(plainly(values), abs=1e-5)
