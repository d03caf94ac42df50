"""What was not marked comes out as it went in, or a note says what changed.

The system's FFmpeg makes the clips and reads the results. TLALS_CLIP_SEEDS=500 tries more of them.
"""

import json
import os
import random
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from clip_makers import ffmpeg, probe

CODECS = {
    "libx264 -bf 3 -g 6": "yuv420p yuvj420p yuv422p yuv444p yuv420p10le yuv422p10le",
    "libx264rgb": "bgr0",
    "libx265 -x265-params log-level=0:chromaloc=2": "yuv420p yuv420p10le yuv422p12le",
    "libvpx-vp9 -cpu-used 8": "yuv420p yuv444p yuv420p10le",
    "libvpx": "yuv420p",
    "mpeg2video -bf 2 -q:v 2": "yuv420p yuv422p",
    "mpeg4 -bf 2 -q:v 2": "yuv420p",
    "mjpeg -q:v 2": "yuvj420p yuvj422p",
    "prores_ks": "yuv422p10le yuva444p10le",
    "rawvideo": "uyvy422 yuyv422 bgr24",
    "v210": "yuv422p10le",
    "png": "rgb24 rgba rgb48be gray",
    "ffv1": "yuv410p yuv411p yuv440p gray gray16le gbrp10le yuva420p yuv420p16le",
    "huffyuv": "yuv422p",
    "dvvideo": "yuv420p yuv411p",
}
# Each with the video and the sound that it takes.
CONTAINERS = {
    "mp4": ("libx264 libx264rgb libx265 libvpx-vp9 mpeg4", "aac ac3 libmp3lame libopus alac"),
    "mov": ("libx264 libx265 prores_ks rawvideo v210 png mjpeg", "aac pcm_s16be pcm_s24le alac"),
    "mkv": ("libx264 libx265 ffv1 mpeg2video", "aac flac libvorbis libopus pcm_s24le pcm_f32le"),
    "webm": ("libvpx-vp9 libvpx", "libopus libvorbis"),
    "avi": ("mpeg4 mjpeg rawvideo huffyuv libx264", "libmp3lame pcm_s16le pcm_u8 adpcm_ms ac3"),
    "mts": ("libx264 mpeg2video", "ac3 aac mp2"),
    "m2ts": ("libx264 mpeg2video", "ac3 pcm_bluray"),
    "dv": ("dvvideo", "pcm_s16le"),
}
TIMINGS = {
    "steady": "",
    "uneven": "select='not(between(n,2,4)+eq(n,8)+between(n,10,11))'",
    "late": "setpts=PTS+0.2/TB",
    "cut": "",
}
COLOURS = [
    "",
    "-colorspace bt709 -color_primaries bt709 -color_trc bt709",
    "-colorspace bt470bg -color_primaries bt470bg -color_trc gamma28",
    "-colorspace bt2020nc -color_primaries bt2020 -color_trc arib-std-b67",
]
MARKED = np.s_[21:28, 31:38]  # off the grid of the colour samples
NEAR = np.s_[12:36, 24:44]  # takes in every colour sample that a marked pixel uses
RATE = 48_000


@dataclass
class Case:
    source: str
    output: str
    lossless: bool
    size: tuple[int, int]


