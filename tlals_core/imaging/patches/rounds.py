"""The rounds of the patches layout: match, fit each group, average the estimates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import minimum_filter

from tlals_core.diagram import Diagram
from tlals_core.imaging.gaps import any_channel
from tlals_core.imaging.patches import groups
from tlals_core.imaging.patches.matching import damage_counts, match, references
from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.imaging.smooth import enlarge_into, halve
from tlals_core.solver.batched import fit_designs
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
    corners: Array
    weights: Array
    squares: float
    seen: float


class Refinement:
    """Improves the missing values of `image` in place. Its values span about 1."""

    def __init__(
        self,
        image: Array,
        missing: Mask,
        recipe: Recipe,
        diagram: Diagram,
        rng: np.random.Generator,
        workers: int,
    ) -> None:
        self._image, self._recipe, self._diagram = image, recipe, diagram
        self._nodes = [node.astype(np.float32) for node in random_nodes(diagram, rng)]
        self._workers = workers
        self._sums = np.zeros(image.shape, np.float32)
        self._totals = np.zeros(image.shape[:2], np.float32)
        self._coarse: Refinement | None = None
        self._missing = self._free = missing
        deep = minimum_filter(~any_channel(~missing), WIDEST_HOLE, mode="nearest")
        small_shape = ((len(image) + 1) // 2, (image.shape[1] + 1) // 2, image.shape[2])
        if deep.any() and recipe.within(small_shape) == recipe:
            small, gaps = halve(image, np.zeros_like(missing))[0], halve(image, missing)[1]
            self._coarse = Refinement(small, gaps, recipe, diagram, rng, workers)
            self._free = missing & ~deep[..., None]
        self._damage = damage_counts(any_channel(self._free), *recipe.patch)
        self._own_work = int(np.count_nonzero(self._damage))
        self._work: int = self._own_work + (self._coarse._work if self._coarse else 0)

    def run(self) -> Iterator[Report]:
        before = 1 - self._own_work / self._work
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
        """The last round's average of the models, at observed values too."""
        image = self._image.copy()
        groups.move_to_average(image, ~self._missing, self._sums, self._totals, 1.0)
        return image

    def _round(self, turn: int, noise: float) -> Iterator[Report]:
        recipe = self._recipe
        corners = references(self._damage, recipe.stride, turn)
        size = max(min(BATCH_GROUPS, BATCH_BYTES // recipe.cost(self._diagram).memory), 1)
        batches = [corners[first : first + size] for first in range(0, len(corners), size)]
        self._sums[:] = self._totals[:] = squares = seen = 0.0
        fit: Callable[[Array], _Estimates] = partial(self._fit, noise=noise)
        # The batches only read the image, and are summed in order: no seams, whatever the workers.
        for done, found in enumerate(ordered_map(fit, batches, self._workers), 1):
            groups.scatter(
                found.patches, found.corners, found.weights, recipe.patch, self._sums, self._totals
            )
            squares, seen = squares + found.squares, seen + found.seen
            if done % BATCHES_PER_REPORT == 0 and done < len(batches):
                yield Report(turn, squares / max(seen, 1), done / len(batches), False)
        step = OVER_RELAXATION if turn + 1 < recipe.rounds else 1.0
        groups.move_to_average(self._image, self._free, self._sums, self._totals, step)
        yield Report(turn, squares / max(seen, 1), 1.0, True)

    def _fit(self, corners: Array, noise: float) -> _Estimates:
        recipe, patch, image = self._recipe, self._recipe.patch, self._image
        members = match(image, self._free, corners, patch, recipe.radius, recipe.shape[0])
        # Guessed values say less about a group than observed ones do.
        damaged = self._damage[members[..., 0], members[..., 1]] / np.float32(math.prod(patch))
        shares = np.exp(-DAMAGE_DISCOUNT * damaged)
        tensors, means = groups.gather(image, members, patch, shares / shares.sum(1, keepdims=True))
        designs = fit_designs(tensors.reshape(-1, *recipe.shape), self._diagram, self._nodes)

        solved = groups.damaged_first(members, self._damage, recipe.solved)
        values, weights = groups.gather_observed(image, self._free, solved, patch, means)
        spans = weights[..., :: recipe.shape[3]].copy() if recipe.whole_pixels else weights
        # What the model misses grows with the contrast of the group.
        variance = np.einsum("gre,gre->g", designs, designs) / designs.shape[2] + 1e-5
        ridges = noise**2 * (variance / TYPICAL_SPREAD**2) ** 0.4
        patches = solve_rows(designs, values, spans, ridges) @ designs

        squares, seen = groups.misfits(patches, values, weights, means)
        trust = (seen + 1) / np.sqrt(squares / (seen + 1) + 0.1 * noise**2)
        return _Estimates(patches, solved, trust, float(squares.sum()), float(seen.sum()))
