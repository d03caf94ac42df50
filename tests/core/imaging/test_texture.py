import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

from tlals_core import inpaint
from tlals_core.imaging.gaps import eroded
from tlals_core.imaging.metrics import structure_score, texture_error
from tlals_core.imaging.texture.holes import sites

GRASS = data.grass()[:128, :128]
WOOD = data.coffee()[240:368, 470:598]


def marked(*boxes, shape=(128, 128)):
    missing = np.zeros(shape, bool)
    for box in boxes:
        missing[box] = True
    return missing


MIDDLE = marked(np.s_[44:84, 44:84])


@pytest.mark.parametrize(
    ("image", "box"),
    [
        (WOOD, np.s_[44:84, 44:84]),
        (GRASS, np.s_[-45:, -45:]),
        (GRASS.astype(np.uint16) * 257, np.s_[:35, 40:90]),
        (WOOD.astype(np.float32) / 255, np.s_[50:80]),
        (np.dstack([255 - WOOD, WOOD[..., 0] // 4]), np.s_[44:84, 44:84]),
    ],
    ids=["colour", "grey corner", "16-bit edge", "float band", "CMYK"],
)
def test_a_wide_hole_gets_texture_and_keeps_its_structure(image, box):
    hole = marked(box)
    plain, textured = (inpaint(image, hole, texture=on, effort="fast") for on in (False, True))
    assert (plain.textured, textured.textured) == (False, True)
    assert textured.image.dtype == image.dtype
    assert (textured.image[~hole] == image[~hole]).all()
    assert (
        texture_error(image, textured.image, hole) < 0.4 < texture_error(image, plain.image, hole)
    )
    before, after = (structure_score(image, result.image, hole) for result in (plain, textured))
    assert after > before - 2


def test_the_seed_decides_the_fill_and_the_workers_do_not():
    first, again, other = (
        inpaint(GRASS, MIDDLE, seed=seed, workers=workers, effort="fast").image.astype(int)
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    assert (first == again).all()
    assert np.abs(first - other)[MIDDLE].mean() > 0.3 * GRASS.std()


def test_an_edge_continues_and_a_gradient_shows_no_seam():
    y, x = np.mgrid[:128, :128]
    scene = 60 + 0.3 * x + 100 * (y > 60) + np.random.default_rng(0).normal(0, 1, y.shape)
    error = ndimage.uniform_filter(inpaint(scene, MIDDLE).image - scene, (1, 5))
    assert np.abs(error).max() < 20
    assert np.abs(error[[44, 83]]).max() < 4


def test_a_scratch_that_leads_into_a_hole_keeps_the_estimate():
    missing = MIDDLE | marked(np.s_[62:66])
    plain, textured = (inpaint(GRASS, missing, texture=on).image for on in (False, True))
    assert (plain[:, :32] == textured[:, :32]).all()
    assert (plain != textured)[MIDDLE].mean() > 0.9


def test_two_overlapping_blocks_are_not_a_wide_hole():
    for down, across in np.ndindex(8, 8):
        blocks = marked(np.s_[:16, :16], np.s_[down : down + 16, across : across + 16])
        assert not sites(blocks[..., None])
        assert not sites(np.roll(blocks, (40, 40), (0, 1))[..., None])
    assert sites(marked(np.s_[40:59, 40:59])[..., None])


@pytest.mark.parametrize(
    "missing",
    [MIDDLE | (np.random.default_rng(0).random(MIDDLE.shape) < 0.9), marked(np.s_[4:-4, 4:-4])],
    ids=["sparse", "only a border"],
)
def test_no_texture_where_there_is_none_to_borrow(missing):
    assert not inpaint(GRASS, missing, effort="fast").textured


def test_holes_of_different_sizes_are_all_filled():
    photo = data.grass()[:150, :500]
    boxes = np.s_[30:110, 20:100], np.s_[60:84, 120:144], np.s_[60:84, 460:484]
    filled = inpaint(photo, marked(*boxes, shape=photo.shape), effort="fast").image
    assert all(filled[box].std() > 0.6 * photo[box].std() for box in boxes)


def test_progress_runs_through_the_texture_and_can_stop_it():
    fractions = []
    inpaint(GRASS, MIDDLE, effort="fast", callback=lambda p: fractions.append(p.fraction))
    assert fractions == sorted(fractions)
    assert fractions.index(1) == len(fractions) - 1
    stopped = inpaint(GRASS, MIDDLE, effort="fast", callback=lambda p: p.fraction > 0.7)
    assert (stopped.stop_reason, stopped.textured) == ("stopped", False)
    assert (stopped.image == inpaint(GRASS, MIDDLE, effort="fast", texture=False).image).all()


@given(st.integers(1, 9), st.integers(1, 9), st.booleans())
def test_erosion_agrees_with_scipy(height, width, outside):
    plane = np.random.default_rng(0).random((7, 30)) < 0.95
    expected = ndimage.minimum_filter(plane, (height, width), mode="constant", cval=outside)
    assert (eroded(plane, (height, width), outside=outside) == expected).all()
