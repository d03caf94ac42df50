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
from tlals_core.imaging.reshape import Reshape
from tlals_core.search.moves import neighbour

from networks import diagrams_and_shapes

PHOTO = read_image(sample_path("coffee.png")).pixels
SMALL = PHOTO[20:73, 60:121]  # 53 x 61, both prime


@pytest.mark.parametrize("kind", PRESETS)
def test_every_preset_works(kind):
    missing = hide(PHOTO.shape, "entries", 0.5)
    baseline = psnr(PHOTO, biharmonic(PHOTO, missing))
    whole = inpaint(PHOTO, missing, layout="reshape", diagram=kind)
    assert psnr(PHOTO, whole.image) > baseline - 1
    assert psnr(PHOTO, whole.model_image) < psnr(PHOTO, whole.image)
    assert (np.diff(whole.residuals) < 0).all()
    assert whole.diagram.kind == PRESETS[kind]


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
    assert suggested > max(presets) + 0.5


@pytest.mark.parametrize(("layout", "limit"), [("patches", 2000), ("reshape", 900)])
def test_the_suggestion_keeps_to_a_parameter_limit(layout, limit):
    missing = hide(SMALL.shape, "scratches", 0.1)
    found = suggest_diagram(SMALL, missing, layout=layout, seconds=0.5, max_parameters=limit)
    assert inpaint(SMALL, missing, layout=layout, diagram=found.diagram).parameter_count <= limit
