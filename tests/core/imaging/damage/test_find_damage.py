from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from benchmarks.damage import by_median
from benchmarks.soiling import KINDS, soiled
from tlals_core import InputError, find_damage, inpaint
from tlals_core.imaging.damage import hairs, tiles
from tlals_core.imaging.metrics import psnr

CLEAN = data.astronaut()[:256, 100:356]
SOILED = soiled(CLEAN, KINDS, seed=1)
HARM = ((SOILED.astype(float) - CLEAN) ** 2).sum(axis=2)
FOUND = find_damage(SOILED)


def caught(found, harm=HARM):
    return harm[found].sum() / harm.sum()


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def test_it_finds_most_of_the_damage_and_marks_less_else_than_a_median_filter():
    assert caught(FOUND) > 0.7
    assert FOUND[HARM == 0].sum() < by_median(SOILED, 40)[HARM == 0].sum() / 2
    assert find_damage(CLEAN).mean() < min(0.005, by_median(CLEAN, 40).mean() / 4)


def test_repairing_what_is_found_gains_five_decibels():
    photo = data.rocket()[100:356, 200:456]
    worn = soiled(photo, KINDS, seed=2)
    assert psnr(photo, inpaint(worn, find_damage(worn)).image) > psnr(photo, worn) + 5


def test_dark_damage_too():
    is_dark = SOILED.sum(axis=2) < CLEAN.sum(axis=2)
    assert caught(FOUND, HARM * is_dark) > 0.7


def test_a_fine_scan_with_grain():
    scan = np.asarray(Image.fromarray(SOILED).resize((1024, 1024), Image.Resampling.BICUBIC))
    grain = np.random.default_rng(0).normal(0, 3, (1024, 1024, 1))
    found = find_damage((scan + grain).clip(0, 255).astype(np.uint8))
    assert overlap(found[2::4, 2::4], FOUND) > 0.7


def test_a_sharp_speck_on_a_soft_print():
    scan = np.array(Image.fromarray(CLEAN[:128, :128]).resize((512, 512), Image.Resampling.BICUBIC))
    scan[60:62, 50:52] = 20
    assert find_damage(scan)[60:62, 50:52].all()


def test_glints_text_and_wires_are_spared():
    assert not find_damage(data.astronaut())[92:112, 190:260].any()
    assert not find_damage(data.chelsea())[95:125, 160:185].any()
    assert find_damage(data.page()).mean() < 0.002
    sky = Image.fromarray(data.camera()[:100, 300:]).resize((848, 400))
    for top in (60, 130, 170):
        ImageDraw.Draw(sky).line([(x, top + x / 6 + x**2 / 9000) for x in range(0, 860, 10)], 40, 5)
    assert not find_damage(np.asarray(sky.reduce(4))).any()


def test_whiskers_are_spared_beside_cracks_but_faint_scratches_alone_are_found():
    cat, corner = data.chelsea(), np.s_[190:, :130]
    worn = soiled(cat, ("cracks",), seed=0)
    worn[corner] = cat[corner]
    found = find_damage(worn)
    assert found[(worn.astype(int) - cat).max(axis=2) > 60].mean() > 0.8
    assert found[corner].mean() < 0.02
    scratches = Image.new("L", (640, 640))
    for left in (100, 300, 500):
        ImageDraw.Draw(scratches).line((left, 30, left + 60, 610), 22, 5)
    cover = np.asarray(scratches.reduce(4))
    assert find_damage(data.rocket()[:160, 100:260] + cover[..., None])[cover > 11].mean() > 0.9


def test_loose_hairs_on_a_clean_photo_are_found_and_its_whiskers_spared():
    cat = data.chelsea()
    hairy = soiled(cat, ("hairs",), seed=1)
    harm, found = ((hairy.astype(float) - cat) ** 2).sum(axis=2), find_damage(hairy)
    assert caught(found, harm) > 0.7
    assert found[190:, :130][harm[190:, :130] == 0].mean() < 0.01
    assert not find_damage(cat).any()


def test_more_sensitivity_only_adds_marks():
    marks = [find_damage(SOILED, sensitivity) for sensitivity in (0, 0.3, 0.5, 0.7, 1)]
    assert all((less <= more).all() and less.sum() < more.sum() for less, more in pairwise(marks))


@pytest.mark.parametrize(
    "photo",
    [
        SOILED.astype(np.uint16) * 257,
        SOILED.astype(np.uint16) * 16,
        SOILED / 255,
        SOILED.astype(np.float32) * 40 - 3000,
        SOILED.tolist(),
        np.dstack([SOILED, np.full(FOUND.shape, 255, np.uint8)]),
        np.asarray(Image.fromarray(SOILED).convert("CMYK")),
    ],
    ids=["16 bits", "12 of 16", "unit", "any range", "lists", "RGBA", "CMYK"],
)
def test_every_way_to_store_a_photo_gives_the_same_marks(photo):
    assert overlap(find_damage(photo), FOUND) > 0.93


def test_grey_and_what_cannot_be_seen():
    grey = np.asarray(Image.fromarray(SOILED).convert("L")) / 255
    assert caught(find_damage(grey)) > 0.55
    grey[50:53] = np.nan
    given = grey.copy()
    assert not find_damage(given[..., None])[50:53].any()
    np.testing.assert_array_equal(given, grey)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (33, 2, 3), (40, 40, 2)])
def test_blank_and_tiny_photos(shape):
    for level in (0, 90, 255):
        found = find_damage(np.full(shape, level, np.uint8))
        assert (found.shape, found.dtype, found.any()) == (shape[:2], bool, False)


def test_tiles_leave_no_seams_whatever_the_threads(monkeypatch):
    whole = tiles.odds_of(SOILED, 1)
    monkeypatch.setattr(tiles, "TILE", 96)
    monkeypatch.setattr(hairs, "BAND", 96)
    assert overlap(tiles.odds_of(SOILED, 1) > 0, whole > 0) > 0.93
    assert (find_damage(SOILED, workers=3) == find_damage(SOILED, workers=1)).all()


@pytest.mark.parametrize(
    ("photo", "sensitivity", "cause"),
    [
        (np.zeros(5), 0.5, "H×W"),
        (np.zeros((5, 5, 9)), 0.5, "at most 4 channels"),
        (np.zeros((0, 5)), 0.5, "photo"),
        ("photo.jpg", 0.5, "photo"),
        (CLEAN, 2, "sensitivity must be a number from 0 to 1"),
        (CLEAN, float("nan"), "sensitivity"),
    ],
)
def test_bad_input(photo, sensitivity, cause):
    with pytest.raises(InputError, match=cause):
        find_damage(photo, sensitivity)
