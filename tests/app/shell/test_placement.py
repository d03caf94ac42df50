import numpy as np

from tlals_app.experiments.wirings import WIRINGS
from tlals_app.shell.placement import placed


def test_a_square_with_a_diagonal_is_drawn_with_no_crossing():
    spots = np.array([node.position for node in placed(WIRINGS["Two loops"]).nodes])
    for first, opposite in ((0, 2), (1, 3)):
        assert (spots[first] != spots[opposite]).all()
