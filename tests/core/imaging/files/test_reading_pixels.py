import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from tlals_core.imaging.files import read_image

from file_makers import (
    assert_close,
    assert_same,
    chunk,
    heic,
    mentions,
    noise,
    png,
    png_of,
    ramp,
    saved,
    tiff,
)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "WEBP", "BMP"])
def test_lossless_formats_are_known_by_content(format, tmp_path):
    path = tmp_path / "misnamed.jpg"
    path.write_bytes(saved(noise(3), format, lossless=True))
    picture = read_image(path)
    assert (picture.format, picture.alpha, picture.notes) == (format, None, ())
    assert_same(picture.pixels, noise(3))


@pytest.mark.parametrize("format", ["JPEG", "AVIF", "HEIC"])
def test_lossy_formats(format):
    options = {"quality": 98, "subsampling": "4:4:4", "progressive": True}
    picture = read_image(heic(ramp()) if format == "HEIC" else saved(ramp(), format, **options))
    assert (picture.format, picture.notes) == (format, ())
    assert_close(picture.pixels, ramp(), 4)


def test_phone_jpeg_with_a_second_image():
    second = Image.new("RGB", (8, 8))
    picture = read_image(saved(ramp(), "MPO", save_all=True, append_images=[second], quality=98))
    assert picture.format == "JPEG"
    assert_close(picture.pixels, ramp(), 8)
    assert mentions(picture.notes, "extra images")


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_keeps_its_inks(format):
    picture = read_image(saved(Image.new("CMYK", (8, 8), (255, 0, 40, 0)), format))
    assert_close(picture.pixels, np.full((8, 8, 4), (255, 0, 40, 0), np.uint8), 1)
    assert picture.alpha is None
    assert_close(picture.preview()[0, 0], np.uint8([0, 255, 215]), 1)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_png_keeps_every_bit(channels, dtype, interlaced):
    samples = noise(channels, dtype=dtype)
    picture = read_image(png_of(samples, interlaced=interlaced))
    assert_same(picture.pixels, samples[..., 0] if channels < 3 else samples[..., :3])
    assert_same(picture.alpha, None if channels % 2 else samples[..., -1])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3])
def test_png_colour_key_becomes_alpha(channels, dtype):
    samples = noise(channels, dtype=dtype)
    key = samples[2, 3]
    picture = read_image(png_of(samples, before=chunk(b"tRNS", key.astype(">u2").tobytes())))
    assert_same(picture.pixels, samples.squeeze())
    assert_same(picture.alpha, (samples != key).any(axis=2).astype(dtype) * np.iinfo(dtype).max)


def test_two_bit_png_with_a_colour_key():
    picture = read_image(png(4, 1, 2, 0, [bytes([0b00011011])], before=chunk(b"tRNS", b"\0\2")))
    assert picture.pixels.tolist() == [[0, 85, 170, 255]]
    assert picture.alpha.tolist() == [[255, 255, 0, 255]]


@pytest.mark.parametrize("format", ["PNG", "TIFF", "BMP", "GIF"])
def test_palette_becomes_rgb(format):
    palette, image = noise(3)[:8].reshape(256, 3), Image.fromarray(noise())
    image.putpalette(palette.tobytes())
    picture = read_image(saved(image, format))
    assert_same(picture.pixels, palette[noise()])
    assert mentions(picture.notes, "palette")


@pytest.mark.parametrize(
    ("format", "transparency", "alpha"),
    [("GIF", 1, [255, 0, 255]), ("PNG", 1, [255, 0, 255]), ("PNG", b"\0\x80", [0, 128, 255])],
)
def test_palette_with_transparency(format, transparency, alpha):
    image = Image.fromarray(np.uint8([[0, 1, 2]]))
    image.putpalette([255, 0, 0, 0, 255, 0, 0, 0, 255])
    picture = read_image(saved(image, format, transparency=transparency))
    assert picture.pixels.tolist() == [[[255, 0, 0], [0, 255, 0], [0, 0, 255]]]
    assert picture.alpha.tolist() == [alpha]


