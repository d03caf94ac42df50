import math

import numpy as np
import pytest

from tlals_app.study.findings import Entry, across_sizes, crop_where_they_differ, sentence, winners

GREY = np.full((90, 135, 3), 100, np.uint8)


def spoiled(box, level=140):
    image = GREY.copy()
    image[box] = level
    return image


@pytest.mark.parametrize(("top", "left"), [(0, 0), (70, 105), (31, 52)])
def test_the_crop_starts_where_the_images_differ_most(top, left):
    images = [spoiled(np.s_[top : top + 20, left : left + 30]), spoiled(np.s_[80:, :9], 110)]
    crop = crop_where_they_differ(GREY.shape, images)
    assert crop == {"left": left, "top": top, "width": 30, "height": 20}


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 300, 3), (300, 2, 3)])
def test_the_crop_fits_any_image(shape):
    images = list(np.random.default_rng(0).integers(0, 255, (2, *shape), np.uint8))
    crop = crop_where_they_differ(shape, images)
    assert 0 <= crop["top"] < crop["top"] + crop["height"] <= shape[0]
    assert 0 <= crop["left"] < crop["left"] + crop["width"] <= shape[1]


def test_each_wins_where_the_other_errs_and_neither_where_both_are_right():
    won = winners(GREY, [spoiled(np.s_[:, :30], 60), spoiled(np.s_[:, -30:])])
    assert won[45, [10, 67, 125]].tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("entries", "baseline", "budget", "expected"),
    [
        (
            [Entry("TR", 30.0, 1001, 0.6), Entry("TT", 31.5, 999, 0.3)], 32.0, 1000,
            "At about 1,000 parameters each, TT is best with 31.50 dB, 1.50 dB ahead of TR, "
            "though TR wins the largest area (60%); the fill, with no tensor model, "
            "scores 0.50 dB higher.",
        ),
        (
            [Entry("TR", 30.0, 500), Entry("TT", 30.01, 2000)], 29.0, None,
            "With 2,000 parameters, TT is level with TR with 500 at 30.01 dB; the fill, with no "
            "tensor model, scores 1.01 dB lower.",
        ),
        (
            [Entry("CP", math.inf, 70)], math.inf, 70,
            "With 70 parameters, CP reaches an exact result; the fill, with no tensor model, "
            "scores the same.",
        ),
    ],
)  # fmt: skip
def test_the_sentence(entries, baseline, budget, expected):
    assert sentence(entries, {"weaker": 1.0, "the fill": baseline}, budget) == expected


def test_a_sweep_is_judged_only_where_all_its_lines_reach():
    lines = {"TT": {10_000: 30.0, 100: 20.0}, "TR": {1000: 26.0, 100_000: 32.0}, "CP": {5: 99.0}}
    assert across_sizes(lines) == (
        "At 1,000 parameters TR leads by 1.00 dB, and at 10,000 parameters TT leads by 1.00 dB."
    )
    assert across_sizes(lines | {"TR": {20_000: 26.0, 30_000: 27.0}}) == ""
