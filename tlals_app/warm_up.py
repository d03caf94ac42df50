"""Compile or load the numeric loops while the first page is being read."""

import threading
from functools import cache

import numpy as np

from tlals_core import inpaint


@cache
def start() -> None:
    threading.Thread(target=run, daemon=True).start()


def run() -> None:
    rng = np.random.default_rng(0)
    image, missing = rng.random((24, 24, 3)), rng.random((24, 24, 3)) < 0.3
    inpaint(image, missing, layout="reshape", diagram="tucker", max_iterations=1)
    inpaint(image, missing, effort="fast", workers=1)
    hole = np.pad(np.ones((20, 20), bool), 14)
    inpaint(rng.random((48, 48, 3)), hole, effort="fast", workers=1)


if __name__ == "__main__":
    run()
