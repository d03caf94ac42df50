import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlals_app.paths import sample_path
from tlals_core import inpaint, suggest_diagram
from tlals_core.diagram import PRESETS
from tlals_core.imaging.files import read_image
from tlals_core.imaging.metrics import biharmonic, psnr
from tlals_core.imaging.patterns import hide
from tlals_core.imaging.reshape import Reshape, preset_budget
from tlals_core.search.moves import neighbour

from networks import diagrams_and_shapes

PHOTO = read_image(sample_path("coffee.png")).pixels
SMALL = PHOTO[20:73, 60:121]  # 53 x 61, both prime


@pytest.mark.parametrize("kind", PRESETS)
def test_every_preset_works(kind):
    missing = hide(SMALL.shape, "entries", 0.5)
    baseline = psnr(SMALL, biharmonic(SMALL, missing))
    whole = inpaint(SMALL, missing, layout="reshape", diagram=kind)
    assert psnr(SMALL, whole.image) > baseline - 1
    assert psnr(SMALL, whole.model_image) < psnr(SMALL, whole.image)
    assert (np.diff(whole.residuals) < 0).all()
    assert whole.diagram.kind == PRESETS[kind]


@pytest.mark.parametrize(
    ("pattern", "hidden", "share"),
    [("entries", 0.5, 1.2), ("entries", 0.9, 0.6), ("pixels", 0.5, 0.45), ("blocks", 0.1, 0.45)],
)
def test_presets_are_large_only_where_that_pays(pattern, hidden, share):
    missing = hide(PHOTO.shape, pattern, hidden)
    assert preset_budget("tt", missing) == pytest.approx(share * (~missing).sum(), rel=0.02)


def test_a_train_of_the_preset_size_recovers_more_than_a_small_one():
    photo = read_image(sample_path("astronaut.png")).pixels[:90, 40:140]
    missing = hide(photo.shape, "entries", 0.5)
    small = Reshape.of(photo.shape).preset("tt", 0.45 * (~missing).sum())
    large, small = (
        psnr(photo, inpaint(photo, missing, layout="reshape", diagram=one, start="paper").image)
        for one in ("tt", small)
    )
    assert large > small + 1


def test_a_large_model_is_warned_of_only_if_no_held_back_values_judge_it():
    missing = hide(SMALL.shape, "entries", 0.5)
    options = {"layout": "reshape", "diagram": "tt", "max_iterations": 1}
    assert inpaint(SMALL, missing, **options).notes == ()
    assert "more parameters" in inpaint(SMALL, missing, holdout=0, **options).notes[0]


def test_a_long_float32_run_from_the_papers_start_stays_stable():
    missing = hide(PHOTO.shape, "entries", 0.5)
    options = {"start": "paper", "holdout": 0, "max_iterations": 16}
    result = inpaint(PHOTO, missing, layout="reshape", diagram="tt", **options)
    assert max(result.residuals[4:]) < result.residuals[0]
    assert psnr(PHOTO, result.image) > 28


@pytest.mark.parametrize(
    "typed", [None, "15x9x18x11x3", "15 × 9 × 18 × 11 × 3", "(15, 9, 18, 11, 3)", " 15 9 18 11 3 "]
)
def test_the_papers_shape_and_its_roles(typed):
    layout = Reshape.of((135, 198, 3), typed)
    assert layout.shape == (15, 9, 18, 11, 3)
    assert layout.roles == (
        "rows, coarse",
        "rows, fine",
        "columns, coarse",
        "columns, fine",
        "colour",
    )
    assert (layout.to_tensor(PHOTO)[2, 1, 3, 5] == PHOTO[2 * 9 + 1, 3 * 11 + 5]).all()


@given(diagrams_and_shapes(), st.integers(0, 1000))
def test_search_moves_give_connected_diagrams_that_fit(case, seed):
    (diagram, shape), rng = case, np.random.default_rng(seed)
    for _ in range(10):
        diagram = neighbour(diagram.clipped_to(shape), shape, 500, rng) or diagram.clipped_to(shape)
        assert diagram.reach(0) == set(range(len(diagram.nodes)))
        assert all(rank <= size for rank, size in zip(diagram.ranks, shape, strict=True))


def test_the_suggestion_beats_the_presets_without_seeing_the_original():
    missing = hide(SMALL.shape, "entries", 0.5)
    options = {"layout": "reshape", "seconds": 600, "callback": lambda state: state.tried >= 15}
    found = suggest_diagram(np.where(missing, np.nan, SMALL), **options)
    assert found.error < found.preset_error
    *presets, suggested = (
        psnr(SMALL, inpaint(SMALL, missing, layout="reshape", diagram=diagram).image)
        for diagram in ("tucker", "tt", "tr", found.diagram)
    )
    assert suggested > max(presets) + 0.2


@pytest.mark.parametrize(("layout", "limit"), [("patches", 2000), ("reshape", 900)])
def test_the_suggestion_keeps_to_a_parameter_limit(layout, limit):
    missing = hide(SMALL.shape, "scratches", 0.1)
    found = suggest_diagram(SMALL, missing, layout=layout, seconds=0.5, max_parameters=limit)
    assert inpaint(SMALL, missing, layout=layout, diagram=found.diagram).parameter_count <= limit
