import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

from tlals_app.paths import sample_path
from tlals_core import Diagram, DiagramError, InputError, inpaint
from tlals_core.diagram import PRESETS
from tlals_core.imaging.files import read_image
from tlals_core.imaging.gaps import in_whole_pixels, is_clumped, lookalike_gaps
from tlals_core.imaging.metrics import biharmonic, psnr
from tlals_core.imaging.patches import rounds
from tlals_core.imaging.patches.matching import damage_counts, match, references
from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.imaging.patterns import PATTERNS, hide

from networks import IRREGULAR

PHOTO = read_image(sample_path("coffee.png")).pixels
SMALL = PHOTO[20:73, 60:121]  # 53 x 61, both prime
LAYOUTS = ["patches", "reshape"]


def share_for(kind):
    return 0.5 if kind in ("entries", "pixels") else 0.08


@pytest.mark.parametrize("kind", PATTERNS)
def test_patches_beat_biharmonic_and_their_own_start(kind):
    missing = hide(PHOTO.shape, kind, share_for(kind))
    assert missing.mean() == pytest.approx(share_for(kind), abs=0.02)
    result = inpaint(PHOTO, missing)
    others = psnr(PHOTO, biharmonic(PHOTO, missing)), psnr(PHOTO, result.start)
    assert psnr(PHOTO, result.image) > max(others) + 0.7


@pytest.mark.parametrize("kind", PRESETS)
def test_every_preset_works_on_patches(kind):
    missing = hide(PHOTO.shape, "entries", 0.5)
    grouped = inpaint(PHOTO, missing, diagram=kind, effort="fast")
    assert psnr(PHOTO, grouped.image) > psnr(PHOTO, biharmonic(PHOTO, missing)) + 4
    assert grouped.diagram.kind == PRESETS[kind]


def test_the_drawn_diagram_is_what_patches_fit():
    missing = hide(SMALL.shape, "pixels", 0.5)
    narrow, wide = (
        inpaint(SMALL, missing, diagram=Diagram.preset("tt", (16, 6, 6, 3), (16, bond, 3)))
        for bond in (1, 12)
    )
    assert psnr(SMALL, wide.image) > psnr(SMALL, narrow.image) + 1
    assert inpaint(SMALL, missing, diagram=IRREGULAR).diagram == IRREGULAR


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("dtype", "gain", "offset"),
    [
        ("uint16", 257, 0),
        (">u2", 16, 0),
        ("int16", 100, -9000),
        ("float32", 1 / 255, 0),
        ("float64", 1e-4, 1e6),
    ],
)
def test_any_type_and_range_gives_the_same_picture(layout, dtype, gain, offset):
    missing = hide(SMALL.shape, "pixels", 0.4)
    options = {"layout": layout, "diagram": "tucker"}
    image = (SMALL.astype(float) * gain + offset).astype(dtype)
    result = inpaint(image, missing[..., 0], **options).image
    assert result.dtype == image.dtype
    assert (result[~missing] == image[~missing]).all()
    assert psnr(inpaint(SMALL, missing, **options).image, (result - offset) / gain) > 45


@pytest.mark.parametrize("layout", LAYOUTS)
def test_hidden_values_are_never_read_and_inputs_never_written(layout):
    image, missing = SMALL / 255, hide(SMALL.shape, "blocks", 0.1)
    missing[10:40, 10:40] = True
    image.flags.writeable = missing.flags.writeable = False
    with_nan = inpaint(np.where(missing, np.nan, image), layout=layout)
    assert (inpaint(image, missing, layout=layout).image == with_nan.image).all()


@given(
    st.tuples(st.integers(1, 24), st.integers(1, 24), st.sampled_from([0, 1, 2, 3, 4])),
    st.sampled_from(LAYOUTS),
    st.sampled_from([None, *PRESETS]),
    st.sampled_from([0.05, 0.5, 0.98]),
    st.booleans(),
)
def test_any_small_image_is_filled_within_its_range(shape, layout, diagram, share, is_flat):
    shape, rng = shape if shape[2] else shape[:2], np.random.default_rng(0)
    image, missing = 3 + rng.random(shape) * (not is_flat), rng.random(shape) < share
    missing.flat[0] = False
    result = inpaint(image, missing, layout=layout, diagram=diagram, effort="fast").image
    assert result.shape == shape
    assert (result[~missing] == image[~missing]).all()
    assert image[~missing].min() <= result.min() <= result.max() <= image[~missing].max()


def test_the_result_does_not_depend_on_the_workers():
    missing = hide(PHOTO.shape, "entries", 0.5)
    one, three = (inpaint(PHOTO / 255, missing, effort="fast", workers=n).image for n in (1, 3))
    assert (one == three).all()


def test_work_follows_the_damage(monkeypatch):
    counts = []

    def counting(image, missing, corners, *rest):
        counts[-1] += len(corners)
        return match(image, missing, corners, *rest)

    monkeypatch.setattr(rounds, "match", counting)
    for image in (PHOTO, np.tile(PHOTO, (3, 3, 1))):
        counts.append(0)
        missing = np.zeros(image.shape[:2], bool)
        missing[50:53, 40:90] = True
        inpaint(image, missing, workers=1)
    assert 0 < counts[0] == counts[1] < 400


