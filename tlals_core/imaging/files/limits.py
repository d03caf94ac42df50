"""How large a file may be."""

from tlals_core.support.errors import InputError

# Below the 179 megapixels at which Pillow refuses a file, so its guard can stay as it is.
MAX_PIXELS = 150_000_000
# Room for an uncompressed 16-bit RGB TIFF of MAX_PIXELS.
MAX_BYTES = 1_000_000_000

PIXEL_LIMIT = f"the limit of {MAX_PIXELS // 10**6} megapixels"


def check_pixel_count(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"The image is {width}×{height} pixels, over {PIXEL_LIMIT}.")
    if width * height == 0:
        raise InputError("The image has no pixels.")


def check_file_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // 10**6} MB.")
