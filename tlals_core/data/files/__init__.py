"""Files of measurements: NumPy, NetCDF, MATLAB, TIFF stacks, CSV, Excel, Parquet and FROSTT.

A file is opened, an array is read from it and filled, and `save` writes the file again with
nothing else changed. Each format's library is imported only when such a file is met.
"""

from tlals_core.data.files.base import MAX_VALUES, DataFile, Reading
from tlals_core.data.files.opening import SUFFIXES, open_data, open_upload
from tlals_core.data.files.saving import check_suffix, encode, losses, save

__all__ = [
    "MAX_VALUES",
    "SUFFIXES",
    "DataFile",
    "Reading",
    "check_suffix",
    "encode",
    "losses",
    "open_data",
    "open_upload",
    "save",
]
