"""The one image reader and the one image writer. See docs/images-and-masks.md."""

from tlals_core.imaging.files.formats import IMAGE_SUFFIXES, OUTPUT_FORMATS, format_for
from tlals_core.imaging.files.limits import MAX_BYTES, MAX_PIXELS
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.reader import read_image
from tlals_core.imaging.files.writer import Encoded, encode_image, write_image

__all__ = [
    "IMAGE_SUFFIXES",
    "MAX_BYTES",
    "MAX_PIXELS",
    "OUTPUT_FORMATS",
    "Encoded",
    "Picture",
    "encode_image",
    "format_for",
    "read_image",
    "write_image",
]
