"""Inpainting a clip: the patches layout, from a start that follows the motion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tlals_core.imaging.clip_repair.carry import LARGE, Carrier
from tlals_core.imaging.clip_repair.halving import (
    HalvedRefinement,
    can_halve,
    fill_roughly,
    filled_at_half,
    is_solid,
)
from tlals_core.imaging.clip_repair.motion import Motion
from tlals_core.imaging.gaps import (
    all_channels,
    any_channel,
    eroded,
    grown,
    is_clumped,
    regions,
)
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.patches.fit import Run, Settings, by_patches
from tlals_core.imaging.patches.recipe import recipe_for_clip
from tlals_core.imaging.patches.rounds import WIDEST_HOLE, Refinement
from tlals_core.imaging.result import Inpainting, unchanged
from tlals_core.imaging.smooth import fill_smoothly
from tlals_core.solver.progress import Callback, Progress
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import ordered_map

MARGIN = 96  # pixels around the damage that are looked at


def by_patches_in_time(whole: Levels, settings: Settings, callback: Callback | None) -> Inpainting:
    """Marks that lie far apart, as a logo and subtitles do, are repaired one after the other."""
    boxes = regions(any_channel(np.logical_or.reduce(whole.missing)), MARGIN)
    if not boxes:
        recipe = recipe_for_clip(whole.missing, settings.effort)
        return unchanged(whole, settings.affordable_diagram(recipe), recipe.shape)
    reports = Reports(callback, [np.count_nonzero(whole.missing[:, *box]) for box in boxes])
    results: list[Inpainting] = []

    def pasted(parts: list[Array]) -> Array:
        clip = whole.pixels.copy()
        for box, part in zip(boxes, parts, strict=False):
            clip[:, *box] = part
        return clip

    for box in boxes:
        report = reports.of_next(lambda part: pasted([*(done.image for done in results), part]))
        results.append(_inpainting(whole.part(box), settings, report))
    return replace(
        results[-1],
        image=pasted([result.image for result in results]),
        start=pasted([result.start for result in results]),
        model_image=pasted([result.model_image for result in results]),
        textured=any(result.textured for result in results),
    )


class Reports:
    """One progress for several regions. After a stop, each other ends at its first report."""

    def __init__(self, callback: Callback | None, sizes: Sequence[int | np.integer]) -> None:
        self.stopped = False
        self._callback = callback
        self._shares = pairwise(np.cumsum([0, *sizes]) / max(sum(sizes), 1))

    def of_next(self, pasted: Callable[[Array], Array]) -> Callback:
        """`pasted` gives the whole clip for an estimate of the region."""
        shares = next(self._shares)

        def report(progress: Progress) -> bool:
            if self._callback is not None and not self.stopped:
                fraction = float(np.interp(progress.fraction or 0, (0, 1), shares))
                overall = replace(
                    progress, fraction=fraction, estimate=lambda: pasted(progress.estimate())
                )
                self.stopped = bool(self._callback(overall)) and fraction < 1
            return self.stopped

        return report


class Repair:
    """Of one region of a clip: first `start`, then `refine`. Its `run` holds the values."""

    def __init__(self, levels: Levels, settings: Settings, callback: Callback) -> None:
        self._missing, self._settings = levels.missing, settings
        self._holes = _for_each(_holes, levels.missing)
        self.recipe = recipe_for_clip(levels.missing, settings.effort)
        self.diagram = settings.affordable_diagram(self.recipe)
        self.run, self.textured = Run(levels, callback), False
        self._motion = Motion(self.run.working, self._holes)
        fits = can_halve(self.recipe, levels.missing.shape[1:])
        self._broad = _for_each(_broad, self._holes) & (~self._motion.dropped & fits)[:, None, None]
        self._doubtful = self._broad
        self._largest = max(map(np.count_nonzero, self._broad))
        self._is_large = settings.effort != "best" and self._largest > LARGE

    def start(self) -> None:
        run, workers = self.run, self._settings.workers
        smoothed = ordered_map(self._start_smoothly, range(len(run.working)), workers)
        run.follow((done / len(run.working) for done, _ in enumerate(smoothed, 1)), 0, 0.1)
        run.follow(self._motion.measure(workers), 0.1, 0.2)
        _hold_over(run.working, self._missing, self._motion.dropped)
        carrier = Carrier(run.working, self._holes, self._motion)
        run.follow(carrier.run(self._fill_still), 0.2, 0.5)
        self._doubtful = self._broad & carrier.doubtful()

    def refine(self, due: int | None = None) -> Refinement:
        """Only the first `due` frames need to be finished. Returns the last refinement to run."""
        rng, run = random_numbers(self._settings.seed), self.run
        how = self.recipe, self.diagram, rng, self._settings.workers, self._motion
        # A patch cannot reach the middle of a wide hole, so what was carried there stays.
        settled = _for_each(partial(eroded, rectangle=(WIDEST_HOLE, WIDEST_HOLE)), self._holes)
        if self._is_large:
            settled |= self._broad
        channels = self._missing.shape[3]
        has_more = np.count_nonzero(self._missing) > channels * np.count_nonzero(settled)
        share = 0.5
        if self._doubtful[:due].any():
            rough = HalvedRefinement(run.working[:due], self._doubtful[:due], *how)
            share = 0.6 if has_more else 1
            run.follow(run.rounds(rough), 0.5, share)
            if not has_more:
                return rough
        fine = Refinement(run.working, self._missing & ~settled[..., None], *how)
        run.follow(run.rounds(fine), share, 1)
        return fine

    def _start_smoothly(self, frame: int) -> None:
        image, missing, holes = self.run.working[frame], self._missing[frame], self._holes[frame]
        count = np.count_nonzero(missing)
        if self._is_large and 0 < count == np.count_nonzero(holes) * missing.shape[2]:
            fill_roughly(image, holes)
        else:
            fill_smoothly(image, missing)

    def _fill_still(self, frame: Array, hole: Mask) -> Array:
        if hole.all():
            return frame
        # Where the scene moves, part of a hole is filled every few frames, and soon passes.
        is_passing = self._is_large and np.count_nonzero(hole) < 0.9 * self._largest
        if not is_passing:
            return self._fill_as_photo(frame, hole, self._settings.effort)
        quickly = partial(self._fill_as_photo, effort="fast")
        return filled_at_half(frame, hole, quickly) if is_solid(hole) else quickly(frame, hole)

    def _fill_as_photo(self, frame: Array, hole: Mask, effort: str) -> Array:
        settings = replace(self._settings, diagram=None, effort=effort)
        still = by_patches(Levels.of(frame, hole), settings, None)
        self.textured |= still.textured
        return still.image


def _inpainting(levels: Levels, settings: Settings, callback: Callback) -> Inpainting:
    repair = Repair(levels, settings, callback)
    repair.start()
    start, refinement = repair.run.image(), repair.refine()
    return repair.run.result(
        start=start,
        model_image=levels.restored(refinement.model_image(), keep_observed=False),
        diagram=repair.diagram,
        shape=repair.recipe.shape,
        textured=repair.textured,
    )


def _hold_over(clip: Array, missing: Mask, dropped: Mask) -> None:
    """A dropped frame starts as the last whole one before it, or else as the first."""
    whole = np.flatnonzero(~dropped)
    for frame in np.flatnonzero(dropped) if len(whole) else ():
        source = whole[max(int(np.searchsorted(whole, frame)) - 1, 0)]
        np.copyto(clip[frame], clip[source], where=missing[frame])


def _for_each(function: Callable[[Mask], Mask], masks: Mask) -> Mask:
    """Most frames are marked as the one before."""
    found = [function(masks[0])]
    for last, mask in pairwise(masks):
        found.append(found[-1] if np.array_equal(mask, last) else function(mask))
    return np.array(found)


def _broad(holes: Mask) -> Mask:
    """Those that are still holes at half the scale, with their corners."""
    return holes & grown(eroded(holes, (7, 7)), 13)


def _holes(missing: Mask) -> Mask:
    """The gaps of a frame that are worth following through time: scattered ones are not."""
    gone = all_channels(missing)
    return gone if is_clumped(missing) else gone & grown(eroded(gone, (9, 9)), 9)
