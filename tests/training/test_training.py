import numpy as np
import pytest
from PIL import Image, ImageFont
from skimage import data

from tlals_core.imaging.damage.detector import trained_weights
from tlals_core.imaging.damage.hairs import judge
from training import examples, hairs
from training.descent import Descent, add_gradient, first_weights


def slope_and_loss(weights, example):
    gradient = {name: np.zeros_like(values) for name, values in weights.items()}
    return gradient, add_gradient(gradient, weights, *example)


def test_the_gradient_is_that_of_the_detector():
    rng = np.random.default_rng(0)
    weights = {name: values.astype(float) for name, values in first_weights(rng).items()}
    assert {n: w.shape for n, w in weights.items()} == {
        n: w.shape for n, w in trained_weights().items()
    }
    example = rng.random((32, 32, 3)), rng.random((32, 32)) < 0.2, rng.random((32, 32))
    gradient, loss = slope_and_loss(weights, example)
    for name, values in weights.items():
        nudge = rng.normal(0, 1e-8, values.shape)
        change = slope_and_loss(weights | {name: values + nudge}, example)[1] - loss
        assert change == pytest.approx(np.vdot(gradient[name], nudge), rel=0.01, abs=1e-11), name


def test_a_few_steps_learn_a_drawn_example(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "_SHEETS", 1)
    Image.fromarray(data.coffee()).save(tmp_path / "photo.bmp")
    (tmp_path / "font.ttf").write_bytes(ImageFont.load_default(10).font_bytes)
    rng = np.random.default_rng(0)
    source = examples.Examples([tmp_path / "photo.bmp"], [tmp_path / "font.ttf"], rng)
    example = max((source.draw() for _ in range(20)), key=lambda drawn: drawn[1].sum())
    descent, losses = Descent(first_weights(rng)), []
    for _ in range(8):
        gradient, loss = slope_and_loss(descent.weights, example)
        descent.step(gradient, 0.01)
        losses.append(loss)
    assert losses[-1] < 0.7 * losses[0]


def test_the_judge_of_strands_learns_drawn_hairs(tmp_path):
    (tmp_path / "font.ttf").write_bytes(ImageFont.load_default(10).font_bytes)
    rng = np.random.default_rng(0)
    scans = (hairs.scan(rng, [data.coffee()], [tmp_path / "font.ttf"]) for _ in range(3))
    rows = np.vstack([hairs.labelled(*scan) for scan in scans])
    for weights in (hairs.fitted(rows, rng), trained_weights("hairs")):
        odds = judge(rows[:, 2:], weights)
        assert odds[rows[:, 0] == 1].mean() > odds[rows[:, 0] == 0].mean() + 3
