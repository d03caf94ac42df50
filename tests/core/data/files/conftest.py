import numpy as np
import pytest

from tlals_core.data.containers import unpack
from tlals_core.data.files import open_data, save


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refill():
    """Puts one value into every gap of a file's array, and returns the notes on writing it."""

    def run(source, target, value, name=None, reading=None):
        file = open_data(source, reading)
        name = name or file.measurements[0]
        unpacked = unpack(file.read(name))
        filled = unpacked.repack(np.where(np.isnan(unpacked.values), value, unpacked.values))
        return save(file, {name: filled}, target, overwrite=True)

    return run
