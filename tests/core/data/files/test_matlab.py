import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import eye

from tlals_core import InputError
from tlals_core.data.files import open_data, open_upload

CUBE = np.arange(24.0).reshape(2, 3, 4)
GAPPY = np.where(CUBE == 7, np.nan, CUBE)
OTHERS = {"name": "run 1", "wave": np.array([1j, 2]), "links": eye(3), "rate": 2.0}


@pytest.mark.parametrize("compressed", [False, True])
def test_the_other_variables_are_copied_byte_for_byte(refill, compressed):
    savemat("others.mat", OTHERS, do_compression=compressed)
    savemat("a.mat", {"measurements": GAPPY.astype("f4"), **OTHERS}, do_compression=compressed)
    assert open_data("a.mat").names == ("measurements",)
    refill("a.mat", "b.mat", 7)
    filled = loadmat("b.mat")["measurements"]
    assert (filled.dtype, filled.tolist()) == (np.float32, CUBE.tolist())
    assert Path("b.mat").read_bytes().endswith(Path("others.mat").read_bytes()[128:])


def test_a_field_of_a_struct(refill):
    run = {"title": "x", "raw": {"X": GAPPY}, "ok": np.array([True, False])}
    savemat("a.mat", {"run": run, "odd": {"X": GAPPY, "wave": 1j}})
    assert open_data("a.mat").names == ("run.raw.X", "run.ok")
    refill("a.mat", "b.mat", 7)
    run = loadmat("b.mat", simplify_cells=True)["run"]
    assert (run["title"], run["raw"]["X"].tolist()) == ("x", CUBE.tolist())
    assert open_data("b.mat").read("run.ok").dtype == bool


def test_doubles_that_are_stored_as_bytes_stay_doubles():
    savemat("a.mat", {"X": CUBE.astype(np.uint8)})
    content = bytearray(Path("a.mat").read_bytes())
    content[144] = 6  # the class
    assert open_upload(bytes(content), "a.mat").read("X").dtype == np.float64


def test_version_7_3(refill):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        for name, values, kind in (
            ("X", GAPPY.T, "double"),
            ("s/Y", GAPPY.T, "double"),
            ("name", np.uint16([[65], [66]]), "char"),
            ("#refs#/a", CUBE, "double"),
        ):
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
    with Path("a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert open_data("a.mat").names == ("X", "s.Y")
    np.testing.assert_array_equal(open_data("a.mat").read("X"), GAPPY)
    refill("a.mat", "b.mat", 7, "s.Y")
    assert Path("b.mat").read_bytes()[:512] == Path("a.mat").read_bytes()[:512]
    with h5py.File("b.mat") as file:
        assert (file["s/Y"][()] == CUBE.T).all()
        assert np.isnan(file["X"]).sum() == 1


def test_version_4(refill):
    savemat("a.mat", {"X": GAPPY[0], "name": "old"}, format="4")
    refill("a.mat", "b.mat", 7)
    assert (loadmat("b.mat")["X"] == CUBE[0]).all()
    assert loadmat("b.mat")["name"] == "old"


def test_huge_and_truncated_files():
    savemat("a.mat", {"X": CUBE})
    content = Path("a.mat").read_bytes()
    with pytest.raises(InputError, match="truncated"):
        open_upload(content[:-9], "a.mat")
    packed = zlib.compress(content[128:160] + struct.pack("<3i", *[9999] * 3) + content[172:])
    huge = content[:128] + struct.pack("<II", 15, len(packed)) + packed
    with pytest.raises(InputError, match="9999×9999×9999, over the limit"):
        open_upload(huge, "a.mat").read("X")
