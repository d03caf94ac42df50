import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from tlals_app.paths import sample_path
from tlals_core import Diagram, inpaint
from tlals_core.imaging.files import read_image

PHOTO = read_image(sample_path("cat.png")).pixels[40:80, 60:120]
HOLE = np.zeros((40, 60), bool)
HOLE[10:14, 20:45] = True


@pytest.fixture(autouse=True)
def a_photo_and_its_mask(tlals):
    Image.fromarray(PHOTO).save("photo.png")
    Image.fromarray(HOLE).save("mask.png")


def test_help_and_version(tlals):
    assert all(name in tlals("--help").out for name in ("app", "inpaint", "complete"))
    assert tlals("--version").out.startswith("tlals 0.")


def test_a_portrait_jpeg_comes_back_upright_lossless_and_with_its_profile(tlals):
    exif, profile = Image.Exif(), ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif[0x0112], exif[0x010F] = 6, "Camera maker"
    Image.fromarray(np.rot90(PHOTO)).save(
        "phone.jpg", exif=exif, icc_profile=profile, dpi=(300, 300)
    )
    record = json.loads(tlals("inpaint phone.jpg --mask mask.png --json").out)
    assert (record["output"], record["marked_pixels"]) == ("phone-repaired.png", 100)
    with Image.open("phone-repaired.png") as result:
        assert (np.asarray(result) == inpaint(read_image("phone.jpg").pixels, HOLE).image).all()
        assert result.info["icc_profile"] == profile
        assert result.info["dpi"] == pytest.approx((300, 300), abs=0.1)
        assert (result.getexif().get(0x0112, 1), result.getexif()[0x010F]) == (1, "Camera maker")


def test_sixteen_bits_and_float_nan(tlals):
    deep = PHOTO.astype(np.uint16) * 256 + 7
    tifffile.imwrite("deep.tif", deep)
    tlals("inpaint deep.tif --mask mask.png -o deep.png")
    assert (read_image("deep.png").pixels == inpaint(deep, HOLE).image).all()
    floats = np.where(HOLE, np.nan, PHOTO[..., 0] - 50.5).astype(np.float32)
    tifffile.imwrite("floats.tif", floats)
    tlals("inpaint floats.tif")
    assert (read_image("floats-repaired.tif").pixels == inpaint(floats).image).all()


def test_transparency_is_kept_unless_it_is_the_mask(tlals):
    alpha = np.full(HOLE.shape, 255, np.uint8)
    alpha[8:12, 18:22] = 0
    Image.fromarray(np.dstack([PHOTO, alpha])).save("cut.png")
    tlals("inpaint cut.png --mask mask.png -o kept.png")
    assert (read_image("kept.png").alpha == alpha).all()
    tlals("inpaint cut.png --transparent -o filled.png")
    assert (read_image("filled.png").alpha == 255).all()


def test_a_saved_diagram_a_colour_and_growing(tlals):
    Image.fromarray(np.where(HOLE[..., None], np.uint8([255, 0, 255]), PHOTO)).save("marked.png")
    Path("ring.json").write_text(Diagram.preset("tr", (9, 5, 5, 3), 3).to_json())
    line = "inpaint marked.png --colour magenta --grow 1 --diagram ring.json --json"
    record = json.loads(tlals(line).out)
    assert (record["diagram"], record["ranks"], record["marked_pixels"]) == (
        "TR",
        [9, 5, 5, 3],
        158,
    )


def test_nothing_is_overwritten_without_force(tlals):
    Path("out.png").write_text("precious")
    assert "--force" in tlals("inpaint photo.png --mask mask.png -o out.png", 1).err
    assert Path("out.png").read_text() == "precious"
    tlals("inpaint photo.png --mask mask.png -o out.png --force")
    assert (read_image("out.png").pixels[~HOLE] == PHOTO[~HOLE]).all()


