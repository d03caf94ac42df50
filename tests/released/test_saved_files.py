"""What users saved with a release opens whole. Each file here was written by that release."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from tlals_app.study.settings import Saved
from tlals_core import Bond, Diagram, Leg, Model, Node

MODEL_BOUNDS = {"ee14f27": None, "b73836e": (0.29, 0.76)}  # versions 1 and 2
DIAGRAM = Diagram(
    [Node("räume"), Node(), Node("hub")],
    [Bond((0, 1), 3), Bond((0, 1, 2), 2)],
    [Leg(0, 4), Leg(1, 3), Leg(1, 2)],
    "Mine ✓",
)
VERSION_1_DEFAULTS = {
    "image": "Coffee", "working_size": 256, "pattern": "entries", "observed_percent": 50,
    "hidden_percent": 8, "seed": 0, "layout": "reshape", "shape": "", "effort": "balanced",
    "kappa": 1e4, "ridge": 3.0, "holdout_percent": 3, "max_iterations": 40,
    "factor_solve": "exact", "start": "smooth", "strokes": [],
}  # fmt: skip


@pytest.fixture(params=MODEL_BOUNDS)
def release(request):
    return Path(__file__).parent / request.param


def values_of(saved, names):
    values = json.loads(json.dumps(asdict(saved.settings)))
    return {name: values[name] for name in names}


def test_a_diagram(release):
    diagram = Diagram.from_json((release / "diagram.json").read_bytes())
    assert diagram == DIAGRAM
    assert [node.position for node in diagram.nodes] == [(0.25, 0.5), (0.75, 0.5), None]


def test_settings(release):
    content = (release / "settings.json").read_bytes()
    saved, written = Saved.from_json(content), json.loads(content)["settings"]
    assert all(written[name] != default for name, default in VERSION_1_DEFAULTS.items())
    assert values_of(saved, written) == written
    assert list(saved.diagrams) == [DIAGRAM, Diagram.preset("tr", (4, 3, 2), 2)]
    assert (saved.image_name, saved.image_digest) == ("me.jpg", "0123456789abcdef")


def test_a_setting_left_out_keeps_its_version_1_meaning(release):
    content = json.loads((release / "settings.json").read_bytes()) | {"settings": {}}
    assert values_of(Saved.from_json(json.dumps(content)), VERSION_1_DEFAULTS) == VERSION_1_DEFAULTS


def test_a_model(release, tmp_path):
    model, expected = Model.load(release / "model.npz"), np.load(release / "model-values.npy")
    assert (model.diagram, model.bounds) == (DIAGRAM, MODEL_BOUNDS[release.name])
    np.testing.assert_allclose(model.to_tensor(), expected, rtol=1e-12, atol=1e-12)
    model.save(tmp_path / "again.npz")
    np.testing.assert_array_equal(Model.load(tmp_path / "again.npz").to_tensor(), model.to_tensor())
