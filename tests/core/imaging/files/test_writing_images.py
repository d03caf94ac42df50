import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from tlals_core.imaging.files import (
    OUTPUT_FORMATS,
    Picture,
    encode_image,
    format_for,
    read_image,
    write_image,
)
from tlals_core.imaging.files.metadata import Metadata
from tlals_core.support.errors import InputError

from file_makers import (
    ADOBE_RGB,
    assert_close,
    assert_same,
    camera_exif,
    mentions,
    noise,
    opened,
    ramp,
    saved,
    tiff,
)


@pytest.mark.parametrize("has_alpha", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
@pytest.mark.parametrize("format", [None, "TIFF"])
def test_default_and_tiff_output_lose_nothing(format, channels, dtype, has_alpha):
    pixels = noise(*channels, dtype=dtype)
    alpha = noise(dtype=dtype, seed=1) if has_alpha else None
    encoded = encode_image(Picture(pixels, alpha, metadata=Metadata(exif={271: "Acme"})), format)
    is_png = format is None and channels != (4,) and dtype != np.float32
    assert (encoded.suffix, encoded.mime) == (
        (".png", "image/png") if is_png else (".tif", "image/tiff")
    )
    assert encoded.notes == ()
    data = encoded.data
    stored = imagecodecs.png_decode(data) if is_png else tifffile.imread(io.BytesIO(data))
    assert_same(stored, np.dstack([pixels, alpha]) if has_alpha else pixels)
    result = read_image(encoded.data)
    assert_same(result.pixels, pixels)
    assert_same(result.alpha, alpha)


def test_tiff_of_many_strips_with_exif():
    pixels = np.tile(noise(3, dtype=np.uint16), (20, 10, 1))
    data = encode_image(Picture(pixels, metadata=Metadata(exif={271: "Acme"})), "TIFF").data
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        assert len(file.pages) == 1 < len(file.pages.first.dataoffsets)
        assert_same(file.asarray(), pixels)


def test_tiff_stays_tiff_with_its_nan():
    assert read_image(tiff(noise(3))).lossless_format == "TIFF"
    pixels = np.float32([[np.nan, -7.5], [np.inf, 1e30]])
    assert_same(tifffile.imread(io.BytesIO(encode_image(Picture(pixels)).data)), pixels)


def test_webp_is_lossless_even_under_transparency():
    samples = noise(4)
    samples[:8, :, 3] = 0
    encoded = encode_image(Picture(samples[..., :3], samples[..., 3]), "WEBP")
    assert encoded.notes == ()
    assert_same(np.asarray(opened(encoded.data)), samples)


@pytest.mark.parametrize("format", OUTPUT_FORMATS)
@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_every_format_shows_the_same_picture(format, grey, dtype):
    shown = np.dstack([ramp()[..., 0]] * 3) if grey else ramp()
    pixels = (shown[..., 0] if grey else shown).astype(dtype) * (np.iinfo(dtype).max // 255)
    alpha = np.full((24, 32), np.iinfo(dtype).max, dtype)
    alpha[:8] = 0
    encoded = encode_image(Picture(pixels, alpha), format)
    result = read_image(encoded.data)
    assert result.format == format
    assert_close(result.preview()[8:], shown[8:], 12)
    if format in ("JPEG", "BMP"):
        assert mentions(encoded.notes, "transparency")
        assert result.preview()[:8].min() > 250
    else:
        assert_same(result.alpha < 128, alpha == 0)
    assert mentions(encoded.notes, "lossy") == (format in ("JPEG", "AVIF", "HEIC"))
    assert mentions(encoded.notes, "not 16") == (
        dtype == np.uint16 and format not in ("PNG", "TIFF")
    )


def test_gif_is_exact_or_says_not():
    few = noise(3)[:8]
    encoded = encode_image(Picture(few), "GIF")
    assert encoded.notes == ()
    assert_same(read_image(encoded.data).pixels, few)
    notes = encode_image(Picture(noise(3), noise()), "GIF").notes
    assert mentions(notes, "reduced to 255")
    assert mentions(notes, "partial transparency")


def test_lost_metadata_is_named():
    picture = read_image(
        saved(ramp(), "JPEG", exif=camera_exif(), icc_profile=ADOBE_RGB, comment="Hello")
    )
    encoded = encode_image(picture, "BMP")
    assert encoded.notes == (
        "BMP cannot hold this image's colour profile (colours may shift), EXIF data, text.",
    )
    assert_same(np.asarray(opened(encoded.data)), picture.pixels)


def test_cmyk_is_kept_in_jpeg_and_converted_for_png():
    cyan = Picture(np.full((8, 8, 4), (255, 0, 0, 0), np.uint8))
    assert opened(encode_image(cyan, "jpg").data).getpixel((0, 0)) == (255, 0, 0, 0)
    encoded = encode_image(cyan, "PNG")
    assert opened(encoded.data).getpixel((0, 0)) == (0, 255, 255)
    assert mentions(encoded.notes, "CMYK")


def test_float_is_scaled_for_png():
    encoded = encode_image(Picture(np.float32([[-100, np.nan, 0, 400]])), "PNG")
    assert read_image(encoded.data).pixels.tolist() == [[0, 0, 13107, 65535]]
    assert mentions(encoded.notes, "from -100 to 400")


def test_write_image_follows_the_suffix_and_never_overwrites_unasked(tmp_path):
    path = tmp_path / "résultat.JPG"
    assert mentions(write_image(Picture(ramp()), path), "lossy")
    with pytest.raises(InputError, match="already exists"):
        write_image(Picture(noise()), path)
    assert (read_image(path).format, read_image(path).pixels.ndim) == ("JPEG", 3)
    write_image(Picture(noise()), path, overwrite=True)
    assert read_image(path).pixels.ndim == 2


def test_impossible_outputs_are_refused():
    with pytest.raises(InputError, match=r"out\.pdf.*\.png"):
        format_for("out.pdf")
    with pytest.raises(InputError, match="Unknown image format"):
        encode_image(Picture(noise()), "PDF")
    with pytest.raises(InputError, match="20000×1"):
        encode_image(Picture(np.zeros((1, 20_000), np.uint8)), "WEBP")


@pytest.mark.parametrize("pixels", [noise(2), noise()[0], noise()[:0], noise(dtype=np.int32)])
def test_picture_refuses_other_arrays(pixels):
    with pytest.raises(InputError, match="An image must be"):
        Picture(pixels)


def test_with_pixels_makes_only_the_filled_part_opaque():
    metadata = Metadata(dpi=(72, 72))
    before = Picture(np.uint16([[1, 2]]), np.uint16([[0, 9]]), metadata=metadata)
    after = before.with_pixels(np.uint16([[5, 2]]), opaque=np.array([[True, False]]))
    assert_same(after.alpha, np.uint16([[65535, 9]]))
    assert (after.pixels.tolist(), after.metadata) == ([[5, 2]], metadata)
    assert before.with_pixels(after.pixels).alpha.tolist() == [[0, 9]]


@pytest.mark.parametrize(
    ("pixels", "shown"),
    [
        (np.uint16([[0, 257 * 100, 65535]]), [0, 100, 255]),
        (np.float32([[0.2, np.nan, 1.1]]), [51, 0, 255]),
        (np.float64([[1000, 1002, 1010, np.inf]]), [0, 51, 255, 255]),
        (np.float32([[np.nan, np.nan]]), [0, 0]),
    ],
)
def test_preview_of_deep_pixels(pixels, shown):
    assert_same(Picture(pixels).preview(), np.dstack([np.uint8([shown])] * 3))


def test_preview_applies_a_profile_and_ignores_a_broken_one():
    srgb_green_in_adobe = np.full((1200, 500, 3), (144, 255, 60), np.uint8)
    shown = Picture(srgb_green_in_adobe, metadata=Metadata(ADOBE_RGB)).preview()
    assert_close(shown, np.full_like(shown, (0, 255, 0)), 10)
    assert_same(Picture(ramp(), metadata=Metadata(b"junk")).preview(), ramp())


def test_a_tiff_whose_strips_pillow_no_longer_moves_is_refused(monkeypatch):
    tobytes = Image.Exif.tobytes
    monkeypatch.setattr(Image.Exif, "tobytes", lambda exif: tobytes(exif) + bytes(64))
    picture = Picture(np.zeros((4, 4), np.uint8), metadata=Metadata(exif={271: "A camera"}))
    with pytest.raises(InputError, match="cannot put EXIF"):
        encode_image(picture, "TIFF")
