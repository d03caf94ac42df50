"""No command loses an input when there is nothing to do, when it fails, or by a slip of a name."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from clip_makers import make_animation, make_movie, panning

FRAMES = panning(3)
SPOT = np.zeros((48, 64), bool)
SPOT[20:23, 30:33] = True


@pytest.fixture(autouse=True)
def files(tlals):
    for folder in ("photos", "masks", "clips"):
        Path(folder).mkdir()
    for name in ("a.jpg", "b_mask.png", "photos/a.png", "photos/a_mask.png"):
        Image.fromarray(FRAMES[0]).save(name)
    for name in ("spot.png", "masks/a.png", "masks/a_mask_mask.png", "kept_mask.png"):
        Image.fromarray(SPOT).save(name)
    Image.fromarray(SPOT & False).save("blank.png")
    make_movie(Path("clips/a.mp4"), FRAMES)
    make_animation(Path("loop.png"), FRAMES)
    shutil.copy("clips/a.mp4", "misnamed.mkv")
    shutil.copy("b_mask.png", "misnamed.jpg")
    Path("link.mp4").symlink_to("clips/a.mp4")
    Path("link.png").symlink_to("spot.png")

    table = np.outer(np.arange(1, 7), np.arange(1, 6)).astype(np.int16)
    gaps = table == 12
    np.save("whole.npy", table)
    np.save("gaps.npy", gaps)
    np.savez("data.npz", x=np.where(gaps, np.nan, table), y=gaps)
    Path("link.npy").symlink_to("data.npz")
    np.savetxt("list.tns", np.column_stack([np.argwhere(~gaps) + 1, table[~gaps]]), "%d")
    np.savetxt("at.csv", np.argwhere(gaps) + 1, "%d", ",")


def everything():
    files = (path for path in Path().rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_ino) for path in files}


@pytest.mark.parametrize(
    "line",
    [
        "inpaint clips/a.mp4 --mask blank.png -o clips/a.mp4",
        "inpaint clips/a.mp4 --mask blank.png -o link.mp4",
        "inpaint clips --frames --mask blank.png -o clips",
        "inpaint misnamed.mkv --mask blank.png -o misnamed.mkv",
        "inpaint loop.png --mask blank.png -o loop.png",
        "inpaint a.jpg --mask blank.png -o a.jpg",
        "inpaint misnamed.jpg --mask blank.png -o misnamed.jpg",
        "inpaint photos --mask blank.png -o photos",
        "complete whole.npy -o whole.npy",
    ],
)
def test_with_nothing_to_do_the_input_is_not_touched(tlals, line):
    before = everything()
    tlals(f"{line} --force")
    assert everything() == before


@pytest.mark.parametrize("source", ["a.jpg", "clips/a.mp4"])
def test_with_nothing_marked_another_output_is_a_copy(tlals, source):
    output = Path("copy" + Path(source).suffix)
    tlals(f"inpaint {source} --mask blank.png -o {output}")
    assert output.read_bytes() == Path(source).read_bytes()


@pytest.mark.parametrize(
    "line",
    [
        "inpaint a.jpg --mask spot.png -o spot.png",
        "inpaint a.jpg --mask spot.png -o link.png",
        "inpaint a.jpg --mask masks -o masks",
        "inpaint b_mask.png --mask spot.png -o b.png --save-mask",
        "inpaint loop.png --frames --mask spot.png -o spot.png",
        "complete data.npz --key x --save-model data.npz",
        "complete data.npz --key x -o link.npy",
        "complete whole.npy --mask gaps.npy -o gaps.npy",
        "complete whole.npy --skip gaps.npy -o gaps.npy",
        "complete list.tns --at at.csv -o list.tns",
        "complete list.tns --at list.tns -o list.tns",
        "complete list.tns --at at.csv --save-model at.csv",
    ],
)
def test_an_input_is_not_replaced_by_something_else(tlals, line):
    before = everything()
    assert "it is an input, and would be lost" in tlals(f"{line} --force", 1).err
    assert everything() == before


def test_a_saved_mask_does_not_replace_another_photo_of_the_folder(tlals):
    before = Path("photos/a_mask.png").read_bytes()
    assert (
        "is an input"
        in tlals("inpaint photos --mask blank.png -o photos --save-mask --force", 1).err
    )
    assert Path("photos/a_mask.png").read_bytes() == before


def test_a_first_frame_does_not_replace_its_animation(tlals):
    before = everything()
    assert "--frames" in tlals("inpaint loop.png --mask spot.png -o loop.png --force", 1).err
    assert everything() == before


@pytest.mark.parametrize(
    ("line", "changed"),
    [
        ("inpaint a.jpg --mask spot.png -o a.jpg", "a.jpg"),
        ("inpaint a.jpg --mask kept_mask.png --grow 1 --save-mask -o kept.png", "kept_mask.png"),
        ("complete data.npz --key x --ranks 1 -o data.npz", "data.npz"),
        ("complete list.tns --at at.csv --ranks 1 -o at.csv", "at.csv"),
    ],
)
def test_an_input_gives_way_to_its_own_new_version(tlals, line, changed):
    before = Path(changed).read_bytes()
    tlals(f"{line} --force")
    assert Path(changed).read_bytes() != before


@pytest.mark.parametrize(
    "line",
    [
        "inpaint a.jpg --mask kept_mask.png --grow 1 --save-mask -o kept.png",
        "inpaint clips/a.mp4 --mask spot.png --save-mask -o clips/a.mp4",
        "complete data.npz --key x --ranks 1 -o data.npz --save-model model.npz",
    ],
)
def test_a_disk_that_fills_at_the_second_file_leaves_both_as_they_were(tlals, monkeypatch, line):
    before, written = everything(), []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    assert "no space left" in tlals(f"{line} --force", 1).err
    assert everything() == before
