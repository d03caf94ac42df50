"""Judging a diagram by a short run of the patches layout."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.imaging.patches.rounds import Refinement
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.search.tally import Trial
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import DiagramError
from tlals_core.support.seeds import random_numbers

ROUNDS = 4
MAX_GROUP_WORK = 10**7
HOPELESS = 1.3


class PatchJudge:
    def __init__(self, image: Array, missing: Mask, held: Mask, recipe: Recipe) -> None:
        self.shape = recipe.shape
        self._recipe = replace(recipe, rounds=ROUNDS, stride=min(recipe.patch))
        self._missing, self._held, self._answers = missing | held, held, image[held]
        self._start = smooth_fill(image, self._missing)

    def affordable(self, diagram: Diagram) -> bool:
        try:
            return self._recipe.cost(diagram).work <= MAX_GROUP_WORK
        except DiagramError:
            return False

    def trial(self, diagram: Diagram, best: Trial | None, hurry: Callable[[], bool]) -> Trial:
        image = self._start.copy()
        run = Refinement(image, self._missing, self._recipe, diagram, random_numbers(0), 1).run()
        for report in run:
            halfway = report.ends_round and report.round >= 1
            if hurry() or (best and halfway and self._error(image) > HOPELESS * best.error):
                break
        return Trial(diagram, self._error(image))

    def _error(self, image: Array) -> float:
        misfit = np.linalg.norm(image[self._held] - self._answers)
        return float(misfit) / (float(np.linalg.norm(self._answers)) or 1.0)
