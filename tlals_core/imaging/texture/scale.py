"""A hole at one scale: its pieces, and the steps that improve them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tlals_core.imaging.gaps import bounds, eroded, grown, widened
from tlals_core.imaging.smooth import enlarge_into, halved, smooth_fill
from tlals_core.imaging.texture.pieces import CELL, LIFT, SIDE, Pieces, Sources, choose, paste
from tlals_core.support.arrays import Array, Mask

STRIDE = 3
ROUGHNESS_WEIGHT = 1.6  # against one channel of colour
RIM_SHARE = 0.5  # of the roughness that a piece looks for; the rest is that of its neighbours
FIRST_TRUST = 0.03  # in the coarser fill, while this one grows
PROBES = 72
LEEWAY = 0.2, 1.5  # squared misfit of a piece on a line, by the line's roughness and the ground's
# The estimate decides whatever is broader than this share of the hole's depth. It holds more
# loosely while the pieces settle, or they would copy its blurred edges.
GUIDE_BLUR, LOOSE_BLUR = 0.12, 0.27
BLENDED, SHARP = 0.3, 0.1  # widths of the pasting windows, as shares of a piece


@dataclass(frozen=True, eq=False)
class Scene:
    """The estimate around a hole. `roughness` is the greatest at this scale or a finer one."""

    guide: Array
    roughness: Array
    hole: Mask
    unknown: Mask
    drawn: Array  # H x W x 1: 1 on a line, and more on one that must be kept whatever is around it
    depth: float

    @cached_property
    def usable(self) -> Mask:
        """The corners of the patches that have no unknown pixel."""
        return _by_corner(eroded(~self.unknown, (SIDE, SIDE)))

    def halved(self) -> "Scene":
        hole, unknown = (
            halved(mask[..., None].astype(np.float32))[..., 0] > 0
            for mask in (self.hole, self.unknown)
        )
        guide = halved(self.guide)
        return Scene(
            guide,
            np.maximum(halved(self.roughness), roughness(guide)),
            hole,
            unknown,
            halved(self.drawn),
            self.depth / 2,
        )


def roughness(image: Array) -> Array:
    """Each pixel's step in brightness downwards and across, and its local contrast.

    Matching on these keeps smooth sources from winning (Newson et al., 2017).
    """
    grey = image @ np.full(image.shape[2], ROUGHNESS_WEIGHT / image.shape[2] ** 0.5, np.float32)
    steps = np.zeros((*grey.shape, 3), np.float32)
    steps[:-1, :, 0], steps[:, :-1, 1] = np.diff(grey, axis=0), np.diff(grey, axis=1)
    steps[..., 2] = grey - _blurred(grey, 3)
    return np.abs(steps, out=steps)


class Collage:
    """Fills the scene's hole in `image`, a copy of its guide, from a coarser collage or none."""

    def __init__(self, scene: Scene, coarser: "Collage | None", rng: np.random.Generator) -> None:
        self.image, self._scene, self._rng = scene.guide.copy(), scene, rng
        self._box = box = widened(bounds(scene.hole), SIDE, scene.hole.shape)
        self._hole, self._origin = scene.hole[box], np.array([box[0].start, box[1].start])
        self._places, self._grid, neighbours = _grid(self._hole)
        self._corners = self._places + self._origin
        usual = _carried_in(scene.roughness[box], scene.unknown[box])
        self._drawn = np.minimum(scene.drawn[box], 1)
        lines = self._drawn * scene.roughness[box]
        self._rim_roughness = self._piece_means(np.maximum(usual, lines))
        steep, rough = (_blurred(part[..., :1] + part[..., 1:2], 1) ** 2 for part in (lines, usual))
        rough /= np.maximum(scene.drawn[box], 1) ** 2
        # The flat sides of a line are free to get texture.
        self._held = self._hole[..., None] * steep / (steep + rough + 1e-9)
        self._leeway = _blurred(LEEWAY[0] * steep + LEEWAY[1] * rough, 2)
        chosen = self._first_sources(coarser)
        self._pieces = Pieces(self._corners, neighbours, self._rim_roughness.copy(), chosen)
        uses = np.zeros([side // CELL + 1 for side in scene.usable.shape], np.int32)
        np.add.at(uses, tuple((chosen // CELL).T), 1)
        self._sources = Sources(scene.usable, _means(self.image), _means(scene.roughness), uses)
        self._trust = np.ones(scene.hole.shape, np.float32)
        self._inside = ndimage.distance_transform_edt(self._hole).astype(np.float32)[..., None]
        if coarser:
            where = scene.hole[..., None].repeat(self.image.shape[2], axis=2)
            enlarge_into(self.image, where, coarser.image)
            self._settle()

    def grow(self, reach: float) -> None:
        """Choose the sources from the rim inwards, fastest along the grain of the texture."""
        steps = self._rim_roughness[:, :2].mean(axis=0, dtype=float) + 1e-6
        distances = ndimage.distance_transform_edt(self._hole, (steps / steps.mean()) ** 4)
        order = np.argsort(self._piece_means(distances[..., None])[:, 0], kind="stable")
        is_open = self._hole & (self._held[..., 0] < 0.5)
        self._trust[self._box][is_open & (self._inside[..., 0] <= reach)] = FIRST_TRUST
        self._choose(order[self._piece_means(self._inside)[order, 0] <= reach], PROBES)
        self._settle()

    def refine(self) -> None:
        order = np.arange(len(self._corners))
        self._choose(order, 0)
        self._choose(order[::-1].copy(), 0)
        self._settle()

    def sharpen(self) -> None:
        """An average of sources is dull: take the detail from the nearest piece alone."""
        sharp = self._pasted(SHARP)
        self._put(sharp + _blurred(self._pasted(BLENDED) - sharp, 1.5), GUIDE_BLUR)
        # Pieces give a line its grain, but where none fits it the drawing is better.
        current = self.image[self._box]
        stray = self._scene.guide[self._box] - current
        misfit = _blurred(np.vecdot(stray, stray)[..., None], 2) ** 2
        current += self._drawn * misfit / (misfit + self._leeway**2 + 1e-12) * stray

    def _first_sources(self, coarser: "Collage | None") -> Array:
        usable = self._scene.usable
        picks = self._rng.choice(np.flatnonzero(usable), len(self._corners))
        chosen = np.stack(np.unravel_index(picks, usable.shape), axis=1)
        if coarser:
            places = ((self._corners + SIDE // 2) // 2 - SIDE // 2 - coarser._origin) // STRIDE
            parents = coarser._grid[tuple(np.clip(places, 0, np.array(coarser._grid.shape) - 1).T)]
            shifts = 2 * (coarser._pieces.chosen - coarser._corners)[parents]
            inherited = np.clip(self._corners + shifts, 0, np.array(usable.shape) - 1)
            np.copyto(chosen, inherited, where=usable[tuple(inherited.T)][:, None])
        return chosen

    def _choose(self, order: Array, probes: int) -> None:
        pieces, depth = self._pieces, float(self._scene.depth)
        found = self._sources.roughness[tuple(pieces.chosen.T)][pieces.neighbours].mean(axis=1)
        pieces.roughness[:] = RIM_SHARE * self._rim_roughness + (1 - RIM_SHARE) * found
        choose(self.image, self._trust, self._sources, pieces, order, depth, probes, self._rng)

    def _pasted(self, width: float) -> Array:
        current, chosen = self.image[self._box], self._pieces.chosen
        lifts = LIFT * (self._piece_means(current) - self._sources.means[tuple(chosen.T)])
        window = np.exp(-0.5 * ((np.arange(SIDE) - (SIDE - 1) / 2) / (width * SIDE)) ** 2)
        sums = np.zeros((*self._hole.shape, current.shape[2] + 1), np.float32)
        paste(self.image, chosen, lifts, self._places, window.astype(np.float32), sums)
        return np.divide(sums[..., :-1], sums[..., -1:], current.copy(), where=sums[..., -1:] > 0)

    def _settle(self) -> None:
        """The lines stay as they were drawn, until the pieces chosen for them replace them."""
        self._put(self._pasted(BLENDED), LOOSE_BLUR)
        current = self.image[self._box]
        current += self._held * (self._scene.guide[self._box] - current)

    def _put(self, fill: Array, blur: float) -> None:
        """Into the hole, with its broad colours drawn back to the guide's."""
        current, hole = self.image[self._box], self._hole[..., None]
        # What the pieces get wrong just outside the rim fades out just inside it.
        fill += 2 * _blurred(np.where(hole, 0, current - fill), 1.5)
        np.copyto(current, fill, where=hole)
        sigma = blur * self._scene.depth
        drift = _blurred(self._scene.guide[self._box] - current, sigma)
        current += np.minimum(self._inside / np.float32(sigma), 1) * drift

    def _piece_means(self, values: Array) -> Array:
        means: Array = _means(values)[tuple(self._places.T)]
        return means


def _grid(hole: Mask) -> tuple[Array, Array, Array]:
    """The pieces' corners, their numbers on the grid (or -1), and each one's neighbours."""
    touches = ~_by_corner(eroded(~hole, (SIDE, SIDE)))
    rows, columns = (np.unique(np.r_[0:side:STRIDE, side - 1]) for side in touches.shape)
    down, across = np.nonzero(touches[np.ix_(rows, columns)])
    numbers = np.full((len(rows) + 1, len(columns) + 1), -1)
    numbers[down, across] = np.arange(len(down))
    steps = ((0, 0), (0, 1), (1, 0), (0, -1), (-1, 0))
    beside = np.stack([numbers[down + v, across + u] for v, u in steps], axis=1)
    corners = np.stack([rows[down], columns[across]], axis=1)
    return corners, numbers[:-1, :-1], np.where(beside < 0, beside[:, :1], beside)


def _carried_in(roughness: Array, unknown: Mask) -> Array:
    """The rim's roughness, spread over the hole. Roots keep one strong edge from dominating."""
    unknown = grown(unknown, 3)[..., None]
    known, total = (
        ndimage.uniform_filter(np.where(unknown, np.float32(0), values), (5, 5, 1))
        for values in (np.float32(1), roughness)
    )
    rim = np.sqrt(np.maximum(total, 0) / np.maximum(known, 1e-3))
    spread = np.maximum(smooth_fill(rim, unknown.repeat(3, axis=2)), 0) ** 2
    return np.where(unknown, spread, roughness)


def _means(image: Array) -> Array:
    """Of the patch at each corner."""
    return _by_corner(ndimage.uniform_filter(image, (SIDE, SIDE, 1)))


def _by_corner(centred: Array) -> Array:
    inner = slice(SIDE // 2, -((SIDE - 1) // 2))
    return np.ascontiguousarray(centred[inner, inner])


def _blurred(image: Array, sigma: float) -> Array:
    """Nearly a Gaussian blur, in a time that does not grow with its width."""
    width = sigma * 6**0.5
    for side in (2 * int(width / 2 - 0.25) + 1, 2 * int(width / 2 + 0.25) + 1):
        image = ndimage.uniform_filter(image, side, axes=(0, 1))
    return image
