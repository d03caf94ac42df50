import numpy as np
import pytest
import tifffile
from PIL import GifImagePlugin, Image

from tlals_core import InputError
from tlals_core.imaging.clip_files.reader import has_several_frames, open_clip

from clip_makers import animation, make_animation, panning

FRAMES = panning(4)
MARKED = np.zeros((48, 64), bool)
MARKED[9:20, 5:16] = True
SUFFIXES = pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])


@SUFFIXES
@pytest.mark.parametrize("loop", [{}, {"loop": 0}, {"loop": 3}])
def test_unmarked_pixels_timing_and_looping_are_kept(tmp_path, copy, suffix, loop):
    source = make_animation(tmp_path / f"in{suffix}", FRAMES, duration=[30, 120, 30, 900], **loop)
    assert copy(source, tmp_path / f"out{suffix}", MARKED, lossless=True) == ()
    (before, *timing), (after, *kept) = animation(source), animation(tmp_path / f"out{suffix}")
    assert kept == timing
    assert (after[:, ~MARKED] == before[:, ~MARKED]).all()
    assert after[:, MARKED].min() > 150  # A full palette has only the nearest colour to offer.


@SUFFIXES
def test_transparency_that_moves(tmp_path, copy, suffix):
    frames = np.concatenate([FRAMES // 64 * 64, np.full((4, 48, 64, 1), 255, np.uint8)], axis=3)
    for n in range(4):
        frames[n, :, 10 * n : 10 * n + 8] = 0
    copy(make_animation(tmp_path / "in.png", frames), tmp_path / f"out{suffix}")
    copy(tmp_path / f"out{suffix}", tmp_path / "back.png")
    found = animation(tmp_path / "back.png", "RGBA")[0]
    assert (found * (found[..., 3:] > 0) == frames).all()


@SUFFIXES
def test_frames_that_the_repair_made_equal_stay_apart(tmp_path, copy, suffix):
    frames = np.repeat(FRAMES[:1] // 64 * 64, 3, axis=0)
    frames[:, 10, 10] = [[0], [64], [128]]
    copy(make_animation(tmp_path / "in.png", frames), tmp_path / f"out{suffix}", MARKED)
    assert len(animation(tmp_path / f"out{suffix}")[0]) == 3


def test_a_gif_that_builds_up_more_colours_than_a_palette_has(tmp_path, copy):
    frames = np.zeros((3, 30, 20, 3), np.uint8)
    for n in range(3):
        frames[n:, 10 * n : 10 * n + 10, :, n] = np.arange(200).reshape(10, 20)
    copy(make_animation(tmp_path / "in.png", frames), tmp_path / "out.gif", lossless=True)
    assert (animation(tmp_path / "out.gif")[0] == frames).all()


def test_too_many_colours_for_a_gif_get_a_note_or_a_refusal(tmp_path, copy):
    source = make_animation(tmp_path / "in.png", FRAMES)
    with pytest.raises(InputError, match="GIF cannot hold this clip without loss"):
        copy(source, tmp_path / "out.gif", lossless=True)
    assert "so many colours" in copy(source, tmp_path / "out.gif")[0]
    assert np.abs(animation(tmp_path / "out.gif")[0].astype(int) - FRAMES).mean() < 4


def test_a_png_s_still_for_old_viewers_is_no_frame(tmp_path):
    clip = open_clip(make_animation(tmp_path / "in.png", FRAMES, default_image=True))
    assert (np.stack([frame.picture.pixels for frame in clip.frames(0)]) == FRAMES[1:]).all()


def test_an_imagej_stack_keeps_its_bits_and_its_axes(tmp_path, copy):
    stack = FRAMES[..., 1].astype(np.uint16) * 16
    stack[0] //= 8  # A dark frame must not be brightened more than the others.
    about = {"axes": "TYX", "finterval": 0.25}
    tifffile.imwrite(tmp_path / "in.tif", stack, imagej=True, metadata=about)
    clip = open_clip(tmp_path / "in.tif")
    assert (clip.count, clip.first.duration, clip.gain) == (4, 0.25, 16)
    assert copy(tmp_path / "in.tif", tmp_path / "out.tif") == ()
    with tifffile.TiffFile(tmp_path / "out.tif") as out:
        assert (out.asarray() == stack).all()
        assert (out.series[0].axes, out.imagej_metadata["finterval"]) == ("TYX", 0.25)


def test_pages_of_different_sizes_are_refused(tmp_path):
    make_animation(tmp_path / "in.tif", [FRAMES[0], FRAMES[1], FRAMES[2, :30]])
    with pytest.raises(InputError, match="Page 3 is not of the same size"):
        open_clip(tmp_path / "in.tif")


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp", ".tif"])
def test_stills_are_told_from_animations(tmp_path, suffix):
    Image.fromarray(FRAMES[0]).save(tmp_path / f"still{suffix}")
    assert not has_several_frames(tmp_path / f"still{suffix}")
    assert has_several_frames(make_animation(tmp_path / f"moving{suffix}", FRAMES))


def test_a_gif_s_frame_is_cleared_after_frames_that_were_taken_back(tmp_path):
    content = b"GIF89a\x04\0\x01\0\x80\0\0" + bytes([0, 0, 0, 255, 0, 0])
    dot = Image.new("P", (1, 1), 1)
    for left, disposal in enumerate([3, 3, 2, 1]):
        content += b"".join(GifImagePlugin.getdata(dot, (left, 0), disposal=disposal, duration=50))
    shown = [frame.picture.alpha[0] > 0 for frame in open_clip(content + b";").frames(0)]
    assert (shown == np.eye(4, dtype=bool)).all()
