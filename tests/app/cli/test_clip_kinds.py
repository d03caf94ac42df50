"""Clips as cameras and editors leave them. The system's FFmpeg makes them and reads the results."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tlals_app.cli import clips

from clip_makers import animation, decoded, ffmpeg, make_animation, make_movie, panning, probe

SIZE, LOGO, BLUE = (48, 64), np.s_[20:28, 28:40], (48, 112, 160)
FLAT = "-f lavfi -i color=0x3070A0:s=64x48:r=12:d=0.25"
MOVING = "-f lavfi -i testsrc2=s=64x48:r=12:d="


@pytest.fixture
def repair(tlals):
    """Returns the output and its notes."""
    mask = np.zeros(SIZE, bool)
    mask[LOGO] = True
    Image.fromarray(mask).save("m.png")

    def run(line):
        marks = "" if "--mask" in line else "--mask m.png"
        record = json.loads(tlals(f"inpaint {line} {marks} --effort fast --json").out)
        return record["output"], " ".join(record["notes"])

    return run


@pytest.mark.parametrize("planes", ["yuv420p", "yuv411p", "yuv422p10le"])
def test_a_fill_does_not_take_the_colour_of_its_logo(repair, planes):
    ffmpeg(f"{FLAT} -vf format=rgb24,drawbox=28:20:12:8:red:fill -pix_fmt {planes} -c:v ffv1 a.mkv")
    pixels = decoded(repair("a.mkv --lossless")[0], SIZE)
    assert np.abs(pixels[:, 23:25, 33:35] - pixels[0, 0, 0]).max() <= 4


def test_sound_that_was_cut_out_stays_out(repair):
    tone = "-f lavfi -i \"sine=d=2,volume=0:enable='gte(t,1.4)'\""
    ffmpeg(f"{MOVING}2 {tone} -g 48 -pix_fmt yuv420p long.mp4")
    ffmpeg("-ss 1.5 -i long.mp4 -c copy cut.mp4")
    output, _ = repair("cut.mp4 --lossless")
    sound = np.frombuffer(ffmpeg(f"-i {output} -vn -f f32le -"), "<f4")
    assert len(sound) / 44_100 == pytest.approx(0.5, abs=0.03)
    assert np.abs(sound).max() < 0.005
    assert float(probe(output)["frames"][0]["best_effort_timestamp_time"]) == 0


@pytest.mark.parametrize("options", ["", "--lossless"])
def test_sound_ends_where_the_edit_ends_it(repair, options):
    ffmpeg(f"{MOVING}1 -f lavfi -i sine=d=1:r=8000 -pix_fmt yuv420p long.mp4")
    ffmpeg("-ss 0.5 -i long.mp4 -c copy cut.mp4")
    output, _ = repair(f"cut.mp4 {options}")
    assert float(probe(output)["duration"]) == pytest.approx(0.5, abs=0.002)


def test_colours_of_five_bits_stay_as_a_player_shows_them(repair):
    ffmpeg(f"{MOVING}0.2 -c:v msvideo1 a.avi")
    output, _ = repair("a.avi --lossless")
    raw = "-vf crop=iw:16:0:0 -pix_fmt rgb24 -f rawvideo -"
    assert ffmpeg(f"-i {output} {raw}") == ffmpeg(f"-i a.avi {raw}")


def test_pixels_of_an_odd_shape_are_exact_in_mkv_and_noted_in_webm(repair):
    ffmpeg(f"{FLAT} -vf setsar=32/27 a.mp4")
    assert probe(repair("a.mp4 --lossless")[0])["video"]["sample_aspect_ratio"] == "32:27"
    assert "was 32/27, and is now 19/16" in repair("a.mp4 -o a.webm")[1]


def test_a_held_last_frame_keeps_its_length(repair):
    make_animation(Path("hold.gif"), panning(6), duration=[100] * 5 + [3000])
    output, _ = repair("hold.gif --frames -o hold.mp4")
    assert float(probe(output)["video"]["duration"]) == pytest.approx(3.5, abs=0.002)


def test_hlg_is_converted_for_an_animation_which_is_read_again(repair):
    to_hlg = "zscale=tin=iec61966-2-1:pin=bt709:t=arib-std-b67:p=bt2020:m=bt2020nc:r=tv:npl=203"
    tags = "-color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc"
    ffmpeg(f"{FLAT} -vf format=rgb24,{to_hlg},format=yuv420p10le -c:v libx264 {tags} hlg.mov")
    assert "HDR was converted" in repair("hlg.mov -o hlg.png")[1]
    output, _ = repair("hlg.png --frames -o hlg.gif")
    assert np.abs(animation(output)[0].astype(int) - BLUE).max() < 10


def test_a_fast_clip_makes_a_gif_that_players_do_not_slow(repair):
    make_movie(Path("a.mp4"), panning(18), times=[round(n * 1000 / 60) for n in range(18)])
    output, notes = repair("a.mp4 -o a.gif")
    durations = animation(output)[1]
    assert min(durations) >= 20
    assert sum(durations) == pytest.approx(300, abs=30)
    assert "left out" in notes


def test_what_players_misread_is_converted_or_noted(repair):
    ffmpeg(f"{FLAT} -f lavfi -i sine=d=0.25 -vf scale=63:47 -c:v png -c:a pcm_s24le a.mov")
    output, notes = repair("a.mov --mask m.png --scale-mask -o a.mp4")
    assert probe(output)["audio"]["codec_name"] == "aac"
    assert "it is now AAC" in notes
    assert "many players do not open" in notes
    ffmpeg(f"{FLAT} -s 64x64 -c:v prores_ks deep.mov")
    assert "now HEVC, which some browsers" in repair("deep.mov --scale-mask")[1]


def test_a_phone_s_tags_and_attached_fonts_are_kept_or_noted(repair):
    tag = "com.apple.quicktime.make"
    ffmpeg(f"{FLAT} -movflags use_metadata_tags -metadata {tag}=Apple phone.mov")
    assert probe(repair("phone.mov")[0])["tags"][tag] == "Apple"
    ffmpeg(f"{FLAT} -attach m.png -metadata:s:t mimetype=font/ttf fonts.mkv")
    assert "attachment" in probe(repair("fonts.mkv")[0])
    assert "attached fonts" in repair("fonts.mkv -o fonts.mp4")[1]


def test_a_cut_in_an_open_group_of_pictures_is_not_damage(repair):
    group = "open-gop=1:keyint=12:min-keyint=12:scenecut=0:bframes=3:b-adapt=0"
    ffmpeg(f"{MOVING}4 -x264-params {group} -pix_fmt yuv420p open.mp4")
    ffmpeg("-ss 3 -i open.mp4 -c copy cut.mp4")
    before, after = decoded("cut.mp4", SIZE), decoded(repair("cut.mp4 --lossless")[0], SIZE)
    assert len(after) == 12
    assert (before == after)[:, :16].all()


def test_an_optimised_gif_stays_small(repair):
    frames = np.random.default_rng(0).integers(0, 4, (1, *SIZE, 3), np.uint8).repeat(20, 0) * 80
    for place, frame in enumerate(frames):
        frame[4:10, 2 * place :][:, :6] = 255
    size = make_animation(Path("a.gif"), frames, optimize=True).stat().st_size
    assert Path(repair("a.gif --frames")[0]).stat().st_size < 2 * size


def test_a_mask_clip_of_zeros_and_ones(repair):
    source = make_movie(Path("a.mkv"), panning(3), codec="ffv1", planes="bgr0")
    ffmpeg("-loop 1 -i m.png -frames 3 -vf \"format=gray,lut=c0='gt(val,0)'\" -c:v ffv1 m.mkv")
    changed = decoded(repair("a.mkv --mask m.mkv --lossless")[0], SIZE) != decoded(source, SIZE)
    assert 0 < changed[:, *LOGO].sum() == changed.sum()


def test_the_fields_of_old_footage_stay_apart(repair):
    combed = "geq=lum='if(mod(Y,2),200,60)':cb=128:cr=128,drawbox=28:20:12:8:red:fill,setfield=bff"
    ffmpeg(f'{FLAT} -r 25 -vf "{combed}" -c:v mpeg2video -q:v 1 -flags +ildct+ilme -top 0 a.mts')
    output, _ = repair("a.mts --grow 2")
    frame, pixels = probe(output)["frames"][0], decoded(output, SIZE)
    assert (frame["interlaced_frame"], frame["top_field_first"]) == (1, 0)
    assert np.abs(pixels[:, *LOGO] - pixels[:, :8, :12]).mean() < 8


def test_an_avi_s_rough_times_and_its_pixels_shape(repair):
    ffmpeg(f"{MOVING}0.5 -f lavfi -i sine=d=0.5 -vf setsar=9/8 -c:a wmav2 a.avi")
    assert probe(repair("a.avi")[0])["audio"]["codec_name"] == "aac"
    assert probe(repair("a.avi --lossless")[0])["video"]["sample_aspect_ratio"] == "9:8"


@pytest.mark.parametrize("suffix", [".avi", ".mts"])
def test_old_footage_that_breaks_off_is_refused(repair, tlals, suffix):
    ffmpeg(f"{MOVING}1 -r 25 a{suffix}")
    Path(f"b{suffix}").write_bytes(Path(f"a{suffix}").read_bytes()[:-3001])
    assert "truncated" in tlals(f"inpaint b{suffix} --mask m.png", 1).err


@pytest.fixture
def numbered(repair):
    Path("in").mkdir()
    for number, pixels in enumerate(panning(4), 8):
        Image.fromarray(pixels).save(f"in/scan {number}.png")


def test_a_folder_of_numbered_frames_is_a_clip(repair, numbered):
    output, _ = repair("in --frames --rate 24000/1001 --lossless -o out.mkv")
    assert (decoded(output, SIZE) == panning(4))[:, :20].all()
    assert float(probe(output)["duration"]) == pytest.approx(4 / 23.976, abs=0.002)
    repair("in --rate 24 -o out")
    stills = [np.asarray(Image.open(f"out/scan {number}.png")) for number in range(8, 12)]
    assert (decoded(output, SIZE) == stills).all()
    assert len(probe(repair("in --frames -o out.mp4")[0])["frames"]) == 4


def test_a_folder_that_is_no_series_is_refused(tlals, numbered):
    assert "--rate takes" in tlals("inpaint in --mask m.png --rate 1e99 -o a.mp4", 2).err
    Image.new("RGB", (5, 5)).save("in/scan 12.png")
    assert "scan 12.png is not of the same size" in tlals("inpaint in --auto -o a.mp4", 1).err
    Image.new("RGB", (5, 5)).save("in/cover.png")
    assert "cover.png has no number" in tlals("inpaint in --auto -o a.mp4", 1).err
    assert not Path("a.mp4").exists()


def test_clips_that_a_folder_s_run_passes_over_get_a_note(tlals, numbered):
    Path("in/tape.avi").touch()
    assert "--frames takes them in" in tlals("inpaint in --colour lime -o out").err


def test_sigterm_leaves_no_file(repair, tlals, monkeypatch):
    def terminated(marked, **_):
        yield next(iter(marked))[0]
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(clips, "repair_frames", terminated)
    make_movie(Path("a.mp4"), panning(3))
    tlals("inpaint a.mp4 --mask m.png", 143)
    assert sorted(path.name for path in Path().iterdir()) == ["a.mp4", "m.png"]