def test_a_folder_goes_on_past_a_bad_file_and_can_be_resumed(tlals):
    for folder in ("in", "masks"):
        Path(folder).mkdir()
    for name in ("a.png", "a.jpg", "c.bmp", "d.png"):
        Image.fromarray(PHOTO).save(f"in/{name}")
    Path("in/b.png").write_bytes(Path("photo.png").read_bytes()[:200])
    for name, mask in (("a.png", HOLE), ("b.png", HOLE), ("C_mask.png", HOLE[::-1])):
        Image.fromarray(mask).save(f"masks/{name}")

    def statuses(line, status):
        return [
            json.loads(row)["status"] for row in tlals(f"{line} --json", status).out.splitlines()
        ]

    assert statuses("inpaint in --mask masks -o out", 1) == ["repaired"] * 2 + [
        "failed",
        "repaired",
        "failed",
    ]
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "a.jpg.png",
        "a.png.png",
        "c.png",
    ]
    assert (read_image("out/c.png").pixels == inpaint(PHOTO, HOLE[::-1]).image).all()
    Path("in/b.png").unlink()
    assert statuses("inpaint in --mask mask.png -o out --skip-existing", 0) == ["skipped"] * 3 + [
        "repaired"
    ]


def test_empty_inverted_and_resized_masks(tlals):
    Image.fromarray(HOLE & False).save("empty.png")
    assert "Nothing is marked" in tlals("inpaint photo.png --mask empty.png -o same.png").err
    assert (read_image("same.png").pixels == PHOTO).all()
    Image.fromarray(~HOLE.repeat(2, 0).repeat(2, 1)).save("large.png")
    assert "looks inverted" in tlals("inpaint photo.png --mask large.png --scale-mask -o a.png").err
    tlals("inpaint photo.png --mask large.png --scale-mask --invert -o b.png")
    assert (read_image("b.png").pixels == inpaint(PHOTO, HOLE).image).all()


def test_ctrl_c_leaves_no_file(tlals, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    assert "Interrupted" in tlals("inpaint photo.png --mask mask.png", 130).err
    assert sorted(path.name for path in Path().iterdir()) == ["mask.png", "photo.png"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not(tlals):
    assert tlals("inpaint photo.png --mask mask.png").err == ""
    ours, theirs = os.openpty()
    line = "inpaint photo.png --mask mask.png --force"
    code = f"from tlals_app.cli.main import main; main({line.split()})"
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"100%" in shown


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("inpaint absent.png", 2, "does not exist"),
        ("inpaint photo.png", 1, "Say what to fill"),
        ("inpaint empty.png --mask mask.png", 1, "empty"),
        ("inpaint photo.png --mask white.png", 1, "is 6×4 but the image is 60×40. --scale-mask"),
        ("inpaint photo.png --mask white.png --scale-mask", 1, "Every value is missing"),
        ("inpaint photo.png --mask mask.png -o out.xyz", 1, "which format"),
        ("inpaint photo.png --mask mask.png -o no/out.png", 1, "folder does not exist"),
        ("inpaint photo.png --mask mask.png --diagram mask.png", 1, "diagram file"),
        ("inpaint photo.png --mask mask.png --effort most", 2, "'fast'"),
    ],
)
def test_bad_input_gets_one_line(tlals, line, status, cause):
    Path("empty.png").touch()
    Image.new("L", (6, 4), 255).save("white.png")
    (message,) = tlals(line, status).err.splitlines()
    assert cause in message


def test_a_new_output_folder_and_a_closing_count(tlals):
    tlals("inpaint photo.png --mask mask.png -o new/")
    assert tlals("inpaint new --mask mask.png -o newer").out.endswith("\n1 repaired\n")
    assert read_image("newer/photo.png").pixels.shape == PHOTO.shape


def test_a_wrong_size_is_reported_as_the_mask_file_has_it(tlals):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(PHOTO[:30]).save("portrait.jpg", exif=exif)
    assert "is 60×40 but the image is 30×60" in tlals("inpaint portrait.jpg --mask mask.png", 1).err
