from fractions import Fraction

import av
import numpy as np
import pytest

from tlals_core import InputError
from tlals_core.imaging.clip_files.reader import open_clip

from clip_makers import (
    animation,
    make_animation,
    make_movie,
    movie_frames,
    movie_pixels,
    panning,
    sound_packets,
)

FRAMES = panning()
UNEVEN = [0, 40, 60, 200, 240, 500]
MARKED = np.zeros((48, 64), bool)
MARKED[9:20, 5:16] = True  # off the grid of the colour samples
SUFFIXES = pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv", ".webm"])


def times(path):
    return [round(frame.time, 3) for frame in movie_frames(path)]


@SUFFIXES
def test_timing_rotation_sound_and_tags_are_kept(tmp_path, copy, suffix):
    source, out = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    tags = {"colorspace": 1, "color_primaries": 1, "color_trc": 1, "color_range": 1}
    make_movie(source, FRAMES, times=UNEVEN, sound=True, turn=(-90, False), **tags)
    assert "compressed again" in copy(source, out)[0]
    assert times(out) == times(source)
    assert sound_packets(out) == sound_packets(source)
    frame = movie_frames(out)[0]
    assert (frame.rotation, {name: getattr(frame, name) for name in tags}) == (-90, tags)
    with av.open(str(out)) as new, av.open(str(source)) as old:
        assert new.duration == pytest.approx(old.duration, abs=20_000)
        assert new.metadata["title"] == "A title"
    change = movie_pixels(out).astype(int) - movie_pixels(source)
    assert abs(change.mean()) < 0.3
    assert np.abs(change).mean() < 3


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
@pytest.mark.parametrize("mirrored", [False, True])
def test_frames_are_upright_and_marks_go_back_with_them(tmp_path, copy, degrees, mirrored):
    source = make_movie(tmp_path / "in.mp4", FRAMES[:2], turn=(degrees, mirrored))

    def as_shown(pixels):
        return np.rot90(pixels, degrees // 90)[:, :: -1 if mirrored else 1]

    upright = open_clip(source).first.picture.pixels
    assert np.abs(upright.astype(int) - as_shown(FRAMES[0])).mean() < 8
    copy(source, tmp_path / "out.mp4", as_shown(MARKED), lossless=True)
    changed = (movie_pixels(tmp_path / "out.mp4") != movie_pixels(source)).any(axis=(0, 3))
    assert (changed == MARKED).all()


@pytest.mark.parametrize(
    ("suffix", "codec", "planes"),
    [
        (".mp4", "libx264", "yuvj420p"),
        (".mov", "libx264", "yuv422p"),
        (".mkv", "libx264", "yuv420p"),
        (".webm", "libvpx-vp9", "yuv420p"),
        (".mp4", "libx264rgb", "rgb24"),
        (".mkv", "ffv1", "bgra"),
        (".mkv", "ffv1", "gray"),
    ],
)
def test_lossless_changes_no_unmarked_pixel(tmp_path, copy, suffix, codec, planes):
    source, out = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    make_movie(source, FRAMES, codec=codec, planes=planes)
    assert copy(source, out, MARKED, lossless=True) == ()
    before, after = movie_pixels(source), movie_pixels(out)
    assert (after[:, ~MARKED] == before[:, ~MARKED]).all()
    assert after[:, 10:20, 6:16].min() > 240


def test_ten_bits_stay_ten_bits(tmp_path, copy):
    source = make_movie(tmp_path / "in.mp4", panning(3, 64), planes="yuv420p10le", color_trc=18)
    assert open_clip(source).first.picture.pixels.dtype == np.uint16
    marked = np.pad(MARKED, [(0, 16), (0, 0)])
    for name, lossless in (("lossy.mp4", False), ("exact.mkv", True)):
        copy(source, tmp_path / name, marked, lossless=lossless)
        frame = movie_frames(tmp_path / name)[0]
        assert (frame.format.name, frame.color_trc) == ("yuv420p10le", 18)
    before, after = (movie_pixels(path, "rgb48le") for path in (source, tmp_path / "exact.mkv"))
    assert (after[:, 30:] == before[:, 30:]).all()
    with pytest.raises(InputError, match=r"WEBM cannot hold this clip without loss: write a \.mkv"):
        copy(source, tmp_path / "exact.webm", lossless=True)


@pytest.mark.parametrize(
    ("old", "new", "codec"), [(".mp4", ".webm", "Opus"), (".webm", ".mov", "AAC")]
)
def test_sound_is_converted_where_it_must_be(tmp_path, copy, old, new, codec):
    source, out = make_movie(tmp_path / f"in{old}", panning(12), sound=True), tmp_path / f"out{new}"
    assert f"it is now {codec}" in copy(source, out)[-1]
    with av.open(str(out)) as container:
        sound = np.hstack([frame.to_ndarray() for frame in container.decode(audio=0)])
    assert sound.size / 48_000 == pytest.approx(0.48, abs=0.06)
    assert sound.std() == pytest.approx(0.35, abs=0.05)


def test_between_movies_and_animations_at_an_odd_size(tmp_path, copy):
    frames = panning(3, 33, 47)
    source = make_animation(tmp_path / "in.png", frames, duration=[50, 200, 70])
    copy(source, tmp_path / "lossy.mp4")
    assert np.abs(movie_pixels(tmp_path / "lossy.mp4").astype(int) - frames).mean() < 4
    copy(source, tmp_path / "exact.mp4", lossless=True)
    copy(tmp_path / "exact.mp4", tmp_path / "back.webp")
    pixels, durations, _ = animation(tmp_path / "back.webp")
    assert (pixels == frames).all()
    assert durations == [50, 200, 70]
    loud = make_movie(tmp_path / "loud.mp4", FRAMES, sound=True)
    assert copy(loud, tmp_path / "mute.png") == (
        "PNG cannot hold the clip's sound.",
        "Not kept: the clip's tags (title).",
    )


@SUFFIXES
def test_pixels_that_are_not_square_stay_so(tmp_path, copy, suffix):
    source = make_movie(tmp_path / "in.mp4", FRAMES, sample_aspect_ratio=Fraction(3, 2))
    notes = copy(source, tmp_path / f"out{suffix}")
    with av.open(str(tmp_path / f"out{suffix}")) as container:
        assert container.streams.video[0].sample_aspect_ratio == Fraction(3, 2)
    assert "aspect ratio" not in notes[-1]
