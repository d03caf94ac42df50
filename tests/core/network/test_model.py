import numpy as np
import pytest
import tensorly as tl
from hypothesis import given

from tlals_core import Diagram, InputError, Model, estimate_cost
from tlals_core.support.array_files import read_arrays

from networks import IRREGULAR, by_einsum, diagrams_and_shapes, random_model


@given(diagrams_and_shapes())
def test_contraction_and_count_match_einsum(case):
    model = random_model(*case)
    expected = by_einsum(model.diagram, model.factors, model.nodes)
    np.testing.assert_allclose(model.to_tensor(), expected, atol=1e-10)
    assert estimate_cost(*case).parameters == sum(a.size for a in (*model.factors, *model.nodes))


@pytest.mark.parametrize("kind", ["tucker", "tt", "tr", "cp"])
def test_contraction_matches_tensorly(kind):
    sizes = {"tt": [2, 3, 4], "tr": [2, 3, 4, 5]}.get(kind, 3)
    model = random_model(Diagram.preset(kind, (3, 4, 2, 5), sizes), (5, 6, 4, 7))
    first, *rest = model.nodes
    inner = [node.transpose(1, 0, 2) for node in rest if node.ndim == 3]
    core = {
        "tucker": lambda: first,
        "tt": lambda: tl.tt_to_tensor([first[None], *inner, rest[-1].T[..., None]]),
        "tr": lambda: tl.tr_to_tensor([first.transpose(2, 0, 1), *inner]),
        "cp": lambda: tl.cp_to_tensor((np.ones(3), model.nodes)),
    }[kind]()
    np.testing.assert_allclose(model.to_tensor(), tl.tucker_to_tensor((core, model.factors)))


def test_a_model_is_saved_in_version_1_and_loads_again(tmp_path):
    model, path = random_model(IRREGULAR, (5, 6, 4, 7)), tmp_path / "model.npz"
    model.save(path)
    with pytest.raises(InputError, match="already exists"):
        model.save(path)
    arrays = read_arrays(path)
    parts = [f"{part}_{k}" for part in ("factor", "node") for k in range(4)]
    assert list(arrays) == ["format", "version", "diagram", *parts]
    assert (arrays["format"], arrays["version"]) == ("tlals-model", 1)
    loaded = Model.load(path)
    assert loaded.diagram == IRREGULAR
    assert (loaded.to_tensor() == model.to_tensor()).all()
    for change, message in (({"version": 4}, "upgrade"), ({"node_1": np.ones(3)}, "node_1")):
        np.savez(path, **(arrays | change))
        with pytest.raises(InputError, match=message):
            Model.load(path)
