import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tlals_core import Model
from tlals_core.experiments import synthetic


def test_arrays_by_nan_and_by_mask_and_the_saved_model(tlals):
    tensor, missing = synthetic(2, 0.5, side=12)
    np.save("cube.npy", np.where(missing, np.nan, tensor))
    record = json.loads(tlals("complete cube.npy --ranks 3,3,3 --save-model model.npz --json").out)
    assert (record["ranks"], record["converged"], record["filled"]) == (
        [2] * 3,
        True,
        missing.sum(),
    )
    filled = np.load("cube-filled.npy")
    np.testing.assert_allclose(filled, tensor, atol=0.02)
    np.testing.assert_allclose(Model.load("model.npz").to_tensor()[missing], filled[missing])

    np.savez_compressed("pack.npz", cube=tensor * ~missing, missing=missing)
    tlals("complete pack.npz --ranks 3")
    with np.load("pack-filled.npz") as pack:
        assert (pack["cube"] == filled).all()
        assert (pack["missing"] == missing).all()
    np.save("seen.npy", (~missing).astype(np.uint8))
    tlals("complete pack.npz --key cube --mask seen.npy --invert --ranks 3 -o again.npy")
    assert (np.load("again.npy") == filled).all()


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("complete photo.png", 1, "not .npy or .npz"),
        ("complete pickled.npy", 1, "pickled"),
        ("complete cut.npy", 1, "truncated"),
        ("complete huge.npy", 1, "limit of 2 GB"),
        ("complete two.npz", 1, "--key; there is a, b"),
        ("complete two.npz --key a --ranks 1,2,3", 1, "has 2 modes"),
        ("complete two.npz --ranks many", 2, "10,10,5"),
    ],
)
def test_bad_input_gets_one_line(tlals, line, status, cause):
    Image.new("L", (6, 4)).save("photo.png")
    np.save("pickled.npy", np.array([{}]), allow_pickle=True)
    np.savez("two.npz", a=np.ones((3, 3)), b=np.ones(2))
    for name, shape in (("cut.npy", (9, 9)), ("huge.npy", (10**6, 10**6))):
        with Path(name).open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
    (message,) = tlals(line, status).err.splitlines()
    assert cause in message
