"""The rounds of the patches layout: match, fit each group, average the estimates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.imaging.gaps import all_channels, any_channel, eroded, may_hold_square
from tlals_core.imaging.patches import groups
from tlals_core.imaging.patches.matching import Tracker, busy, damage_counts, match, references
from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.imaging.smooth import enlarge_into, halve, halved
from tlals_core.solver.batched import fit_designs, sweep_count
from tlals_core.solver.kernels import solve_rows
from tlals_core.solver.start import random_nodes
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.threads import ordered_map

BATCH_GROUPS = 64
BATCH_BYTES = 32 * 10**6
BATCHES_PER_REPORT = 128
OVER_RELAXATION = 1.7  # a group holds the current guesses, so a plain step moves too little
DAMAGE_DISCOUNT = 2.0
TYPICAL_SPREAD = 0.05
WIDEST_HOLE = 17  # the inside of a wider one is filled at half the scale
OPEN = 0.2  # of the holes' outline: if more is the image's edge, they have no far side


@dataclass(frozen=True)
class Report:
    """`squares` is the mean squared misfit on observed values, so far in this round."""

    round: int
    squares: float
    fraction: float
    ends_round: bool


@dataclass(frozen=True, eq=False)
class _Estimates:
    patches: Array
    places: Array
    weights: Array
    squares: float
    seen: float


class Refinement:
    """Improves the missing values of `image`, or of a clip with its `motion`, in place.

    Its values span about 1.
    """

    def __init__(
        self,
        image: Array,
        missing: Mask,
        recipe: Recipe,
        diagram: Diagram,
        rng: np.random.Generator,
        workers: int,
        motion: Tracker | None = None,
    ) -> None:
        diagram = without_idle_nodes(diagram)[0]
        self._image, self._recipe, self._diagram = image, recipe, diagram
        self._nodes = [node.astype(np.float32) for node in random_nodes(diagram, rng)]
        self._workers, self._motion = workers, motion
        self._clip = image.reshape(-1, *image.shape[-3:])
        self._rows = np.arange(recipe.patch[0]) * math.prod(image.shape[-2:])
        self._sums = np.zeros(image.size, np.float32)
        self._totals = np.zeros(image.size // image.shape[-1], np.float32)
        self._coarse: Refinement | None = None
        self._missing = self._free = missing
        small_shape = ((len(image) + 1) // 2, (image.shape[1] + 1) // 2, image.shape[2])
        may_be_deep = image.ndim == 3 and may_hold_square(missing, WIDEST_HOLE)
        if may_be_deep and recipe.within(small_shape) == recipe:
            deep = eroded(all_channels(missing), (WIDEST_HOLE, WIDEST_HOLE))
            if deep.any():
                gaps = halve(image, missing)[1]
                coarse = recipe.for_extrapolating() if _is_open(deep) else recipe
                fitting = (
                    diagram.clipped_to((coarse.rank, *coarse.shape[1:]))
                    if coarse != recipe
                    else diagram
                )
                self._coarse = Refinement(halved(image), gaps, coarse, fitting, rng, workers)
                self._free = missing & ~deep[..., None]
        damaged = any_channel(self._free).reshape(self._clip.shape[:3])
        self._damage = damage_counts(damaged, recipe.patch)
        self._own_work = int(np.count_nonzero(self._damage))
        self._work: int = self._own_work + (self._coarse._work if self._coarse else 0)

    def run(self) -> Iterator[Report]:
        before = self._coarse._work / self._work if self._coarse else 0.0
        if self._coarse:
            for report in self._coarse.run():
                yield replace(report, round=0, fraction=before * report.fraction, ends_round=False)
            gaps = self._coarse._missing.repeat(2, axis=0).repeat(2, axis=1)
            where = self._missing & gaps[: self._image.shape[0], : self._image.shape[1]]
            enlarge_into(self._image, where, self._coarse._image)
            self._coarse = None
        for turn, noise in enumerate(np.geomspace(*self._recipe.noise, self._recipe.rounds)):
            for report in self._round(turn, float(noise)):
                done = (turn + report.fraction) / self._recipe.rounds
                yield replace(report, fraction=1 - (1 - before) * (1 - done))

    def model_image(self) -> Array:
        """The last round's average of the models, at observed values too. Ask only once."""
        groups.average(self._sums, self._totals, self._image.ravel(), self._missing.ravel())
        return self._sums.reshape(self._image.shape)

    def _round(self, turn: int, noise: float) -> Iterator[Report]:
        recipe = self._recipe
        corners = references(self._damage, recipe.patch, recipe.stride, turn)
        if recipe.calm and turn + 1 < recipe.rounds:
            corners = busy(self._clip, corners, recipe.patch, recipe.calm * noise)
        size = max(min(BATCH_GROUPS, BATCH_BYTES // recipe.cost(self._diagram).memory), 1)
        batches = [corners[first : first + size] for first in range(0, len(corners), size)]
        groups.clear(self._sums, self._totals)
        squares = seen = 0.0
        sweeps = sweep_count(self._diagram, rounds_left=recipe.rounds - 1 - turn)
        fit: Callable[[Array], _Estimates] = partial(self._fit, noise=noise, sweeps=sweeps)
        # The batches only read the image, and are summed in order: no seams, whatever the workers.
        for done, found in enumerate(ordered_map(fit, batches, self._workers), 1):
            groups.scatter(
                found.patches, found.places, self._rows, found.weights, self._sums, self._totals
            )
            squares, seen = squares + found.squares, seen + found.seen
            if done % BATCHES_PER_REPORT == 0 and done < len(batches):
                yield Report(turn, squares / max(seen, 1), done / len(batches), False)
        step = OVER_RELAXATION if turn + 1 < recipe.rounds else 1.0
        groups.move_to_average(
            self._image.ravel(), self._free.ravel(), self._sums, self._totals, step
        )
        yield Report(turn, squares / max(seen, 1), 1.0, True)

    def _fit(self, corners: Array, noise: float, sweeps: int) -> _Estimates:
        recipe, image, rows = self._recipe, self._image.ravel(), self._rows
        channels, entries = recipe.shape[3], math.prod(recipe.shape[1:])
        free = self._free.reshape(self._clip.shape)
        members = match(self._clip, free, corners, recipe, self._motion)
        # Guessed values say less about a group than observed ones do.
        damage = self._damage.take(members)
        shares = np.exp(np.float32(-DAMAGE_DISCOUNT / math.prod(recipe.patch)) * damage)
        shares /= shares.sum(axis=1, keepdims=True)
        tensors = np.empty((*members.shape, entries), np.float32)
        means = np.zeros((len(members), entries), np.float32)
        groups.gather(image, members * channels, rows, shares, tensors, means)
        designs = fit_designs(
            tensors.reshape(-1, *recipe.shape), self._diagram, self._nodes, sweeps
        )

        closest = np.argsort(damage == 0, axis=1, kind="stable")[:, : recipe.solved]
        solved = np.take_along_axis(members, closest, axis=1)
        places = solved * channels
        values, weights = np.empty((2, *solved.shape, entries), np.float32)
        groups.gather_observed(image, free.ravel(), places, rows, means, values, weights)
        spans = weights[..., ::channels].copy() if recipe.whole_pixels else weights
        # What the model misses grows with the contrast of the group.
        variance = np.vecdot(*[designs.reshape(len(designs), -1)] * 2) / entries + 1e-5
        ridges = noise**2 * (variance / TYPICAL_SPREAD**2) ** 0.4
        patches = solve_rows(designs, values, spans, ridges) @ designs

        squares, seen = np.empty((2, *solved.shape), np.float32)
        groups.misfits(patches, values, weights, means, squares, seen)
        used = self._damage.take(solved) > 0
        trust = used * (seen + 1) / np.sqrt(squares / (seen + 1) + 0.1 * noise**2)
        return _Estimates(
            patches, places, trust, float(squares[used].sum()), float(seen[used].sum())
        )


def _is_open(holes: Mask) -> bool:
    edge = np.count_nonzero(holes[[0, -1]]) + np.count_nonzero(holes[:, [0, -1]])
    rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (0, 1))
    return bool(edge > OPEN * (edge + rim))
