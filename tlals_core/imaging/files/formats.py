"""The file formats: how each is recognised and named, and what we can write into it."""

import os
from dataclasses import dataclass
from pathlib import Path

from tlals_core.support.errors import InputError


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    max_side: int = 2**31 - 1
    bits: int = 8
    lossy: bool = False
    holds_alpha: bool = True
    holds_cmyk: bool = False
    holds_float: bool = False
    holds_metadata: bool = True  # ICC profile, EXIF and XMP

    @property
    def mime(self) -> str:
        return f"image/{self.name.lower()}"


FORMATS = {
    spec.name: spec
    for spec in (
        Format("PNG", (".png",), max_side=1_000_000, bits=16),
        Format("TIFF", (".tif", ".tiff"), bits=16, holds_cmyk=True, holds_float=True),
        Format(
            "JPEG",
            (".jpg", ".jpeg", ".jpe", ".jfif"),
            max_side=65_500,
            lossy=True,
            holds_alpha=False,
            holds_cmyk=True,
        ),
        Format("WEBP", (".webp",), max_side=16_383),
        Format("AVIF", (".avif",), max_side=32_768, lossy=True),
        Format("HEIC", (".heic", ".heif", ".hif"), max_side=16_384, bits=10, lossy=True),
        Format("BMP", (".bmp",), holds_alpha=False, holds_metadata=False),
        Format("GIF", (".gif",), max_side=65_535, holds_metadata=False),
    )
}
OUTPUT_FORMATS = tuple(FORMATS)
_NAME_BY_SUFFIX = {suffix: spec.name for spec in FORMATS.values() for suffix in spec.suffixes}
IMAGE_SUFFIXES = tuple(_NAME_BY_SUFFIX)

_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "GIF": (b"GIF87a", b"GIF89a"),
    "BMP": (b"BM",),
}
_BRANDS = {
    "AVIF": (b"avif", b"avis"),
    "HEIC": (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"),
}


def detect_format(data: bytes) -> str:
    """Name the format of a file from its first bytes."""
    if not data:
        raise InputError("The file is empty.")
    for name, signatures in _SIGNATURES.items():
        if data.startswith(signatures):
            return name
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return "WEBP"
    if data[4:8] == b"ftyp":
        declared = data[8 : min(int.from_bytes(data[:4]), 256)]
        for name, brands in _BRANDS.items():
            if any(brand in declared for brand in brands):
                return name
    raise InputError(f"The file is not an image in a supported format ({', '.join(FORMATS)}).")


def format_named(name: str) -> Format:
    """Look up a format by its name or a suffix, in any case: "JPEG", "jpg", ".jpg"."""
    found = _NAME_BY_SUFFIX.get("." + name.lower().removeprefix("."))
    if found is None:
        raise InputError(f"Unknown image format {name!r}: choose from {', '.join(FORMATS)}.")
    return FORMATS[found]


def format_for(path: str | os.PathLike[str]) -> str:
    """Name the format that the suffix of `path` asks for."""
    found = _NAME_BY_SUFFIX.get(Path(path).suffix.lower())
    if found is None:
        usual = ", ".join(spec.suffixes[0] for spec in FORMATS.values())
        raise InputError(f"Cannot tell which format to write {path} in: end it in one of {usual}.")
    return found
