"""Inpainting a clip: the patches layout, from a start that follows the motion."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tlals_core.imaging.clip_repair.carry import Carrier
from tlals_core.imaging.clip_repair.motion import Motion
from tlals_core.imaging.gaps import all_channels, any_channel, eroded, grown, is_clumped, regions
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
    ends = np.cumsum([0, *(np.count_nonzero(whole.missing[:, *box]) for box in boxes)])
    results: list[Inpainting] = []
    stopped = False

    def pasted(parts: list[Array]) -> Array:
        clip = whole.pixels.copy()
        for box, part in zip(boxes, parts, strict=False):
            clip[:, *box] = part
        return clip

    def report(progress: Progress) -> bool:
        """After a stop, each remaining region ends at its first report."""
        nonlocal stopped
        if callback is not None and not stopped:
            done = [result.image for result in results]
            share = np.interp(progress.fraction or 0, (0, 1), ends[len(done) :][:2] / ends[-1])
            overall = replace(
                progress,
                fraction=float(share),
                estimate=lambda: pasted([*done, progress.estimate()]),
            )
            stopped = bool(callback(overall))
        return stopped

    for box in boxes:
        results.append(_repair(whole.part(box), settings, report))
    return replace(
        results[-1],
        image=pasted([result.image for result in results]),
        start=pasted([result.start for result in results]),
        model_image=pasted([result.model_image for result in results]),
        textured=any(result.textured for result in results),
    )


def _repair(levels: Levels, settings: Settings, callback: Callback) -> Inpainting:
    missing, workers = levels.missing, settings.workers
    recipe = recipe_for_clip(missing, settings.effort)
    diagram = settings.affordable_diagram(recipe)
    textured = []

    def fill_still(frame: Array, hole: Mask) -> Array:
        if hole.all():
            return frame
        still = by_patches(Levels.of(frame, hole), replace(settings, diagram=None), None)
        textured.append(still.textured)
        return still.image

    run = Run(levels, callback)
    holes = np.array([_holes(gaps) for gaps in missing])
    motion = Motion(run.working, holes)
    run.follow(_start_smoothly(run.working, missing, workers), 0, 0.05)
    run.follow(motion.measure(workers), 0.05, 0.15)
    _hold_over(run.working, missing, motion.dropped)
    run.follow(Carrier(run.working, holes, motion).run(fill_still), 0.15, 0.3)
    start = run.image()
    # A patch cannot reach the middle of a wide hole, so what was carried there stays.
    free = missing & ~eroded(holes, (1, WIDEST_HOLE, WIDEST_HOLE))[..., None]
    rng = random_numbers(settings.seed)
    refinement = Refinement(run.working, free, recipe, diagram, rng, workers, motion)
    run.follow(run.rounds(refinement), 0.3, 1)
    return run.result(
        start=start,
        model_image=levels.restored(refinement.model_image(), keep_observed=False),
        diagram=diagram,
        shape=recipe.shape,
        textured=any(textured),
    )


def _start_smoothly(clip: Array, missing: Mask, workers: int) -> Iterator[float]:
    filled = ordered_map(lambda at: fill_smoothly(clip[at], missing[at]), range(len(clip)), workers)
    for done, _ in enumerate(filled, 1):
        yield done / len(clip)


def _hold_over(clip: Array, missing: Mask, dropped: Mask) -> None:
    """A dropped frame starts as the last whole one before it, or else as the first."""
    whole = np.flatnonzero(~dropped)
    for frame in np.flatnonzero(dropped) if len(whole) else ():
        source = whole[max(int(np.searchsorted(whole, frame)) - 1, 0)]
        np.copyto(clip[frame], clip[source], where=missing[frame])


def _holes(missing: Mask) -> Mask:
    """The gaps of a frame that are worth following through time: scattered ones are not."""
    gone = all_channels(missing)
    return gone if is_clumped(missing) else gone & grown(eroded(gone, (9, 9)), 9)
