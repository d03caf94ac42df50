import tracemalloc

import numpy as np
import pytest
from skimage import data

from tlals_core import InputError, inpaint
from tlals_core.imaging import excerpt
from tlals_core.imaging.metrics import psnr
from tlals_core.imaging.patches import rounds
from tlals_core.imaging.patches.recipe import EFFORTS
from tlals_core.imaging.patterns import hide

PHOTO = np.pad(data.coffee(), [(0, 800), (0, 900), (0, 0)], "symmetric")


def marked(*boxes):
    missing = np.zeros(PHOTO.shape[:2], bool)
    for box in boxes:
        missing[box] = True
    return missing


SCRATCHES = marked(np.s_[200:204, 150:260], np.s_[900:1000, 1100:1103], np.s_[-3:, -40:])


def test_scratches_far_apart_are_repaired_as_well_as_in_the_whole_photo(monkeypatch):
    damaged, seen = PHOTO * ~SCRATCHES[..., None], []
    result = inpaint(damaged, SCRATCHES, callback=lambda progress: seen.append(progress.estimate()))
    assert (seen[-1] == result.image).all()
    assert (result.image[~SCRATCHES] == PHOTO[~SCRATCHES]).all()
    assert result.start.shape == result.model_image.shape == PHOTO.shape
    assert not damaged[SCRATCHES].any()
    monkeypatch.setattr(excerpt, "SMALLEST", np.inf)
    assert psnr(PHOTO, result.image) > psnr(PHOTO, inpaint(damaged, SCRATCHES).image) - 0.7


def test_memory_follows_the_damage_but_for_the_three_images_returned():
    inpaint(PHOTO, SCRATCHES, workers=1)
    tracemalloc.start()
    inpaint(PHOTO, SCRATCHES, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4.5 * PHOTO.nbytes


def test_a_guide_keeps_its_place():
    photo = np.full((1200, 1500), 200.0)
    photo[700:, 998:1002] = 50
    photo[680:760, 960:1040] = np.nan
    image = inpaint(photo, guides=[[(900, 1001), (700, 1001)]], effort="fast").image
    assert image[705:760, 1000].max() < 90


def test_a_bad_value_far_from_the_damage_is_still_refused():
    photo = PHOTO.astype(np.float32)
    photo[600, 700, 1] = np.inf
    with pytest.raises(InputError, match=r"\(600, 700, 1\)"):
        inpaint(photo, SCRATCHES)


def test_calm_patches_wait_at_little_cost_in_quality(monkeypatch):
    photo = data.coffee()[:200, 200:500]
    missing = hide(photo.shape, "scratches", 0.05)
    waiting = inpaint(photo, missing).image
    monkeypatch.setattr(rounds, "busy", lambda clip, corners, *_: corners)
    all_at_once = inpaint(photo, missing).image
    assert (waiting != all_at_once).any()
    assert psnr(photo, waiting) > psnr(photo, all_at_once) - 0.5


def test_more_effort_does_not_carry_a_guess_too_far_into_a_corner():
    corner = np.zeros((128, 128), bool)
    corner[:64, -64:] = True
    photo = data.astronaut()[128:256, 256:384]
    fast, *longer = (inpaint(photo, corner, effort=e, texture=False).image for e in EFFORTS)
    assert min(psnr(photo, image) for image in longer) > psnr(photo, fast) - 0.1
