import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tlals_core import Diagram
from tlals_core.diagram.budget import matched, meets

from networks import diagrams_and_shapes

SHAPE = (15, 9, 18, 11, 3)


@pytest.mark.parametrize("kind", ["tucker", "tt", "tr", "cp", "ht"])
@pytest.mark.parametrize("budget", [500, 7777, 40_000])
def test_a_drawing_grows_or_shrinks_to_within_a_hundredth(kind, budget):
    found = matched(Diagram.preset(kind, (8, 3, 8, 3, 3), 5), SHAPE, budget)
    assert found.parameter_count(SHAPE) == pytest.approx(budget, rel=0.01)


def test_a_full_rank_is_not_given_up_for_a_closer_count():
    found = matched(Diagram.preset("tt", (20, 6, 6, 3), (20, 10, 3)), (40, 6, 6, 3), 3041)
    assert found == Diagram.preset("tt", (19, 6, 6, 3), (19, 14, 3))


def test_a_budget_out_of_reach_gives_the_nearest_size_and_no_padding():
    chain = Diagram.preset("tt", (4, 4), 2)
    assert matched(chain, (6, 5), 1) == Diagram.preset("tt", (1, 1), 1)
    largest = matched(chain, (6, 5), 10_000)
    assert largest == Diagram.preset("tt", (5, 5), 5)
    assert not meets(largest, (6, 5), 10_000)


@settings(max_examples=25)
@given(diagrams_and_shapes(), st.integers(1, 3000))
def test_only_sizes_change(case, budget):
    diagram, shape = case
    found = matched(diagram, shape, budget)
    ones = [1] * len(diagram.bonds)
    assert found.with_ranks(diagram.ranks).with_bond_sizes(ones) == diagram.with_bond_sizes(ones)
    assert found == found.clipped_to(shape)