def test_wide_holes_are_no_worse_than_biharmonic():
    gains = []
    for photo in (data.chelsea()[:200, 100:300], data.astronaut()[150:350, 100:300]):
        for hole in (np.s_[70:118, 70:118], np.s_[50:146, 50:146], np.s_[:48, 152:], np.s_[90:114]):
            missing = np.zeros(photo.shape, bool)
            missing[hole] = True
            filled = inpaint(photo, missing, texture=False).image
            gains.append(psnr(photo, filled) - psnr(photo, biharmonic(photo, missing)))
    assert np.mean(gains) > 0.3
    assert np.median(gains) > 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_callback_sees_images_and_can_stop(layout):
    seen = []

    def watch(progress):
        seen.append(progress.estimate())
        return progress.iteration == 2

    result = inpaint(SMALL, hide(SMALL.shape, "pixels", 0.5), layout=layout, callback=watch)
    assert (result.stop_reason, len(result.residuals), len(seen)) == ("stopped", 2, 2)
    assert any((result.image == image).all() for image in seen)


def test_a_long_round_reports_and_stops_part_way(monkeypatch):
    monkeypatch.setattr(rounds, "BATCHES_PER_REPORT", 2)
    missing, fractions = hide(PHOTO.shape, "pixels", 0.5), []
    inpaint(PHOTO, missing, effort="fast", callback=lambda p: fractions.append(p.fraction))
    assert len(fractions) > 12
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    stopped = inpaint(PHOTO, missing, callback=lambda _: True)
    assert (stopped.image == stopped.start).all()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_empty_and_full_masks(layout):
    result = inpaint(SMALL, np.zeros(SMALL.shape[:2], bool), layout=layout)
    assert (result.image == SMALL).all()
    assert "Nothing is marked" in result.message
    with pytest.raises(InputError, match="Every value is missing"):
        inpaint(SMALL, np.ones(SMALL.shape[:2], bool), layout=layout)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": np.ones((3, 40, 40))}, "at most 16 channels"),
        ({"missing": np.zeros((61, 53), bool)}, "mask is 61×53"),
        ({"effort": "max"}, "fast, balanced, best"),
        ({"shape": "53x61x3"}, "only to the reshape layout"),
        ({"layout": "reshape", "shape": "7x7x3"}, "does not fit.*9×6×9×7×3"),
        ({"layout": "reshape", "shape": "7 by 7"}, "whole numbers"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        inpaint(**{"image": SMALL} | arguments)


def test_a_diagram_too_large_for_patches_is_refused():
    with pytest.raises(DiagramError, match="Lower the bond"):
        inpaint(SMALL, diagram=Diagram.preset("tr", (20, 6, 6, 3), 60))


def test_matching_agrees_with_brute_force():
    image, missing = (
        np.random.default_rng(0).random((20, 25, 3), np.float32),
        np.zeros((20, 25, 3), bool),
    )
    recipe = Recipe((12, 4, 3, 3), 6, 6, stride=3, radius=5, rounds=1, noise=(0.1, 0.1))
    found = match(image[None], missing[None], np.array([8 * 25 + 10]), recipe)[0]
    places = [(y, x) for y in range(3, 14) for x in range(5, 16)]
    places.sort(key=lambda p: ((image[p[0] :, p[1] :][:4, :3] - image[8:12, 10:13]) ** 2).sum())
    assert [divmod(corner, 25) for corner in found] == places[:12]


@pytest.mark.parametrize("turn", range(6))
def test_the_references_cover_every_damaged_pixel(turn):
    damaged = np.random.default_rng(turn).random((41, 37)) < 0.02
    left = damaged.copy()
    for corner in references(damage_counts(damaged[None], (6, 6)), (6, 6), 6, turn):
        y, x = divmod(corner, 37)
        assert damaged[y : y + 6, x : x + 6].any()
        left[y : y + 6, x : x + 6] = False
    assert not left.any()


@pytest.mark.parametrize("kind", PATTERNS)
def test_held_back_values_look_like_the_gaps(kind):
    missing = hide(PHOTO.shape, kind, share_for(kind))
    held = lookalike_gaps(missing, 0.05, np.random.default_rng(1))
    assert held.sum() / (~missing).sum() == pytest.approx(0.05, abs=0.02)
    assert not (held & missing).any()
    assert is_clumped(held) == is_clumped(missing) == (kind not in ("entries", "pixels"))
    assert in_whole_pixels(held) == (kind != "entries")


def test_a_mask_from_pillow_whose_true_is_255():
    missing = hide(SMALL.shape, "scratches", 0.1)
    odd = (missing * np.uint8(255)).view(bool)
    assert (inpaint(SMALL, odd).image == inpaint(SMALL, missing).image).all()
    assert (biharmonic(SMALL, odd) == biharmonic(SMALL, missing)).all()
