"""Running the detector over a picture of any size, a tile at a time."""

from itertools import product

import numpy as np

from tlals_core.imaging.damage.detector import STRIDE, log_odds, trained_weights
from tlals_core.support.arrays import Array
from tlals_core.support.threads import ordered_map

TILE = 26 * STRIDE
MARGIN = 2 * STRIDE  # of context round each; farther pixels have next to no say


def odds_of(rgb: Array, workers: int) -> Array:
    """H x W float32 log-odds, for H x W x 3 uint8."""
    height, width = rgb.shape[:2]
    odds = np.empty((height, width), np.float32)

    def look(corner: tuple[int, int]) -> None:
        top, left = corner
        above, before = min(top, MARGIN), min(left, MARGIN)
        piece = rgb[top - above : top + TILE + MARGIN, left - before : left + TILE + MARGIN]
        short = [(0, -side % STRIDE) for side in piece.shape[:2]]
        piece = np.pad(piece, [*short, (0, 0)], "edge") * np.float32(1 / 255)
        target = odds[top : top + TILE, left : left + TILE]
        seen = log_odds(piece, trained_weights())[above:, before:]
        target[:] = seen[: len(target), : target.shape[1]]

    corners = list(product(range(0, height, TILE), range(0, width, TILE)))
    for _ in ordered_map(look, corners, min(workers, len(corners))):
        pass
    return odds
