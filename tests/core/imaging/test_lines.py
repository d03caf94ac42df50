import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

from tlals_core import InputError, inpaint
from tlals_core.imaging.lines.finding import curves_through
from tlals_core.imaging.lines.gap import Gap

Y, X = np.mgrid[:160, :160]
HOLE = np.hypot(Y - 80, X - 80) < 32
GRAIN = np.random.default_rng(0).normal(0, 2, Y.shape)


def scene(dark):
    return 180 - 120 * ndimage.gaussian_filter(dark * 1.0, 0.7) + GRAIN


def filled(image, hole=HOLE, **options):
    return inpaint(np.where(hole, np.nan, image), effort="fast", workers=1, **options).image


def error(image, **options):
    """In levels, where a line that is left out or misplaced gives 20 or more."""
    return np.sqrt(np.mean((filled(image, **options) - image)[HOLE] ** 2))


SCENES = {
    "a slanted wire": np.abs(Y - 80 - 0.37 * (X - 80)) < 1.2,
    "a post": np.abs(X - 74 + 0.1 * (Y - 80)) < 5,
    "an arc": np.abs(np.hypot(Y - 200, X - 70) - 125) < 2,
    "two lines that cross": (np.abs(Y - X) < 2) | (np.abs(Y + 0.5 * X - 115) < 2),
    "a roof": 72 + 0.6 * np.abs(X - 84) < Y,
    "a row of windows": (X % 30 < 14) & (np.abs(Y - 80) < 11),
}


@pytest.mark.parametrize("texture", [False, True])
@pytest.mark.parametrize("name", SCENES)
def test_what_runs_into_a_hole_and_out_again_is_carried_through(name, texture):
    assert error(scene(SCENES[name]), texture=texture) < 10


@pytest.mark.parametrize(("spacing", "size"), [(8, 1), (26, 1), (26, 2)])
def test_a_receding_row_keeps_its_spacing(spacing, size):
    y, x = np.mgrid[: 160 * size, : 240 * size] / size
    distance = 1 - (x - 120) / 420
    along, up = (x - 120) / distance, (y - 80) / distance
    # Nothing of the middle ones shows at the rim, so no line leads to them.
    things = np.clip(3 * np.sin(2 * np.pi * along / spacing), 0, 1) * (np.abs(up) < 20)
    image, hole = 180 - 120 * ndimage.gaussian_filter(things, 0.7), np.hypot(y - 80, x - 120) < 30
    assert np.sqrt(np.mean((filled(image, hole) - image)[hole] ** 2)) < 10


def test_a_row_that_stops_short_of_the_hole_is_not_continued():
    dots = np.hypot(Y - 80, (X - 112) % 20 - 10) < 4
    assert filled(scene(dots & (X > 112)))[HOLE].min() > 160


def test_a_line_that_ends_in_the_hole_does_not_reach_the_other_side():
    assert filled(scene((np.abs(Y - 80) < 2) & (X < 60)))[:, 85:].min() > 160


def test_a_dark_line_is_not_joined_to_a_light_one():
    line = np.abs(Y - 80) < 2
    for image, count in ((scene(line * 0.5), 2), (scene(line * np.sign(80 - X) * 0.5), 0)):
        gap = Gap((image * ~HOLE + 180 * HOLE)[..., None].astype(np.float32) / 200, HOLE, ~HOLE)
        assert len(curves_through(gap, 32)) == count


def test_no_lines_are_drawn_through_gravel():
    image = data.gravel()[:160, :160].astype(float)
    middle = filled(image, texture=False)[65:95, 65:95]
    assert max(np.abs(np.diff(middle, axis=axis)).max() for axis in (0, 1)) < 10


def test_the_fill_follows_a_shaky_guide_that_is_a_few_pixels_off():
    columns = np.arange(35, 126, 5)
    course = 80 + 13 * np.sin((X - 80) / 15) * (np.abs(X - 80) < 47)
    image = scene(np.abs(Y - course) < 2)
    guide = np.c_[course[0, columns] + 3 + np.resize([1, -1, 0], len(columns)), columns]
    on_line = HOLE & (np.abs(Y - course) < 1)
    assert filled(image)[on_line].mean() > 130
    assert filled(image, guides=[guide])[on_line].mean() < 100


def test_a_guide_carries_a_line_as_far_as_it_is_drawn():
    image = scene((np.abs(X - 80) < 2) & (Y > 70))
    result = filled(image, guides=[[(130, 82), (70, 82)]])
    assert result[75:110, 80].max() < 90
    assert result[:58].min() > 150


def test_a_guide_overrules_the_line_that_was_found():
    image = scene(np.abs(Y - 80) < 2)
    result = filled(image, guides=[[(80, 30), (80, 48), (68, 68), (60, 80)]])
    assert result[78:83, 76:84].min() > 140


POINTS = st.tuples(*[st.floats(-60, 120)] * 2)


@settings(max_examples=15)
@given(st.lists(st.lists(POINTS, min_size=2, max_size=4), max_size=2))
def test_any_guide_leaves_the_observed_pixels_alone(guides):
    image, hole = scene(SCENES["a post"])[:60, 40:100], HOLE[60:120, 80:140]
    result = filled(image, hole, guides=guides, texture=False)
    assert np.isfinite(result).all()
    assert (result == image)[~hole].all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guides": [(1, 2), (3, 4)]}, "two or more"),
        ({"guides": 3}, "list of lines"),
        ({"guides": [[(1, 2), (np.nan, 4)]]}, "NaN"),
        ({"guides": [[(1, 2), (1e9, 4)]]}, "far outside"),
        ({"guides": [[(1, 2), (3, 4)]] * 101}, "limit is 100"),
        ({"guides": [[(1, 2), (3, 4)]], "layout": "reshape"}, "patches layout"),
    ],
)
def test_bad_guides(options, cause):
    with pytest.raises(InputError, match=cause):
        inpaint(GRAIN, HOLE, **options)
