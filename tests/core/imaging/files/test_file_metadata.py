import io
import struct
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps
from PIL.ExifTags import GPS, IFD, Base
from PIL.PngImagePlugin import PngInfo

from tlals_core.imaging.files import encode_image, read_image

from file_makers import (
    ADOBE_RGB,
    assert_close,
    assert_same,
    camera_exif,
    chunk,
    heic,
    mentions,
    noise,
    opened,
    png_of,
    ramp,
    saved,
    tiff,
)


def tagged(format, orientation):
    exif = camera_exif(orientation)
    if format == "HEIC":
        return heic(ramp(), exif=exif)
    if format == "TIFF":
        return tiff(ramp(), extratags=[(Base.Orientation, "H", 1, orientation, True)])
    return saved(ramp(), format, exif=exif, quality=100, subsampling="4:4:4", lossless=True)


def open_elsewhere(data, format):
    return pillow_heif.open_heif(io.BytesIO(data)).to_pillow() if format == "HEIC" else opened(data)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF", "HEIC"])
def test_every_orientation_is_applied_exactly_once(format, orientation):
    upright = np.asarray(ImageOps.exif_transpose(opened(tagged("PNG", orientation))))
    picture = read_image(tagged(format, orientation))
    assert_close(picture.pixels, upright, 4)
    as_viewed = ImageOps.exif_transpose(opened(encode_image(picture).data))
    assert_same(np.asarray(as_viewed), picture.pixels)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "JPEG", "WEBP", "AVIF", "HEIC"])
def test_camera_metadata_survives(format):
    xmp = b"<x><dc:title>Sea</dc:title></x>"
    source = saved(
        ramp(), "JPEG", exif=camera_exif(6), icc_profile=ADOBE_RGB, dpi=(300, 150), xmp=xmp
    )
    encoded = encode_image(read_image(source), format)
    assert not mentions(encoded.notes, "cannot hold")
    # Through a second reading as well, to test the reader of each format.
    for data in (encoded.data, encode_image(read_image(encoded.data), format).data):
        result = open_elsewhere(data, format)
        exif = result.getexif()
        assert result.size == (24, 32)
        assert (result.info["icc_profile"], result.info["xmp"]) == (ADOBE_RGB, xmp)
        assert (exif[Base.Make], exif.get(Base.Orientation, 1)) == ("Acme", 1)
        assert exif[Base.Copyright].encode("latin-1").decode() == "© Zoë"
        assert (exif[Base.XResolution], exif[Base.YResolution]) == (150, 300)
        assert exif.get_ifd(IFD.GPSInfo)[GPS.GPSLatitude] == (51, 30, 0.5)
        assert exif.get_ifd(IFD.Exif) == {
            Base.DateTimeOriginal: "2020:01:02 03:04:05",
            Base.ExifImageWidth: 24,
            Base.ExifImageHeight: 32,
        }


@pytest.mark.parametrize("format", ["PNG", "TIFF", "JPEG", "BMP"])
def test_dpi_is_kept_and_never_made_up(format):
    with_dpi = encode_image(read_image(saved(ramp(), "PNG", dpi=(300, 600))), format).data
    assert opened(with_dpi).info["dpi"] == pytest.approx((300, 600), abs=0.02)
    without = encode_image(read_image(saved(ramp(), "JPEG", exif=camera_exif())), format).data
    assert read_image(without).metadata.dpi is None


@pytest.mark.parametrize("exif", [b"", camera_exif(6)], ids=["alone", "with EXIF"])
@pytest.mark.parametrize("xmp", [b'<x tiff:Orientation="6"/>', b"<tiff:Orientation>6</x>"])
def test_xmp_orientation_does_not_turn_the_result_again(xmp, exif):
    picture = read_image(saved(ramp(), "PNG", exif=exif, pnginfo=xmp_text(xmp)))
    assert_same(picture.pixels, np.rot90(ramp(), -1))
    assert opened(encode_image(picture).data).info["xmp"] == xmp.replace(b"6", b"1")


def xmp_text(xmp):
    text = PngInfo()
    text.add_itxt("XML:com.adobe.xmp", xmp)
    return text


def test_thumbnails_of_the_unrepaired_image_are_dropped():
    first = struct.pack("<HHHIII", 1, Base.Orientation, 3, 1, 1, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, 6, 0)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + first + second + b"SECRET"
    xmp = b"<x><xmp:Thumbnails>SECRET</xmp:Thumbnails></x>"
    source = saved(ramp(), "JPEG", exif=exif, xmp=xmp)
    assert source.count(b"SECRET") == 2
    assert b"SECRET" not in encode_image(read_image(source), "JPEG").data


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("exif", [b"Exif\0\0nonsense", camera_exif()[:17]], ids=["junk", "cut"])
def test_unreadable_exif_costs_only_a_note(exif, format):
    picture = read_image(saved(ramp(), format, exif=exif, quality=98, lossless=True))
    assert_close(picture.pixels, ramp(), 8)
    assert mentions(picture.notes, "EXIF data is damaged")


def test_empty_exif_is_not_damage():
    assert read_image(saved(ramp(), "JPEG", exif=Image.Exif().tobytes())).notes == ()


def test_one_bad_tag_leaves_the_others():
    entries = struct.pack("<HHIIHHI4s", Base.Orientation, 3, 1, 6, Base.Rating, 2, 4, b"top")
    entries += struct.pack("<HHI4s", Base.WhitePoint, 2, 4, b"bad")
    exif = b"II*\0\x08\0\0\0\3\0" + entries + bytes(4)
    picture = read_image(saved(ramp(), "PNG", exif=exif))
    assert_same(picture.pixels, np.rot90(ramp(), -1))
    assert mentions(picture.notes, "EXIF data is damaged")
    assert opened(encode_image(picture).data).getexif()[Base.Orientation] == 1


