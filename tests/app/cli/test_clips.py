import json
import weakref
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tlals_app.cli import clips
from tlals_core.imaging.files import read_image

from clip_makers import (
    animation,
    make_animation,
    make_movie,
    movie_frames,
    movie_pixels,
    panning,
    sound_packets,
)

CLEAN = panning(5)
LOGO = np.zeros((48, 64), bool)
LOGO[21:28, 31:38] = True
BRANDED = np.where(LOGO[..., None], np.uint8([0, 255, 0]), CLEAN)


@pytest.fixture(autouse=True)
def the_logo(tlals):
    Image.fromarray(LOGO).save("logo.png")


def error(frames, where=LOGO):
    return np.abs(frames.astype(int) - CLEAN)[..., where, :].mean()


@pytest.mark.parametrize("suffix", [".mp4", ".webm"])
def test_a_logo_leaves_a_movie_and_the_sound_stays(tlals, suffix):
    source = make_movie(Path(f"clip{suffix}"), BRANDED, sound=True)
    record = json.loads(tlals(f"inpaint {source} --mask logo.png --grow 2 --json").out)
    assert (record["output"], record["frames"]) == (f"clip-repaired{suffix}", 5)
    assert error(movie_pixels(record["output"])) < error(BRANDED) / 5
    assert sound_packets(record["output"]) == sound_packets(source)


def test_lossless_on_a_portrait_movie_with_an_upright_mask(tlals):
    make_movie(Path("phone.mov"), BRANDED, turn=(-90, False))
    Image.fromarray(np.rot90(LOGO, -1)).save("upright.png")
    assert tlals("inpaint phone.mov --mask upright.png --lossless").err == ""
    changed = movie_pixels("phone-repaired.mkv") != movie_pixels("phone.mov")
    assert (changed.any(axis=(0, 3)) == LOGO).all()
    assert movie_frames("phone-repaired.mkv")[0].rotation == -90


def test_an_animation_is_a_still_until_frames_is_given(tlals):
    make_animation(Path("a.png"), BRANDED, duration=70)
    assert "--frames repairs them all" in tlals("inpaint a.png --mask logo.png -o still.png").err
    assert len(animation("still.png")[0]) == 1
    tlals("inpaint a.png --mask logo.png --frames")
    pixels, durations, _ = animation("a-repaired.png")
    assert (error(pixels, ~LOGO), durations) == (0, [70] * 5)
    assert error(pixels) < error(BRANDED) / 5


def test_a_mask_for_each_frame_by_colour_from_a_clip_and_from_a_folder(tlals):
    masks = np.stack([np.roll(LOGO, 5 * n, axis=1) for n in range(5)])
    masks[2] = False
    make_animation(Path("a.webp"), np.where(masks[..., None], np.uint8([0, 255, 0]), CLEAN))
    tlals("inpaint a.webp --frames --colour lime --save-mask -o one.webp")
    assert (animation("one_mask.png", "1")[0] == masks).all()
    Path("masks").mkdir()
    for n, mask in enumerate(masks, 8):
        Image.fromarray(mask).save(f"masks/{n}.png")
    for name in ("one_mask.png", "masks"):
        tlals(f"inpaint a.webp --frames --mask {name} -o two.webp --force")
        assert Path("two.webp").read_bytes() == Path("one.webp").read_bytes()


def test_a_float_stack_whose_gaps_come_late(tlals):
    stack = CLEAN[..., 0].astype(np.float32) - 50.5
    stack[3, LOGO] = np.nan
    tifffile.imwrite("stack.tif", stack)
    tlals("inpaint stack.tif --frames")
    filled = tifffile.imread("stack-repaired.tif")
    assert (filled == stack)[np.isfinite(stack)].all()
    assert np.abs(filled[3] + 50.5 - CLEAN[3, ..., 0])[LOGO].mean() < 15


def test_a_folder_s_movies_are_left_alone_without_frames(tlals):
    Path("in").mkdir()
    make_movie(Path("in/a.mp4"), BRANDED[:2])
    Image.fromarray(BRANDED[0]).save("in/b.jpg")
    assert tlals("inpaint in --mask logo.png -o out").out.endswith("\n1 repaired\n")
    said = tlals("inpaint in --mask logo.png -o out --frames --skip-existing").out
    assert said.endswith("\n1 repaired, 1 skipped\n")
    assert (len(movie_frames("out/a.mp4")), read_image("out/b.png").pixels.ndim) == (2, 3)


def test_only_a_window_of_frames_is_ever_held(tlals, monkeypatch):
    alive, most, repair = weakref.WeakSet(), [], clips.repair_frames

    def watched(marked, **options):
        def counted():
            for frame, mask in marked:
                alive.add(frame)
                most.append(len(alive))
                yield frame, mask

        return repair(counted(), **options)

    monkeypatch.setattr(clips, "repair_frames", watched)
    make_movie(Path("long.mp4"), panning(100, 16, 16))
    Image.fromarray(LOGO[20:36, 36:52]).save("corner.png")
    tlals("inpaint long.mp4 --mask corner.png --effort fast")
    assert (len(most), max(most) < 50) == (100, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("clip.mp4", "Say what to fill"),
        ("cut.mp4 --mask logo.png", "cut.mp4: The MP4 file is truncated or damaged"),
        ("clip.mp4 --mask small.png", "is 6×4 but the image is 64×48. --scale-mask"),
        ("clip.mp4 --mask small.png --scale-mask", "missing"),
        ("clip.mp4 --mask short.png", "has 2 frames but the clip has 5"),
        ("clip.mp4 --mask logo.png -o out.jpg", "Cannot write a clip to out.jpg"),
        ("clip.mp4 --mask logo.png -o clip.mp4", "--force"),
        ("clip.mp4 --mask logo.png --layout reshape", "do not apply to a clip"),
        ("old.wmv --mask logo.png", "old.wmv: The file is not a clip in a supported format (MP4"),
        ("old.wmv --mask logo.png -o out.mp4", "not a clip"),
        ("clip.mp4 --transparent", "no transparent pixels"),
        ("short.png --mask logo.png -o out.mp4", "--frames"),
        ("logo.png --mask logo.png --format mkv", "for clips"),
        ("logo.png --mask logo.png --lossless -o out.jpg", "not lossless"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(tlals, line, cause):
    Path("cut.mp4").write_bytes(make_movie(Path("clip.mp4"), BRANDED).read_bytes()[:-100])
    Image.new("L", (6, 4), 255).save("small.png")
    make_animation(Path("short.png"), BRANDED[:2])
    Path("old.wmv").write_bytes(b"0&\xb2u\x8ef\xcf\x11")
    before = set(Path().iterdir())
    (message,) = tlals(f"inpaint {line}", 1).err.splitlines()
    assert cause in message
    assert set(Path().iterdir()) == before


def test_a_movie_with_nothing_to_repair_is_not_compressed_again(tlals):
    source = make_movie(Path("clip.mp4"), CLEAN)
    said = tlals("inpaint clip.mp4 --colour magenta").err
    assert said == "note: Nothing is marked, so nothing was repaired.\n"
    assert Path("clip-repaired.mp4").read_bytes() == source.read_bytes()
