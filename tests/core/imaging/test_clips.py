from itertools import count, islice, repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

from tlals_core import InputError, inpaint, inpaint_frames
from tlals_core.imaging.clip_repair import carry, fit, halving, streaming
from tlals_core.imaging.metrics import flicker, psnr

FAST = {"effort": "fast"}
LOGO = np.zeros((48, 64), bool)
LOGO[14:34, 22:42] = True


def filmed(photo, speed, frames=8):
    clip = np.array([photo[100:148, 150 + speed * at :][:, :64] for at in range(frames)])
    noise = np.random.default_rng(0).normal(0, 1, clip.shape)
    return np.clip(clip + noise, 0, 255).astype(np.uint8)


PAN, STILL = filmed(data.astronaut(), 3), filmed(data.chelsea(), 0, frames=14)


def frame_by_frame(clip, missing):
    return np.array([inpaint(*pair, **FAST).image for pair in zip(clip, missing, strict=True)])


def marked(clip, *where):
    missing = np.zeros(clip.shape[:3], bool)
    for place in where:
        missing[place] = True
    return missing


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(streaming, "MOST_FRAMES", 8)


def test_neighbouring_frames_help_with_scattered_gaps():
    missing = np.random.default_rng(0).random(PAN.shape[:3]) < 0.8
    together, alone = inpaint(PAN, missing, **FAST).image, frame_by_frame(PAN, missing)
    assert psnr(PAN, together) > psnr(PAN, alone) + 2
    assert flicker(PAN, together, missing) < 0.8 * flicker(PAN, alone, missing)
    assert (together[~missing] == PAN[~missing]).all()


def test_what_passes_behind_a_logo_is_recovered():
    filled = inpaint(PAN, LOGO, **FAST).image
    assert psnr(PAN[:, LOGO], filled[:, LOGO]) > 32


def test_a_logo_on_a_still_scene_gets_one_steady_texture(short_windows):
    missing = marked(STILL, np.s_[:, LOGO])
    result = inpaint(STILL, LOGO, **FAST)
    assert result.textured
    for filled in (result.image, np.array([*inpaint_frames(zip(STILL, repeat(LOGO)), **FAST)])):
        # The noise alone changes by 1.4.
        assert max(flicker(STILL[at:][:2], filled[at:][:2], missing[:2]) for at in range(13)) < 2.5


def test_dropped_frames_follow_the_motion():
    filled = inpaint(PAN, marked(PAN, 2, 5, 6), **FAST).image
    faded = (PAN[1].astype(float) + PAN[3]) / 2
    assert min(psnr(PAN[at], filled[at]) for at in (2, 5, 6)) > psnr(PAN[2], faded) + 8


def test_nothing_leaks_across_a_cut():
    # The hole's rim is the same in both shots, so only the cut itself gives them away.
    red, blue = PAN[:4] // 2 + np.uint8([120, 0, 0]), STILL[:4] // np.uint8([8, 2, 1])
    red[:, 8:40, 16:48] = blue[:, 8:40, 16:48] = 90
    red[:, LOGO] = (255, 0, 0)
    clip = np.concatenate([red, blue])
    filled = inpaint(clip, marked(clip, np.s_[4:, LOGO]), texture=False, **FAST).image
    assert filled[4:, LOGO, 0].max() < 130
    held = inpaint(clip, marked(clip, 4), **FAST).image[4]
    assert psnr(clip[3], held) > 40


def test_hidden_values_are_never_read_and_the_workers_change_nothing():
    clip, missing = PAN / 255, marked(PAN, 3, np.s_[:, 20:24], np.s_[5, LOGO])
    clip.flags.writeable = missing.flags.writeable = False
    with_nan = inpaint(np.where(missing[..., None], np.nan, clip), workers=1, **FAST)
    assert (inpaint(clip, missing, workers=3, **FAST).image == with_nan.image).all()


@settings(max_examples=25)
@given(
    st.tuples(st.integers(1, 5), st.integers(1, 14), st.integers(1, 14), st.sampled_from([1, 3])),
    st.sampled_from([(0, 1, 1, 0), (1, 1, 1, 0), (1, 1, 1, 1), (1, 0, 0, 0), (1, 1, 0, 0)]),
    st.sampled_from([0.1, 0.5, 0.97]),
)
def test_any_small_clip_is_filled_within_its_range(shape, varies, share):
    rng = np.random.default_rng(0)
    clip, missing = 3 + rng.random(shape), rng.random(np.where(varies, shape, 1)) < share
    missing.flat[0] = False
    missing = np.broadcast_to(missing, shape)
    filled = inpaint(clip, missing, **FAST).image
    assert (filled[~missing] == clip[~missing]).all()
    assert clip[~missing].min() <= filled.min() <= filled.max() <= clip[~missing].max()


