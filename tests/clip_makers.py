"""Clips as other programs write them, and what other programs read from ours."""

import json
import os
import shlex
import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence
from skimage import data

CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".webm": "libvpx-vp9"}


def panning(count=6, height=48, width=64):
    photo = data.coffee()[::2, ::2]
    return np.stack([photo[60 : 60 + height, n % 99 : n % 99 + width] for n in range(count)])


def grainy(frames):
    """So that no repair gives back the very same pixels."""
    return frames // 2 + np.random.default_rng(0).integers(0, 20, frames.shape, np.uint8)


def make_movie(
    path, frames, *, times=None, sound=False, turn=None, codec=None, planes="yuv420p", **context
):
    """`times` are in milliseconds. `turn` is (degrees anticlockwise, mirrored)."""
    times = times or [40 * n for n in range(len(frames))]
    options = {"movflags": "+faststart"} if path.suffix in (".mp4", ".mov") else {}
    with av.open(str(path), "w", container_options=options) as output:
        stream = output.add_stream(codec or CODECS[path.suffix], 25)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt, stream.codec_context.time_base = planes, Fraction(1, 1000)
        for name, value in context.items():
            setattr(stream.codec_context, name, value)
        if turn:
            stream.set_display_rotation(*turn)
        output.metadata["title"] = "A title"
        if sound:
            _add_sound(output, "libopus" if path.suffix == ".webm" else "aac", times[-1] + 40)
        for pixels, time in zip(frames, times, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, "rgba" if pixels.shape[2] == 4 else "rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


def _add_sound(output, codec, milliseconds):
    stream = output.add_stream(codec, 48_000, layout="mono")
    tone = np.sin(np.arange(48 * milliseconds, dtype=np.float32) / 10)[None] / 2
    frame = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
    frame.sample_rate, frame.pts, frame.time_base = 48_000, 0, Fraction(1, 48_000)
    output.mux([*stream.encode(frame), *stream.encode(None)])


def movie_frames(path):
    with av.open(str(path)) as container:
        return list(container.decode(video=0))


def movie_pixels(path, format="rgb24"):
    return np.stack([frame.to_ndarray(format=format) for frame in movie_frames(path)])


def sound_packets(path):
    with av.open(str(path)) as container:
        packets = [packet for packet in container.demux(audio=0) if packet.size]
        return [(round(float(p.pts * p.time_base), 3), bytes(p)) for p in packets]


def make_animation(path, frames, **options):
    first, *others = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=others, lossless=True, **options)
    return path


def animation(path, mode="RGB"):
    """The pixels, the durations in milliseconds, and the loop count."""
    with Image.open(path) as image:
        loop = image.info.get("loop")
        frames = [(f.convert(mode), f.info.get("duration")) for f in ImageSequence.Iterator(image)]
    return np.stack([pixels for pixels, _ in frames]), [duration for _, duration in frames], loop


def _run(program, line):
    """The system's FFmpeg is another version than PyAV's, so it is a reader that is not ours."""
    if shutil.which(program) is None:
        (pytest.fail if os.environ.get("TLALS_REQUIRE_FFMPEG") else pytest.skip)(f"no {program}")
    done = subprocess.run([program, "-v", "error", *shlex.split(line)], capture_output=True)
    assert done.returncode == 0, f"{line}: {done.stderr.decode()}"
    return done.stdout


def ffmpeg(line):
    return _run("ffmpeg", f"-nostdin -y {line}")


def probe(path):
    """The file's tags, its first video and sound streams, and its video frames."""
    found = json.loads(_run("ffprobe", f"-of json -show_format -show_streams -show_frames {path}"))
    firsts = {stream["codec_type"]: stream for stream in reversed(found["streams"])}
    frames = [frame for frame in found["frames"] if frame["media_type"] == "video"]
    return found["format"] | firsts | {"frames": frames}


def decoded(path, size=(120, 160), format="rgb24"):
    content = ffmpeg(f"-i {path} -vsync 0 -sws_flags accurate_rnd -pix_fmt {format} -f rawvideo -")
    return np.frombuffer(content, np.uint8).reshape(-1, *size, 3 + (format == "rgba")).astype(int)
