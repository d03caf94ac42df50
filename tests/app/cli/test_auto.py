import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tlals_app.paths import WORN_SAMPLE, sample_path
from tlals_app.repair.marks import Marks
from tlals_app.repair.mending import Mending
from tlals_core import find_damage, inpaint
from tlals_core.imaging.files import read_image

WORN = read_image(sample_path(WORN_SAMPLE)).pixels[:96, :128]
CLEAN = np.tile(np.linspace(60, 180, 80).astype(np.uint8), (60, 1))


def saved(path):
    return np.asarray(Image.open(path))


def test_a_folder_of_scans_and_its_saved_masks(tlals):
    Path("scans").mkdir()
    Image.fromarray(WORN).save("scans/worn.png")
    Image.fromarray(CLEAN).save("scans/clean.jpg")
    said = tlals("inpaint scans --auto --save-mask -o fixed --json").out
    clean, worn = map(json.loads, said.splitlines())
    assert (clean["marked_pixels"], "No damage was found" in clean["notes"][0]) == (0, True)
    assert (saved("fixed/clean.png") == saved("scans/clean.jpg")).all()
    found = find_damage(WORN)
    assert worn["marked_pixels"] == found.sum() > 0
    assert (saved(worn["mask"]) == found).all()
    assert (saved("fixed/worn.png") == inpaint(WORN, found).image).all()
    tlals("inpaint scans --mask fixed -o again")
    assert (saved("again/worn.png") == saved("fixed/worn.png")).all()


def test_a_clean_jpeg_is_not_compressed_again(tlals):
    Image.fromarray(CLEAN).save("clean.jpg")
    assert "No damage was found" in tlals("inpaint clean.jpg --auto -o out.jpg").err
    assert Path("out.jpg").read_bytes() == Path("clean.jpg").read_bytes()


def test_sensitivity_and_a_mask_add_up(tlals):
    patch = np.zeros(WORN.shape[:2], bool)
    patch[:5, :5] = True
    Image.fromarray(WORN).save("worn.png")
    Image.fromarray(patch).save("patch.png")
    tlals("inpaint worn.png --auto --sensitivity 0 --mask patch.png --save-mask")
    assert (saved("worn-repaired_mask.png") == find_damage(WORN, 0) | patch).all()
    Path("worn-repaired.png").unlink()
    assert "_mask.png already exists" in tlals("inpaint worn.png --auto --save-mask", 1).err
    assert not Path("worn-repaired.png").exists()


@pytest.mark.parametrize("flags", ["--sensitivity 1", "--auto --sensitivity 2"])
def test_a_wrong_sensitivity(tlals, flags):
    Image.fromarray(CLEAN).save("clean.png")
    assert "--sensitivity" in tlals(f"inpaint clean.png {flags}", 2).err


def test_no_texture(tlals):
    hole = np.zeros(WORN.shape[:2], bool)
    hole[30:60, 40:70] = True
    Image.fromarray(WORN).save("worn.png")
    Image.fromarray(hole).save("hole.png")
    tlals("inpaint worn.png --mask hole.png -o rich.png")
    tlals("inpaint worn.png --mask hole.png --no-texture -o soft.png")
    assert (saved("soft.png") == inpaint(WORN, hole, texture=False).image).all()
    assert (saved("soft.png") != saved("rich.png")).any()


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_a_colour_marks_the_same_pixels_as_in_the_app(tlals, bits):
    pixels = np.dstack([CLEAN] * 3)
    pixels[10:14, 20:30] = 250, 5, 250
    tifffile.imwrite("deep.tif", (pixels / 255 * (2**bits - 1)).astype(np.uint16))
    tlals("inpaint deep.tif --colour magenta --save-mask")
    version = Mending("deep.tif", read_image("deep.tif")).version
    (in_app,) = Marks(version, colour=((255, 0, 255), 20)).masks
    assert in_app.sum() == 40
    assert (saved("deep-repaired_mask.png") == in_app).all()
