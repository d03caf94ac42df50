from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tlals_core import InputError
from tlals_core.data.files import Reading, open_data, open_upload

STACK = np.arange(2 * 5 * 6 * 7, dtype=np.float32).reshape(2, 5, 6, 7)
GAPPY = np.where(STACK == 50, np.nan, STACK)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "TZYX", "spacing": 2.5, "Info": "µm", "unit": "um"}},
        {"imagej": True, "metadata": {"axes": "TZYX"}, "truncate": True},
        {"ome": True, "metadata": {"axes": "TZYX", "PhysicalSizeXUnit": "µm"}},
        {"compression": "lzw", "byteorder": ">", "bigtiff": True, "metadata": {"axes": "TZYX"}},
    ],
)
def test_a_microscopes_stack_keeps_its_axes_and_scale(refill, options):
    tifffile.imwrite("a.tif", GAPPY, resolution=(3, 4), **options)
    assert open_data("a.tif").read("data").dims == ("time", "z", "y", "x")
    refill("a.tif", "b.tif", 50)
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        np.testing.assert_array_equal(after.asarray(), STACK, strict=True)
        assert after.series[0].axes == "TZYX"
        assert after.imagej_metadata == before.imagej_metadata
        assert after.ome_metadata == before.ome_metadata
        assert after.pages.first.resolution == (3, 4)


@pytest.mark.parametrize("planes", ["separate", "contig"])
def test_a_geotiff_keeps_its_place_and_its_nodata_is_the_gaps(refill, planes):
    bands = np.nan_to_num(GAPPY[0], nan=-9999).astype(np.int16)
    tags = [(42113, "s", 0, "-9999"), (33550, "d", 3, (30, 30, 0)), (34737, "s", 0, "WGS 84|")]
    tifffile.imwrite(
        "a.tif", bands, photometric="minisblack", planarconfig=planes, extratags=tags, metadata=None
    )
    refill("a.tif", "b.tif", 49.6)
    with tifffile.TiffFile("b.tif") as file:
        np.testing.assert_array_equal(file.asarray(), STACK[0].astype(np.int16), strict=True)
        assert [file.pages.first.tags[code].value for code, *_ in tags] == [t[3] for t in tags]


@pytest.mark.parametrize("writer", ["pillow", "appending"])
def test_pages_that_were_written_one_by_one(refill, writer):
    if writer == "pillow":
        first, *rest = map(Image.fromarray, GAPPY[0])
        first.save("a.tif", save_all=True, append_images=rest)
    else:
        for page in GAPPY[0]:
            tifffile.imwrite("a.tif", page, append=True)
    refill("a.tif", "b.tif", 50)
    assert (open_data("b.tif").read("data") == STACK[0]).all()


def test_truncated_and_oversized_stacks():
    for page in GAPPY[0]:
        tifffile.imwrite("a.tif", page, append=True)
    content = Path("a.tif").read_bytes()
    for length in (6, len(content) // 2, len(content) * 3 // 5, len(content) - 9):
        with pytest.raises(InputError, match="truncated"):
            open_upload(content[:length], "a.tif").read("data")
    with pytest.raises(InputError, match="5×6×7, over the limit"):
        open_data("a.tif", Reading(max_values=100))
