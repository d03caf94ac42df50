"""Work on broad holes at half the scale, which is four times as quick and reaches twice as far.

Only the change is enlarged again, so the detail that was carried from other frames stays.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.imaging.clip_repair.sampling import add_doubled, halved
from tlals_core.imaging.gaps import Box, bounds, eroded, widened
from tlals_core.imaging.patches.matching import Tracker
from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.imaging.patches.rounds import WIDEST_HOLE, Refinement, Report
from tlals_core.imaging.smooth import fill_smoothly
from tlals_core.support.arrays import Array, Mask

MARGIN = 32  # pixels around the holes in which patches are sought
SMOOTH_MARGIN = 8


def fill_roughly(image: Array, holes: Mask) -> None:
    """As `fill_smoothly`, for H x W `holes`, at the coarsest scale at which they are wide."""
    box = _around(holes, SMOOTH_MARGIN)
    image, holes = image[box], holes[box]
    small, gaps = _halved_with_gaps(image, holes)
    if eroded(gaps, (WIDEST_HOLE, WIDEST_HOLE), outside=False).any():
        fill_roughly(small, gaps)
    else:
        fill_smoothly(small, np.dstack([gaps] * image.shape[2]))
    _add_in(holes, small, image)


def filled_at_half(image: Array, holes: Mask, fill: Callable[[Array, Mask], Array]) -> Array:
    image = image * ~holes[..., None]
    _add_in(holes, fill(*_halved_with_gaps(image, holes)), image)
    return image


def is_solid(holes: Mask) -> bool:
    """As a box is, and letters are not."""
    return bool(eroded(holes, (WIDEST_HOLE, WIDEST_HOLE)).sum() > holes.sum() / 4)


def _halved_with_gaps(image: Array, holes: Mask) -> tuple[Array, Mask]:
    """The holes must hold zeros."""
    seen = halved(~holes[..., None])
    return halved(image) / np.maximum(seen, np.float32(0.25)), seen[..., 0] == 0


class HalvedRefinement(Refinement):
    """Of the T x H x W `holes` of a clip. It changes the clip when its last round ends."""

    def __init__(
        self,
        clip: Array,
        holes: Mask,
        recipe: Recipe,
        diagram: Diagram,
        rng: np.random.Generator,
        workers: int,
        motion: Tracker,
    ) -> None:
        self._whole, self._box = clip, _around(np.logical_or.reduce(holes), MARGIN)
        self._holes = holes[:, *self._box]
        self._before = np.array([halved(frame[self._box]) for frame in clip])
        free = np.array([halved(hole[..., None])[..., 0] > 0.3 for hole in self._holes])
        deep = eroded(free, (1, WIDEST_HOLE, WIDEST_HOLE))
        free &= ~deep
        # The rim of a wide hole gains less from more rounds than the strokes of letters do.
        rounds = recipe.rounds - (recipe.rounds // 2) * (np.count_nonzero(deep) > free.sum() / 4)
        lighter = replace(
            recipe,
            rounds=int(rounds),
            stride=recipe.patch[0],
            radius=5,
            span=min(recipe.span, 3),
            skip=2,
        )
        missing = np.repeat(free[..., None], clip.shape[3], axis=3)
        corner = np.array([[side.start] for side in self._box])
        tracker = _HalvedMotion(motion.shots, motion, corner)
        super().__init__(self._before.copy(), missing, lighter, diagram, rng, workers, tracker)

    def run(self) -> Iterator[Report]:
        for report in super().run():
            if report.fraction == 1:
                changes = self._image - self._before
                for frame, hole, change in zip(self._whole, self._holes, changes, strict=True):
                    _add_in(hole, change, frame[self._box])
            yield report

    def model_image(self) -> Array:
        clip = self._whole.copy()
        for frame, change in zip(clip, super().model_image() - self._image, strict=True):
            _add_in(np.ones(self._holes.shape[1:], bool), change, frame[self._box])
        return clip


def can_halve(recipe: Recipe, shape: tuple[int, ...]) -> bool:
    """Whether a group still fits in a frame, with room to choose its patches."""
    return min(shape[:2]) >= MARGIN and 2 * max(recipe.patch) < MARGIN


@dataclass
class _HalvedMotion:
    shots: Array
    whole: Tracker
    corner: Array

    def shifts(self, frames: Array, places: Array, step: int) -> Array:
        return np.rint(self.whole.shifts(frames, 2 * places + self.corner, step) / 2).astype(int)


def _around(holes: Mask, margin: int) -> Box:
    return widened(bounds(holes), margin, holes.shape)


def _add_in(holes: Mask, small: Array, image: Array) -> None:
    enlarged = np.zeros(image.shape, np.float32)
    add_doubled(small, np.float32(1), enlarged)
    enlarged *= holes[..., None]
    image += enlarged