def test_progress_rises_to_one_and_can_stop_a_clip():
    fractions, missing = [], marked(PAN, np.s_[:, 20:24])
    inpaint(PAN, missing, callback=lambda p: fractions.append(p.fraction), **FAST)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    for share in (0, 0.2, 0.5):
        result = inpaint(PAN, missing, callback=lambda p, share=share: p.fraction > share, **FAST)
        assert result.stop_reason == "stopped"
    assert not [*inpaint_frames(zip(PAN, missing, strict=True), callback=lambda _: True)]


def test_marks_far_apart_are_all_repaired_under_one_progress():
    clip = np.array([data.astronaut()[100:140, 3 * at :][:, :400] for at in range(4)])
    places = np.s_[:, 10:14, 20:40], np.s_[1:3, 20:26, 360:380]
    known, fractions = np.where(marked(clip, *places)[..., None], np.nan, clip), []
    filled = inpaint(known, callback=lambda p: fractions.append(p.fraction), **FAST).image
    assert min(psnr(clip[place], filled[place]) for place in places) > 30
    assert fractions == sorted(fractions)
    assert fractions.index(1) == len(fractions) - 1
    stopped = inpaint(known, callback=lambda p: p.estimate().shape == clip.shape, **FAST)
    assert stopped.stop_reason == "stopped"
    assert np.isfinite(stopped.image).all()


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 14])
def test_a_stream_gives_back_each_frame_in_order(short_windows, length):
    buffer, missing = np.empty((12, 12), np.uint16), np.eye(12, dtype=bool)

    def pairs():
        for at in range(length):
            buffer[:] = np.where(missing, 0, 1000 + at)
            yield buffer, missing

    frames = [*inpaint_frames(pairs(), **FAST)]
    assert [(frame.shape, frame.dtype) for frame in frames] == [(buffer.shape, "uint16")] * length
    assert [round(frame[missing].mean()) for frame in frames] == [*range(1000, 1000 + length)]


def test_an_endless_stream_is_read_only_a_window_ahead():
    numbers = count()
    pairs = ((PAN[0, :12, :12], np.eye(12, dtype=bool)) for _ in numbers)
    assert len([*islice(inpaint_frames(pairs, **FAST), 21)]) == 21
    assert next(numbers) <= 20 + 24


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ((PAN[0, 1:], LOGO[1:]), "Frame 2: It is 47×64×3 uint8, but the first is 48×64×3 uint8"),
        ((PAN[0], LOGO.T), "Frame 2: The mask is 64×48"),
        (PAN[0], "Frame 2: Give each frame with its mask"),
    ],
)
def test_a_bad_frame_is_named(second, message):
    with pytest.raises(InputError, match=message):
        list(inpaint_frames([(PAN[0], LOGO), second]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"layout": "reshape"}, "patches layout takes a clip"),
        ({"missing": np.zeros((7, 48, 64), bool)}, "mask is 7×48×64"),
        ({"image": PAN[..., 0]}, "C = 1 if it is grey"),
    ],
)
def test_bad_arguments_for_a_clip_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        inpaint(**{"image": PAN} | arguments)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_large_marks_are_refined_at_half_the_scale_and_no_worse(monkeypatch, dtype):
    missing = marked(PAN, np.s_[:, 15:27, 9:54], np.s_[2, 35:37, 30:32])

    def filled():
        known = np.where(missing[..., None], 0, PAN).astype(dtype)
        return np.array([*inpaint_frames(zip(known, missing, strict=True), **FAST)])

    usual = filled()
    monkeypatch.setattr(fit, "LARGE", 0)
    monkeypatch.setattr(carry, "LARGE", 0)
    large = filled()
    assert (large[~missing] == PAN[~missing]).all()
    assert (large != usual).any()
    scores = [psnr(PAN[missing], clip[missing].astype(np.uint8)) for clip in (large, usual)]
    assert scores[0] > scores[1] - 1.5


def test_a_box_is_filled_at_half_the_scale_from_its_surroundings_alone():
    box, letters = np.zeros((2, 61, 81), bool)
    box[9:50, 11:70] = letters[9:50:2] = True
    assert halving.is_solid(box)
    assert not halving.is_solid(letters)
    image = np.dstack([np.where(box, 9, 0.5)] * 3).astype(np.float32)
    filled = halving.filled_at_half(image, box, lambda *known: inpaint(*known, **FAST).image)
    assert filled == pytest.approx(0.5, abs=1e-3)


def test_subtitles_in_full_hd_get_a_shorter_window_than_a_logo():
    def read_ahead(place):
        mask, read = np.zeros((1080, 1920), bool), count()
        mask[place] = True
        pairs = ((np.zeros(mask.shape, np.uint8), mask) for _ in read)
        list(inpaint_frames(pairs, callback=lambda _: True))
        return next(read)

    assert read_ahead(np.s_[1000:1002, 400:1500]) == 15
    assert read_ahead(np.s_[60:62, 1660:1860]) == 24
