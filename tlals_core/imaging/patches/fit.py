"""Inpainting in the patches layout: the smooth start, lines, the rounds, and then texture."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.lines.sketch import draw_lines
from tlals_core.imaging.patches.recipe import EFFORTS, Recipe, recipe_for
from tlals_core.imaging.patches.rounds import Refinement
from tlals_core.imaging.result import Inpainting, unchanged
from tlals_core.imaging.smooth import fill_smoothly
from tlals_core.imaging.texture.holes import sites
from tlals_core.imaging.texture.synthesis import add_texture
from tlals_core.solver.progress import Callback, Progress, StopReason
from tlals_core.support.arrays import Array
from tlals_core.support.checks import one_of, whole_number
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import core_count

TEXTURE_SHARE = 0.4  # of the time, roughly, where there is a wide hole


@dataclass(frozen=True)
class Settings:
    """The arguments of `inpaint` that this layout takes."""

    effort: str
    texture: bool
    diagram: Diagram | str | None
    seed: int | None
    workers: int

    @staticmethod
    def checked(
        effort: str,
        texture: bool,
        diagram: Diagram | str | None,
        seed: int | None,
        workers: int | None,
    ) -> "Settings":
        workers = core_count() if workers is None else whole_number(workers, "workers", 1, 1024)
        seed = None if seed is None else whole_number(seed, "seed", 0)
        return Settings(one_of(effort, "effort", EFFORTS), texture, diagram, seed, workers)

    def affordable_diagram(self, recipe: Recipe) -> Diagram:
        diagram = recipe.diagram(self.diagram)
        recipe.affordable_cost(diagram)
        return diagram


class Run:
    """The values being filled, and what the caller hears of them. A stop skips later steps."""

    def __init__(self, levels: Levels, callback: Callback | None) -> None:
        self.working = levels.working()
        self.stopped = False
        self._levels, self._callback = levels, callback
        observed = levels.missing.size - int(np.count_nonzero(levels.missing))
        self._variance = float(np.vdot(self.working, self.working)) / max(observed, 1) or 1.0
        self._residuals: list[float] = []
        self._iteration, self._residual = 1, 1.0

    def image(self) -> Array:
        return self._levels.restored(self.working)

    def follow(self, fractions: Iterable[float], first: float, last: float) -> None:
        """Run a step that makes up the work from the share `first` to the share `last`."""
        for part in () if self.stopped else fractions:
            fraction = last - (last - first) * (1 - part)
            progress = Progress(self._iteration, self._residual, self.image, fraction=fraction)
            if self._callback is not None and self._callback(progress) and fraction < 1:
                self.stopped = True
                return

    def rounds(self, refinement: Refinement) -> Iterable[float]:
        for report in refinement.run():
            self._iteration = report.round + 1
            self._residual = math.sqrt(report.squares / self._variance)
            if report.ends_round:
                self._residuals.append(self._residual)
            yield report.fraction

    def result(self, **parts: Any) -> Inpainting:
        reason = StopReason.STOPPED if self.stopped else StopReason.FINISHED
        return Inpainting(
            image=self.image(), residuals=self._residuals, stop_reason=reason, **parts
        )


def by_patches(
    levels: Levels, settings: Settings, callback: Callback | None, guides: Sequence[Array] = ()
) -> Inpainting:
    recipe = recipe_for(levels.missing, settings.effort)
    diagram, rng = settings.affordable_diagram(recipe), random_numbers(settings.seed)
    if not levels.missing.any():
        return unchanged(levels, diagram, recipe.shape)
    run = Run(levels, callback)
    fill_smoothly(run.working, levels.missing)
    start = run.image()
    holes = sites(levels.missing)
    drawn = draw_lines(run.working, levels.missing, holes, guides)
    holes = holes if settings.texture else []
    share = 1 - TEXTURE_SHARE if holes else 1.0
    free = levels.missing & (drawn == 0)[..., None] if drawn.any() else levels.missing
    refinement = Refinement(run.working, free, recipe, diagram, rng, settings.workers)
    run.follow(run.rounds(refinement), 0, share)
    model_image = levels.restored(refinement.model_image(), keep_observed=False)
    del refinement  # its sums are as large as the image
    run.follow(add_texture(run.working, holes, drawn, rng), share, 1)
    return run.result(
        start=start,
        model_image=model_image,
        diagram=diagram,
        shape=recipe.shape,
        textured=bool(holes) and not run.stopped,
    )
