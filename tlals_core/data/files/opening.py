"""Telling a file's format from its content."""

import os
import re
import shutil
import tempfile
import weakref
from pathlib import Path

from tlals_core.data.files.base import DataFile, Reading, parsing
from tlals_core.data.files.frostt import FrosttFile
from tlals_core.data.files.matlab import Matlab5File
from tlals_core.data.files.matlab_other import Matlab73File, OldMatlabFile
from tlals_core.data.files.netcdf import NetcdfFile
from tlals_core.data.files.numpy_files import NpyFile, NpzFile
from tlals_core.data.files.parquet import ParquetFile
from tlals_core.data.files.text.csv_file import CsvFile
from tlals_core.data.files.text.decoding import looks_like_text
from tlals_core.data.files.tiff_stack import TiffStack
from tlals_core.data.files.workbook.workbook_file import WorkbookFile
from tlals_core.support.errors import InputError

_FORMATS = (
    NpyFile,
    NpzFile,
    NetcdfFile,
    Matlab5File,
    TiffStack,
    CsvFile,
    WorkbookFile,
    ParquetFile,
    FrosttFile,
)
SUFFIXES = tuple(suffix for kind in _FORMATS for suffix in kind.suffixes)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # also what holds a workbook that has a password

_SIGNATURES: dict[bytes, type[DataFile]] = {
    rb"\x93NUMPY": NpyFile,
    rb"PAR1": ParquetFile,
    rb"PK[\x03\x05]": NpzFile,
    rb"CDF[\x01\x02\x05]|\x89HDF": NetcdfFile,
    rb"MATLAB 7\.3 MAT|.{124}\x00\x02IM": Matlab73File,
    rb"II[*+]\x00|MM\x00[*+]": TiffStack,
    rb".{124}\x01\x00MI": OldMatlabFile,
    rb"MATLAB 5\.0 MAT|.{124}\x00\x01IM": Matlab5File,
}


def open_data(path: str | os.PathLike[str], reading: Reading | None = None) -> DataFile:
    """Open a local file. A binary one's arrays stay on disk until they are read."""
    # Resolved, no name can pass for an address, which the NetCDF library would fetch.
    local = Path(os.path.realpath(path))
    try:
        if local.exists() and not local.is_file():
            raise OSError("it is a folder" if local.is_dir() else "it is not an ordinary file")
        with local.open("rb") as stream:
            head = stream.read(4096)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror or error}.") from None
    kind = _format(head, Path(path).name.lower())
    with parsing(kind.kind):
        file = kind(local, reading or Reading())
    if not file.names:
        raise InputError(f"The {kind.kind} file holds no array of real numbers.")
    return file


def open_upload(content: bytes, name: str, reading: Reading | None = None) -> DataFile:
    """Open a file's bytes. They lie in a temporary folder for as long as the result lives."""
    folder = tempfile.mkdtemp(prefix="tlals-")
    ending = "".join(re.findall(r"\.tns\.gz$|\.[a-z0-9]{1,8}$", name.lower()))
    try:
        path = Path(folder, f"upload{ending}")
        path.write_bytes(content)
        file = open_data(path, reading)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(file, shutil.rmtree, folder, ignore_errors=True)
    return file


def _format(head: bytes, name: str) -> type[DataFile]:
    if not head:
        raise InputError("The file is empty.")
    if head.startswith(_OLD_OFFICE) and name.endswith((".xlsx", ".xlsm")):
        raise InputError("The workbook has a password, or is an .xls file: save a plain .xlsx.")
    if name.endswith(_OTHER_WORKBOOKS) and (head.startswith(b"PK") or not looks_like_text(head)):
        raise InputError("This kind of workbook cannot be read: save it as .xlsx or CSV first.")
    is_office = name.endswith((".xlsx", ".xlsm")) or re.search(rb"\[Content_Types|xl/work", head)
    if head.startswith(b"PK") and is_office and not name.endswith(".npz"):
        return WorkbookFile
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    if name.endswith((".tns", ".tns.gz")):
        return FrosttFile
    is_text = looks_like_text(head)
    if name.endswith(".mat") and not is_text and 0 in head[:4]:
        return OldMatlabFile  # Version 4 has no signature.
    if is_text and not name.endswith((".npy", ".npz", ".nc", ".tif", ".tiff")):
        return CsvFile
    raise InputError(
        "The file is not .npy or .npz, NetCDF, MATLAB, TIFF, CSV, Excel, Parquet or FROSTT .tns."
    )
