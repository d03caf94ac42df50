"""TIFF stacks and many-band rasters, with their ImageJ, OME and GeoTIFF descriptions."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlals_core.data.files.base import DataFile, Reading, counted
from tlals_core.data.files.labelling import distinct
from tlals_core.data.files.packing import Packing
from tlals_core.support.array_files import SOLE_NAME
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.errors import InputError

_AXES = {"Y": "y", "X": "x", "Z": "z", "T": "time", "C": "channel", "S": "band", "E": "wavelength"}
_NODATA = 42113
_KEPT_TAGS = (
    *(269, 271, 272, 274, 285, 306, 315, 700, 33432),  # names, orientation, date, XMP, rights
    *(33550, 33922, 34264, 34735, 34736, 34737, 42112, _NODATA, 50844),  # GeoTIFF and GDAL
    *(50838, 50839),  # ImageJ
)


class TiffStack(DataFile):
    """One array: all the pages that have the size and type of the first."""

    kind = "TIFF"
    suffixes = (".tif", ".tiff")

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self.names = (SOLE_NAME,)
        with _opened(path) as file:
            first = file.pages.first
            if first.dtype is None or first.dtype.kind not in "biuf":
                raise InputError("The TIFF's samples are not real numbers.")
            self.check_size(first.shape)
            pages = _like_the_first(file)
            self.check_size((len(pages), *first.shape))
            if others := len(file.pages) - len(pages):
                self.note(f"Left out, for another size or type: {counted(others, 'page')}.")
            self._shape, axes = _layout(file, len(pages))
            self.check_size(self._shape)
            self._dims = distinct(_AXES.get(axis, "page") for axis in axes)
            stated = first.tags.valueof(_NODATA)
            self._packing = Packing(() if stated is None else (float(stated.replace(",", ".")),))
            size = path.stat().st_size
            ends = (np.add(page.dataoffsets, page.databytecounts).max() for page in pages)
            if max(ends) > size or _next_page(file):
                raise EOFError

    def _stored(self, file: Any) -> Array:
        pages = _like_the_first(file)
        if len(pages) * pages[0].size < math.prod(self._shape):  # ImageJ may list only one page.
            stored = file.series[0].asarray()
        else:
            stored = np.stack([page.asarray() for page in pages])
        return np.asarray(stored, np.uint8 if stored.dtype == bool else None).reshape(self._shape)

    def _read(self, name: str) -> Any:
        import xarray as xr

        with _opened(self.path) as file:
            return xr.DataArray(self._packing.unpacked(self._stored(file)), dims=self._dims)

    def write(self, target: Path, filled: Mapping[str, Any]) -> list[str]:
        import tifffile

        with _opened(self.path) as file:
            data = filled[SOLE_NAME].values
            stored, notes = self._packing.repacked(self._stored(file), data, "the stack")
            pages = _like_the_first(file)
            planes = stored.reshape(-1, *pages[0].shape)
            with tifffile.TiffWriter(
                target, bigtiff=file.is_bigtiff, byteorder=file.byteorder
            ) as copy:
                if file.is_imagej:  # It takes the planes to lie end to end.
                    copy.write(planes, **_appearance(pages[0], may_compress=False))
                else:
                    for index, plane in enumerate(planes):
                        copy.write(plane, **_appearance(pages[min(index, len(pages) - 1)]))
        return notes


def _opened(path: Path) -> Any:
    import tifffile

    # Microscopes' files can name their neighbours, which are not to be opened.
    return tifffile.TiffFile(path, _multifile=False, is_mmstack=False, is_ndtiff=False)


def _like_the_first(file: Any) -> list[Any]:
    first = file.pages.first
    pages = (page.aspage() for page in file.pages)
    return [page for page in pages if (page.shape, page.dtype) == (first.shape, first.dtype)]


def _next_page(file: Any) -> bool:
    """Whether the last page that could be read points to a further one."""
    file.filehandle.seek(file.pages.next_page_offset)
    return any(file.filehandle.read(file.tiff.offsetsize))


def _layout(file: Any, pages: int) -> tuple[Shape, str]:
    first, series = file.pages.first, file.series[0]
    if series.size == pages * first.size or (pages == 1 and series.is_truncated):
        return tuple(series.shape), series.axes
    return ((pages, *first.shape), f"I{first.axes}") if pages > 1 else (first.shape, first.axes)


def _appearance(page: Any, may_compress: bool = True) -> dict[str, Any]:
    """Arguments to write a page like this one. Any compression becomes a lossless one."""
    is_decoded_to_rgb = page.photometric == 6
    return {
        "photometric": "rgb" if is_decoded_to_rgb else page.photometric,
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "colormap": page.colormap if page.photometric == 3 else None,
        "volumetric": page.imagedepth > 1,
        "compression": "adobe_deflate" if may_compress and page.compression != 1 else None,
        "description": page.description.encode() or None,
        "resolution": page.resolution,
        "resolutionunit": page.resolutionunit,
        "iccprofile": page.iccprofile,
        "extratags": [tag.astuple() for tag in page.tags if tag.code in _KEPT_TAGS],
        "software": page.software.encode() or False,
        "metadata": None,
    }