def made(seed):
    choose = random.Random(seed).choice
    container = list(CONTAINERS)[seed % len(CONTAINERS)]
    name, sound = (choose(names.split()) for names in CONTAINERS[container])
    codec = next(codec for codec in CODECS if codec.split()[0] == name)
    planes, timing = choose(CODECS[codec].split()), choose(list(TIMINGS))
    rate, (width, height) = choose(["25", "30000/1001", "24"]), choose([(96, 64), (66, 70)])
    filters, more = [choose(["setsar=1", "setsar=4/3"])], [choose(COLOURS)]
    if container == "dv":
        rate, width, height = ("25", 720, 576) if planes == "yuv420p" else ("30000/1001", 720, 480)
        timing, filters = "steady", ["setfield=bff"]
    elif name in ("libx264", "mpeg2video", "ffv1", "prores_ks") and choose([0, 1]):
        top, height = choose([0, 1]), height // 4 * 4
        filters.append(f"setfield={['bff', 'tff'][top]}")
        more.append(f"-flags +ildct+ilme -top {top}")
    if container == "avi" and "-bf" in codec:
        timing = "steady"
    if name in ("ffv1", "png", "libvpx-vp9") and choose([0, 1]):
        width += 1
    if name == "rawvideo" and container == "mov":
        planes, more = "uyvy422", [*more, "-vtag 2vuy"]
    if "rgb" in planes or "bgr" in planes or "gbr" in planes:
        more[0] = ""
    more.append(
        choose(["", "-metadata title=Föhn -metadata place=Zürich -metadata:s:a language=deu"])
    )
    if container in ("mp4", "mov"):
        more.append(choose(["", "-movflags use_metadata_tags"]))
    seconds = 0.2 if container == "dv" else 0.6
    video = f"testsrc2=s={width + width % 2}x{height}:r={rate}:d={seconds},scale={width}:{height}"
    video = ",".join(filter(None, [video, TIMINGS[timing], *filters]))
    chirp = f"aevalsrc='sin(900*t+3000*t*t)/2':s={RATE}:d={seconds}:c=stereo"
    heard = choose([f'-f lavfi -i "{chirp}" -c:a {sound}'] * 3 + [""])
    source = f"in.{container}"
    ffmpeg(
        f'-f lavfi -i "{video}" {heard} -c:v {codec} -pix_fmt {planes} -vsync 0 {" ".join(more)} '
        f"{source}"
    )
    # FFmpeg 5.1 shows the JPEG frames that an edit list hides.
    if timing == "cut" and container in ("mp4", "mov") and name != "mjpeg":
        turn = choose([0, 180])
        ffmpeg(f"-ss 0.3 -i {source} -c copy -metadata:s:v rotate={turn} cut.{container}")
        source = f"cut.{container}"
    output = choose(["", "", "--format mp4", "--format mov", "--format mkv", "--format webm"])
    return Case(source, output, choose([False, True]), (height, width))


@pytest.mark.parametrize("seed", range(int(os.environ.get("TLALS_CLIP_SEEDS", 8))))
def test_what_was_not_marked_is_kept_or_noted(tlals, seed):
    case = made(seed)
    old = probe(case.source)
    mask = np.zeros(case.size, bool)
    mask[MARKED] = True
    is_turned = any(data.get("rotation") for data in old["video"].get("side_data_list", []))
    Image.fromarray(mask[::-1, ::-1] if is_turned else mask).save("mask.png")
    line = (
        f"inpaint {case.source} --mask mask.png --effort fast --json {'--lossless' * case.lossless}"
    )
    record = json.loads(tlals(f"{line} {case.output}", None).out)
    if record["status"] == "failed":
        assert "without loss: write a .mkv file" in record["error"]
        record = json.loads(tlals(line).out)
    output, notes = record["output"], " ".join(record["notes"])
    new = probe(output)
    origin = float(old["start_time"]) if case.source.endswith("ts") else 0.0
    check_times(case, old, new, origin)
    check_description(old, new, notes)
    check_samples(case, output, old["video"]["pix_fmt"], notes)
    assert ("audio" in old) == ("audio" in new)
    if "audio" in old:
        is_noted = "sound" in notes
        assert old["audio"]["codec_name"] == new["audio"]["codec_name"] or is_noted
        check_sound(case.source, output, origin, not is_noted or "the same samples" in notes)


def check_times(case, old, new, origin):
    def starts(found):
        return np.array([float(frame["best_effort_timestamp_time"]) for frame in found["frames"]])

    assert len(new["frames"]) == len(old["frames"])
    step = 1 / float(Fraction(old["video"]["r_frame_rate"]))
    if case.source.endswith(".avi") and old["video"]["has_b_frames"]:
        before = step * np.arange(len(old["frames"]))  # FFmpeg has no times for these.
    else:
        before = starts(old) - origin
    assert starts(new) == pytest.approx(before, abs=0.0011)
    video = new["video"]
    if "duration" in video:
        end = float(video["start_time"]) + float(video["duration"])
    else:
        end = float(video["tags"]["DURATION"].split(":")[-1])
    wanted = float(old["video"]["duration"]) if "cut" in case.source else before[-1] + step
    assert end == pytest.approx(wanted, abs=0.003)