@pytest.mark.parametrize(
    ("format", "compression"), [("PNG", None), ("BMP", None), ("TIFF", None), ("TIFF", "group4")]
)
def test_one_bit_becomes_grey(format, compression):
    white = noise() > 127
    picture = read_image(
        saved(white, format, **({"compression": compression} if compression else {}))
    )
    assert_same(picture.pixels, white.astype(np.uint8) * 255)
    assert mentions(picture.notes, "1-bit")


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "TIFF", "AVIF"])
def test_first_frame_is_used_and_noted(format):
    first, second = (Image.new("RGB", (16, 16), colour) for colour in ("red", "blue"))
    picture = read_image(saved(first, format, save_all=True, append_images=[second]))
    assert_close(picture.pixels[8, 8], np.uint8([255, 0, 0]), 3)
    assert mentions(picture.notes, "only the first")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 16)},
        {"compression": "lzw", "predictor": True},
        {"compression": "packbits", "rowsperstrip": 5},
        {"planarconfig": "separate"},
    ],
    ids=str,
)
def test_sixteen_bit_tiff_layouts(options):
    samples = noise(4, dtype=np.uint16)
    stored = np.moveaxis(samples, 2, 0) if "planarconfig" in options else samples
    picture = read_image(tiff(stored, photometric="rgb", extrasamples=["unassalpha"], **options))
    assert_same(picture.pixels, samples[..., :3])
    assert_same(picture.alpha, samples[..., 3])
    assert picture.notes == ()


def test_min_is_white_tiff():
    assert_same(read_image(tiff(noise(), photometric="miniswhite")).pixels, 255 - noise())


def test_four_bit_tiff_is_stretched():
    header = [(256, 2), (257, 1), (258, 4), (262, 1), (273, 86), (279, 1)]
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in header)
    assert read_image(b"II*\0\x08\0\0\0\6\0" + entries + bytes(4) + b"\x5f").pixels.tolist() == [
        [85, 255]
    ]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_float_tiff_keeps_nan(dtype):
    samples = noise(dtype=dtype) * 900 - 50
    samples[3, 4] = np.nan
    assert_same(read_image(tiff(samples)).pixels, samples)


def test_signed_tiff_becomes_float():
    picture = read_image(tiff(np.int16([[-32768, 7], [0, 32767]])))
    assert_same(picture.pixels, np.float32([[-32768, 7], [0, 32767]]))
    assert mentions(picture.notes, "floating point")


def test_premultiplied_tiff():
    stored = np.uint8([[[20, 40, 0, 51], [0, 0, 0, 0]]])
    picture = read_image(tiff(stored, photometric="rgb", extrasamples=["assocalpha"]))
    assert picture.pixels.tolist() == [[[100, 200, 0], [0, 0, 0]]]


def test_spare_tiff_channel_is_not_taken_for_alpha():
    picture = read_image(tiff(noise(4), photometric="rgb", extrasamples=["unspecified"]))
    assert picture.alpha is None
    assert mentions(picture.notes, "extra channels")


def test_jpeg_compressed_tiff():
    assert_close(read_image(tiff(ramp(), compression="jpeg")).pixels, ramp(), 8)


def test_lab_tiff_is_converted_and_turned_once():
    pale = ramp() // 2 + 100  # 8-bit Lab is coarse for vivid colours.
    lab = Image.fromarray(pale).convert("LAB")
    picture = read_image(saved(lab, "TIFF", tiffinfo={274: 6}))
    assert_close(picture.pixels, np.rot90(pale, -1), 5)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_deep_avif_keeps_its_bits(bits, channels):
    samples = noise(channels, dtype=np.uint16) >> (16 - bits)
    picture = read_image(imagecodecs.avif_encode(samples, 100, bitspersample=bits, speed=10))
    assert_same(
        picture.pixels >> (16 - bits), samples[..., :3] if channels > 2 else samples[..., 0]
    )
    if channels % 2 == 0:
        assert_same(picture.alpha >> (16 - bits), samples[..., -1])


def test_ten_bit_heic_keeps_its_bits():
    samples = noise(4, dtype=np.uint16)
    picture = read_image(heic(samples, "RGBA;16", matrix_coefficients=0))
    assert_same(picture.pixels >> 6, samples[..., :3] >> 6)
    assert_same(picture.alpha >> 6, samples[..., 3] >> 6)
