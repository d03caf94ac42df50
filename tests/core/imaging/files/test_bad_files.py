import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from tlals_core.imaging.files import MAX_BYTES, OUTPUT_FORMATS, read_image
from tlals_core.support.errors import InputError

from file_makers import assert_same, camera_exif, heic, noise, png, png_of, saved, tiff


def sound_file(format):
    if format == "16-bit PNG":
        return png_of(noise(3, dtype=np.uint16))
    return heic(noise(3)) if format == "HEIC" else saved(noise(3), format)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"<html></html>", "not an image"), (b"\0\0\0\x10ftypisom", "not an image")],
)
def test_not_an_image(data, cause):
    with pytest.raises(InputError, match=cause):
        read_image(data)


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match=r"absent\.png: no such file"):
        read_image(tmp_path / "absent.png")
    with pytest.raises(InputError, match="Cannot read"):
        read_image(tmp_path)


@pytest.mark.parametrize("format", [*OUTPUT_FORMATS, "16-bit PNG"])
def test_truncated_file_names_the_cause_in_one_line(format):
    data = sound_file(format)
    for length in (20, len(data) // 4, len(data) // 2, len(data) * 9 // 10):
        with pytest.raises(InputError, match=r"\AThe \w+ file is truncated or damaged .*\Z"):
            read_image(data[:length])


@pytest.mark.parametrize("side", [13_000, 60_000])
@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "BMP", "GIF"])
def test_too_many_pixels_are_refused_from_the_header(format, side):
    """The files hold almost no pixels, so decoding them would give another message."""
    layout, size = {
        "JPEG": (">HH", (24, 32)),
        "BMP": ("<II", (32, 24)),
        "GIF": ("<HH", (32, 24)),
    }.get(format, (None, None))
    if format == "PNG":
        data = png(side, side, 8, 0, [b""])
    elif format == "TIFF":
        data = tiff(noise())
        for tag, length in ((256, 32), (257, 24)):
            old, new = (struct.pack("<HHII", tag, 4, 1, value) for value in (length, side))
            data = data.replace(old, new)
    else:
        data = sound_file(format).replace(
            struct.pack(layout, *size), struct.pack(layout, side, side)
        )
    with pytest.raises(InputError, match="limit of 150 megapixels"):
        read_image(data)


def test_a_hundred_megapixels_are_read():
    limit = Image.MAX_IMAGE_PIXELS
    picture = read_image(png(10_000, 10_000, 1, 0, [b"\xff" * 1250] * 10_000))
    assert (picture.pixels.shape, picture.pixels.min()) == ((10_000, 10_000), 255)
    assert limit == Image.MAX_IMAGE_PIXELS


def test_too_many_bytes_are_refused(tmp_path):
    path = tmp_path / "sparse.tif"
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1000 MB"):
        read_image(path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tiff(noise(20), photometric="minisblack", planarconfig="contig"), "20 channels"),
        (tiff(noise().astype(np.complex64)), "samples"),
        (tiff(noise(3), extratags=[(50706, "B", 4, b"\1\4\0\0", True)]), "camera raw"),
    ],
    ids=["bands", "complex", "DNG"],
)
def test_tiffs_that_are_not_pictures(data, cause):
    with pytest.raises(InputError, match=cause):
        read_image(data)


def test_threads_read_quietly_and_leave_the_warning_filters_alone():
    files = [saved(noise(3, seed=seed), "PNG", exif=camera_exif()[:40]) for seed in range(40)]
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        for seed, picture in enumerate(pool.map(read_image, files)):
            assert_same(picture.pixels, noise(3, seed=seed))
    assert warnings.filters == filters