@pytest.mark.parametrize("orientation", [0, 9])
def test_impossible_orientation_counts_as_upright(orientation):
    assert_same(read_image(tagged("PNG", orientation)).pixels, ramp())


def test_big_endian_bigtiff_is_turned():
    data = tiff(ramp(), bigtiff=True, byteorder=">", extratags=[(274, "H", 1, 8, True)])
    assert_same(read_image(data).pixels, np.rot90(ramp()))


def test_imagemagick_hex_exif_in_png():
    text = PngInfo()
    text.add_text("Raw profile type exif", f"\nexif\n200\n{camera_exif(3).hex()}\n", zip=True)
    result = opened(encode_image(read_image(saved(ramp(), "PNG", pnginfo=text))).data)
    assert_same(np.asarray(result), ramp()[::-1, ::-1])
    assert (result.text, result.getexif()[Base.Make]) == ({}, "Acme")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png_text_survives_wherever_it_is(dtype):
    before = chunk(b"tEXt", b"Author\0Zo\xeb") + chunk(b"tEXt", b"dpi\0high")
    after = chunk(b"iTXt", b"Title\0\0\0ja\0\0" + "海辺".encode())
    picture = read_image(png_of(noise(3, dtype=dtype), before=before, after=after))
    text = opened(encode_image(picture).data).text
    assert text == {"Author": "Zoë", "dpi": "high", "Title": "海辺"}
    assert text["Title"].lang == "ja"


@pytest.mark.parametrize(
    "bad",
    [chunk(b"zTXt", b"k\0\0" + zlib.compress(bytes(2**21))), chunk(b"tEXt", b"k\0v")[:-1] + b"?"],
    ids=["oversized", "bad checksum"],
)
def test_bad_png_text_costs_only_a_note(bad):
    picture = read_image(png_of(noise(3), before=bad))
    assert_same(picture.pixels, noise(3))
    assert mentions(picture.notes, "text is damaged")


def test_jpeg_comment_survives():
    picture = read_image(saved(ramp(), "JPEG", comment="Zoë"))
    assert opened(encode_image(picture).data).text == {"Comment": "Zoë"}
    assert opened(encode_image(picture, "JPEG").data).info["comment"] == "Zoë".encode()


@pytest.mark.parametrize("channels", [1, 3])
def test_png_gamma_is_kept_as_a_profile(channels):
    linear = chunk(b"gAMA", struct.pack(">I", 100_000))
    source = png_of(np.full((2, 2, channels), 55, np.uint8), before=linear)
    result = read_image(encode_image(read_image(source)).data)
    assert (result.pixels == 55).all()
    assert_close(result.preview()[0, 0], np.uint8([128] * 3), 1)


def test_ordinary_png_gamma_adds_no_profile():
    source = png_of(noise(3), before=chunk(b"gAMA", struct.pack(">I", 45_455)))
    assert read_image(source).metadata.icc_profile is None


@pytest.mark.parametrize("format", ["HEIC", "AVIF"])
def test_display_p3_code_is_kept_as_a_profile(format):
    srgb_red_in_p3 = np.full((16, 16, 3), (234, 51, 35), np.uint8)
    if format == "HEIC":
        source = heic(srgb_red_in_p3, color_primaries=12, transfer_characteristics=13)
    else:
        source = imagecodecs.avif_encode(srgb_red_in_p3, 100, primaries=12, transfer=13)
    result = read_image(encode_image(read_image(source)).data)
    assert_close(result.pixels, srgb_red_in_p3, 1)
    assert_close(result.preview()[0, 0], np.uint8([255, 0, 0]), 8)


def test_hdr_tone_curve_is_noted():
    source = heic(ramp(), color_primaries=9, transfer_characteristics=16)
    assert mentions(read_image(source).notes, "HDR")


def test_exif_too_large_for_jpeg_is_noted():
    exif = Image.Exif()
    exif[Base.ImageDescription] = "x" * 70_000
    encoded = encode_image(read_image(saved(ramp(), "PNG", exif=exif)), "JPEG")
    assert mentions(encoded.notes, "EXIF")
    assert not opened(encoded.data).getexif()


IPTC = b"Photoshop 3.0\08BIM\x04\x04\0\0\0\0\0\x08\x1c\x02\x78\0\x03Dog"
GAIN_MAP = b'http://ns.adobe.com/xap/1.0/\0<rdf:Description hdrgm:Version="1.0"/>'


@pytest.mark.parametrize(
    ("marker", "content", "loss"),
    [
        (0xFFED, IPTC, "IPTC"),
        (0xFFE1, GAIN_MAP, "HDR"),
        (0xFFE1, b"http://ns.adobe.com/xmp/extension/\0" + bytes(50), "XMP"),
    ],
)
def test_a_jpeg_says_what_is_left_behind(marker, content, loss):
    plain = saved(ramp(), "JPEG")
    segment = struct.pack(">HH", marker, len(content) + 2) + content
    picture = read_image(plain[:2] + segment + plain[2:])
    assert [loss in note for note in picture.notes] == [True]
    assert_same(picture.pixels, read_image(plain).pixels)


def test_a_heic_says_that_its_gain_map_is_left_behind():
    plain = heic(np.dstack([ramp(), noise()]), "RGBA")
    assert read_image(plain).notes == ()
    # The encoder writes no other kind of layer, so the alpha is relabelled.
    relabelled = plain.replace(b"urn:mpeg:hevc:2015:auxid:1", b"urn:com:example:hdrgainmap")
    assert ["HDR gain" in note for note in read_image(relabelled).notes] == [True]
