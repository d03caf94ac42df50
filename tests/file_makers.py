"""Test files, made without the writer under test."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

ADOBE_RGB = bytes(imagecodecs.cms_profile("adobergb"))
# First column, first row, column step and row step of each pass of an interlaced PNG
ADAM7 = ["0088", "4088", "0448", "2044", "0224", "1022", "0112"]


def noise(*channels, dtype=np.uint8, seed=0):
    """A 24 x 32 image that uses every bit of its type."""
    unit = np.random.default_rng(seed).random((24, 32, *channels))
    scale = 1 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max
    return (unit * scale).astype(dtype)


def ramp():
    """A smooth 24 x 32 RGB image with no symmetry, for lossy formats."""
    rows, columns = np.mgrid[:24, :32]
    return np.dstack([40 + 5 * columns, 30 + 6 * rows, 200 - 2 * rows - columns]).astype(np.uint8)


def saved(image, format, **options):
    file = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(file, format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def heic(samples, mode="RGB", **options):
    file = io.BytesIO()
    image = pillow_heif.from_bytes(mode, samples.shape[1::-1], samples.tobytes())
    image.save(file, quality=-1, chroma=444, **options)
    return file.getvalue()


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(width, height, depth, colour_type, rows, *, before=b"", after=b"", interlaced=False):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    pixels = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    ending = after + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + before + pixels + ending


def png_of(samples, *, interlaced=False, **chunks):
    samples = np.atleast_3d(samples).astype(samples.dtype.newbyteorder(">"))
    height, width, channels = samples.shape
    passes = [map(int, steps) for steps in ADAM7] if interlaced else [(0, 0, 1, 1)]
    rows = [row.tobytes() for x, y, dx, dy in passes for row in samples[y::dy, x::dx]]
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    depth = 8 * samples.itemsize
    return png(width, height, depth, colour_type, rows, interlaced=interlaced, **chunks)


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif[Base.Orientation] = orientation
    exif[Base.Make] = "Acme"
    exif[Base.Copyright] = "© Zoë".encode()
    exif[IFD.Exif] = {
        Base.DateTimeOriginal: "2020:01:02 03:04:05",
        Base.ExifImageWidth: 32,
        Base.ExifImageHeight: 24,
    }
    exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N", GPS.GPSLatitude: (51.0, 30.0, 0.5)}
    return exif.tobytes()


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def assert_close(actual, expected, tolerance):
    assert actual.dtype == expected.dtype
    np.testing.assert_allclose(actual.astype(float), expected, atol=tolerance, rtol=0)


def mentions(notes, words):
    return any(words in note for note in notes)
