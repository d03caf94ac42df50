import os
import socket
import struct

import av
import numpy as np
import pytest
import tifffile

from tlals_core import InputError
from tlals_core.imaging.clip_files.clip import Limits
from tlals_core.imaging.clip_files.reader import open_clip
from tlals_core.imaging.clip_files.writer import write_clip

from clip_makers import make_animation, make_movie, panning

MOVIES, ANIMATIONS = (".mp4", ".mov", ".mkv", ".webm"), (".gif", ".png", ".webp", ".tif")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("clips"), panning(40)
    made = [make_movie(folder / f"a{s}", frames, sound=True, gop_size=4) for s in MOVIES]
    made += [make_animation(folder / f"a{suffix}", frames[:8]) for suffix in ANIMATIONS[:-1]]
    tifffile.imwrite(folder / "a.tif", frames[:8])
    return {path.suffix: path.read_bytes() for path in (*made, folder / "a.tif")}


@pytest.mark.parametrize("suffix", MOVIES + ANIMATIONS)
def test_a_file_cut_short_is_refused(files, suffix):
    content = files[suffix]
    assert open_clip(content).count == (40 if suffix in MOVIES else 8)
    for share in (0.01, 0.2, 0.45, 0.7):
        with pytest.raises(InputError, match="damaged"):
            open_clip(content[: int(len(content) * share)])


def test_a_header_that_asks_for_absurd_memory_is_damaged(files, monkeypatch):
    def refuse(*_, **__):
        raise av.error.MemoryError(12, "Cannot allocate memory")

    monkeypatch.setattr(av, "open", refuse)
    with pytest.raises(InputError, match="damaged"):
        open_clip(files[".mp4"])


@pytest.mark.parametrize("suffix", MOVIES + ANIMATIONS)
def test_garbled_bytes_give_frames_or_a_clear_error(files, suffix, capfd):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(10):
        content = np.frombuffer(files[suffix], np.uint8).copy()
        start = int(rng.random() ** 3 * (len(content) - 200))
        content[start : start + 200] = rng.integers(256, size=200)
        try:
            clip = open_clip(content.tobytes())
        except InputError:
            refused += 1
        else:
            assert sum(1 for _ in clip.frames(0)) == clip.count
    assert refused
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".gif", ".tif"])
@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (Limits(frames=5), "limit of 5 frames"),
        (Limits(frame_pixels=3000), "is 64×48 pixels, over the limit"),
    ],
)
def test_limits(files, suffix, limits, cause):
    with pytest.raises(InputError, match=cause):
        open_clip(files[suffix], limits)


@pytest.mark.parametrize("side", [5000, 60_000])
def test_a_header_that_claims_huge_frames(files, side):
    with pytest.raises(InputError, match="over the limit"):
        open_clip(files[".gif"][:6] + struct.pack("<HH", side, side) + files[".gif"][10:])


def test_playlists_and_addresses_are_never_followed(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.mp4").write_bytes(files[".mp4"])
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/other.mp4"
        lists = [f"ffconcat version 1.0\nfile '{entry}'\n" for entry in ("other.mp4", address)]
        lists.append(f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{address}\n#EXT-X-ENDLIST\n")
        for text in lists:
            for head in (b"", files[".mp4"][:32]):
                (tmp_path / "list.mp4").write_bytes(head + text.encode())
                with pytest.raises(InputError, match="damaged" if head else "not a clip"):
                    open_clip("list.mp4")
        for name in (address, "concat:other.mp4|other.mp4"):
            with pytest.raises(InputError, match="Cannot read"):
                open_clip(name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe, and colons in names")
def test_odd_names_are_only_names(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe.mp4")
    with pytest.raises(InputError, match="ordinary file"):
        open_clip("pipe.mp4")
    (tmp_path / "concat:%d.mp4").write_bytes(files[".mp4"])
    clip = open_clip("concat:%d.mp4")
    write_clip(clip, clip.frames(0), "pipe:1.mp4")
    assert open_clip("pipe:1.mp4").count == 40


@pytest.mark.parametrize("suffix", [".mp4", ".webm", ".gif", ".tif"])
def test_an_interruption_leaves_no_file(files, tmp_path, suffix):
    clip = open_clip(files[".mp4"])

    def frames():
        yield from list(clip.frames(0))[:5]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_clip(clip, frames(), tmp_path / f"out{suffix}")
    assert list(tmp_path.iterdir()) == []