def check_description(old, new, notes):
    def facts(found):
        video, frame = found["video"], found["frames"][0]
        order = {"tt": 1, "tb": 1, "bb": 0, "bt": 0}.get(video.get("field_order"))
        shape = video.get("sample_aspect_ratio", "1:1")
        planes = video["pix_fmt"].replace("yuvj", "yuv")
        is_yuv = planes.startswith("yuv")
        return [
            ("interlacing", frame["top_field_first"] if frame["interlaced_frame"] else order),
            ("aspect ratio", shape),
            (
                "rotation",
                [d["rotation"] for d in video.get("side_data_list", []) if d.get("rotation")],
            ),
            ("colour tags", frame.get("color_primaries")),
            ("colour tags", frame.get("color_transfer")),
            ("colour tags|stored as", is_yuv and frame.get("color_space")),
            ("colour range|stored as", is_yuv and frame.get("color_range") == "pc"),
            ("siting|stored as", "420" in planes and video.get("chroma_location")),
            ("stored as", re.search(r"4[0-4][0-4]|gray|$", planes.replace("rgb48", ""))[0]),
            ("bits", re.search(r"(1[0246]|48)[lb]e|$", planes)[0][:2].replace("48", "16")),
            ("transparency", bool(re.search("yuva|rgba|bgra", planes))),
            ("language", found.get("audio", {}).get("tags", {}).get("language", "und")),
        ]

    for (words, before), (_, after) in zip(facts(old), facts(new), strict=True):
        is_unsaid = before is None or before is False or before == "und"
        assert is_unsaid or before == after or re.search(words, notes), (words, before, after)
    kept = new.get("tags", {}).values()
    for key, text in old.get("tags", {}).items():
        assert key.lower() not in ("title", "place") or text in kept or key.lower() in notes


def check_samples(case, output, planes, notes):
    """In the source's own pixel format, with the same rows and columns cut out of both."""

    def samples(path):
        rows, columns = NEAR
        crops = [f"iw:{rows.start}:0:0", f"iw:ih-{rows.stop}:0:{rows.stop}"]
        crops += [f"{columns.start}:ih:0:0", f"iw-{columns.stop}:ih:{columns.stop}:0"]
        parts = "".join(
            f" -vsync 0 -vf format={planes},crop={crop} -f rawvideo {at}.raw"
            for at, crop in enumerate(crops)
        )
        luma = f"-vsync 0 -vf format={planes},extractplanes=y -f rawvideo luma.raw" * has_luma
        ffmpeg(f"-noautorotate -i {path} {parts} {luma}")
        whole = b"".join(Path(f"{at}.raw").read_bytes() for at in range(4))
        return whole, has_luma and np.fromfile("luma.raw", kind).reshape(-1, *case.size)

    depth = int(re.search(r"(\d\d)[lb]e$|$", planes)[1] or 8)
    kind = "u1" if depth == 8 else ">u2" if planes.endswith("be") else "<u2"
    has_luma = case.lossless and planes.startswith(("yuv", "gray"))
    (before, old_luma), (after, new_luma) = samples(case.source), samples(output)
    if has_luma:
        changed = (old_luma != new_luma).any(axis=0)
        assert changed[MARKED].sum() == changed.sum()
    if case.lossless:
        assert before == after
        return
    assert "every pixel may change slightly" in notes
    change = np.frombuffer(after, kind).astype(float) - np.frombuffer(before, kind)
    change /= 2 ** (min(depth, 16) - 8)
    assert abs(change.mean()) < 1.5
    assert np.abs(change).mean() < (12 if "stored as" in notes else 3)


def check_sound(source, output, origin, is_exact):
    def sound(path, origin):
        """With its first sample's time, both in samples."""
        options = f"-copyts -i {path} -vn -ar {RATE} -ac 1 -c:a pcm_f32le -f framecrc -"
        listing = ffmpeg(f"{options} -vn -ar {RATE} -ac 1 -f f32le sound.raw").decode()
        start = int(re.search(r"(?m)^0, +(-?\d+),", listing)[1]) - round(origin * RATE)
        samples = np.fromfile("sound.raw", "<f4")
        return np.pad(samples, (max(start, 0), 0))[max(-start, 0) :]

    before, after = sound(source, origin), sound(output, 0)
    assert len(after) == pytest.approx(len(before), abs=2100)  # Codecs fill up their last packet.
    middle = np.s_[3000 : min(len(before), len(after)) - 3000]
    # Matroska and MP4's edit lists count in milliseconds.
    misfits = [
        np.abs(np.roll(after, lag)[middle] - before[middle]).mean() for lag in range(-72, 73)
    ]
    assert min(misfits) < (1e-4 if is_exact else 0.03)
