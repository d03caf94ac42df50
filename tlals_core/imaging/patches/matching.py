"""Finding the patches that need work, and their look-alikes.

Arrays here are T x H x W, or T x H x W x C: a photo is a clip of one frame. A patch is named by
its corner, as an index into the flattened T x H x W.
"""

from functools import cache
from typing import Protocol

import numpy as np

from tlals_core.imaging.patches.recipe import Recipe
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.jit import compiled, unsigned

TRUST = 0.2  # the weight of a guessed value when patches are compared
TRACKING_RADIUS = 2  # in another frame, around where the motion leads
AT_ONCE = 1024  # patches
VECTOR = 32  # loops of a multiple of this length leave no slow remainder


class Tracker(Protocol):
    """What matching needs to know of a clip's motion: see `clip_repair.motion.Motion`."""

    shots: Array

    def shifts(self, frames: Array, places: Array, step: int) -> Array: ...


def references(damage: Array, patch: Shape, stride: int, turn: int) -> Array:
    """The damaged patches of a grid that covers each frame, and that shifts with each `turn`."""
    found = []
    for frame, counts in enumerate(damage):
        # Multiples of these two fractions spread evenly over a square. Each frame has its own.
        rows, columns = (
            np.unique(
                np.r_[
                    0,
                    int((turn + 3 * frame) * step % 1 * stride) : side - size : stride,
                    side - size,
                ]
            )
            for side, size, step in zip(counts.shape, patch, (0.7549, 0.5698), strict=True)
        )
        down, across = np.nonzero(counts[rows].take(columns, axis=1))
        found.append(frame * counts.size + rows[down] * counts.shape[1] + columns[across])
    return np.concatenate(found)


def busy(clip: Array, corners: Array, patch: Shape, contrast: float) -> Array:
    """Those whose values vary by `contrast` at least, or else the one that comes nearest."""
    rows, columns = np.indices(patch).reshape(2, -1, 1)
    pixels, offsets = clip.reshape(-1, clip.shape[3]), rows * clip.shape[2] + columns
    parts = np.array_split(corners, len(corners) // AT_ONCE + 1)
    variances = np.concatenate(
        [pixels.take(part + offsets, axis=0).var(axis=0).mean(axis=1) for part in parts]
    )
    return np.asarray(corners[variances >= min(contrast**2, variances.max(initial=0))])


def damage_counts(damaged: Mask, patch: Shape) -> Array:
    """For each corner, the number of damaged pixels in its patch, which has at most 255."""
    columns = damaged.astype(np.uint8)
    for row in range(1, patch[0]):
        columns[:, :-row] += damaged[:, row:]
    counts = columns.copy()
    for column in range(1, patch[1]):
        counts[..., :-column] += columns[..., column:]
    return counts


def match(
    clip: Array, missing: Mask, corners: Array, recipe: Recipe, motion: Tracker | None = None
) -> Array:
    """The patches nearest each of `corners`, itself first: corners x patches of a group."""
    search = _Search(clip, missing, corners, recipe)
    frames, *home = np.unravel_index(corners, clip.shape[:3])
    search.around(frames, np.array(home), recipe.radius, np.ones(len(corners), bool))
    if motion is not None:
        middle = np.array(recipe.patch)[:, None] // 2
        for step in (1, -1):
            place, frame = np.array(home), frames
            for _ in range(recipe.span):
                place = place + motion.shifts(frame, place + middle, step)
                last, frame = frame, np.clip(frame + step, 0, len(clip) - 1)
                in_shot = (frame != last) & (motion.shots[frame] == motion.shots[frames])
                if in_shot.any():
                    search.around(frame, place, TRACKING_RADIUS, in_shot)
                    place = search.latest_best()
    return search.nearest(recipe.shape[0])


class _Search:
    """The distances from some patches to those in a growing list of windows, their own first."""

    def __init__(self, clip: Array, missing: Mask, corners: Array, recipe: Recipe) -> None:
        self._clip, self._corners, self._patch = clip, corners, recipe.patch
        self._taps, counted = _taps(recipe.patch, clip.shape[3], recipe.skip)
        places = (corners[:, None] + self._taps[0] * clip.shape[2] + self._taps[1]) * clip.shape[
            3
        ] + self._taps[2]
        self._roots = (
            np.where(missing.take(places), np.float32(TRUST**0.5), np.float32(1)) * counted
        )
        self._values = self._roots * clip.take(places)
        self._distances: list[Array] = []
        self._origins: list[Array] = []
        self._offsets: list[Array] = []

    def around(self, frames: Array, centres: Array, radius: int, wanted: Mask) -> None:
        _, height, width, channels = self._clip.shape
        room = np.array([height, width]) - self._patch + 1
        down, across = size = np.minimum(2 * radius + 1, room)
        top, left = np.clip(centres - radius, 0, (room - size)[:, None])
        origins = (frames * height + top) * width + left
        tall, pitch = size + self._patch - 1
        # With the window flat, one long vector loop serves all the offsets.
        length = -(((down - 1) * pitch + across) // -VECTOR) * VECTOR
        window = np.zeros((channels, tall * pitch + VECTOR), np.float32)
        taps = np.array([pitch, 1, window.shape[1]]) @ self._taps
        starts = (origins[:, None] + np.arange(tall) * width) * channels
        rows, columns = np.divmod(np.arange(length), pitch)
        distances = np.empty((len(origins), length), np.float32)
        distances[:] = np.where((rows < down) & (columns < across), np.float32(0), np.inf)
        _add_distances(
            self._clip.ravel(),
            starts,
            pitch,
            window,
            window.ravel(),
            taps,
            self._roots,
            self._values,
            distances,
        )
        distances[~wanted] = np.inf
        self._distances.append(distances)
        self._origins.append(origins)
        self._offsets.append(rows * width + columns)

    def latest_best(self) -> Array:
        """The row and column of the nearest patch in the last window."""
        best = self._origins[-1] + self._offsets[-1][self._distances[-1].argmin(axis=1)]
        return np.array(np.unravel_index(best, self._clip.shape[:3])[1:])

    def nearest(self, count: int) -> Array:
        offsets = np.concatenate(self._offsets)
        windows = np.repeat(np.arange(len(self._offsets)), [len(part) for part in self._offsets])
        # A positive float sorts as its bits do, so its last bits can hold its place in the list.
        spare = (1 << len(offsets).bit_length()) - 1
        first, *others = self._distances
        keys = (np.concatenate(self._distances, axis=1) if others else first).view(np.int32)
        keys &= ~spare
        keys |= np.arange(len(offsets), dtype=np.int32)
        each = np.arange(len(keys))
        itself = np.searchsorted(self._offsets[0], self._corners - self._origins[0])
        keys[each, itself] = itself | ~spare
        keys.partition(count - 1, axis=1)
        found = np.sort(keys[:, :count], axis=1) & spare
        corners: Array = np.array(self._origins)[windows[found], each[:, None]] + offsets[found]
        return corners


@cache
def _taps(patch: Shape, channels: int, skip: int) -> tuple[Array, Mask]:
    """The rows, columns and channels of a patch that are compared, padded to a multiple of 3."""
    taps = np.indices((*patch, channels)).reshape(3, -1)
    taps = taps[:, taps.sum(axis=0) % skip == 0]
    count = taps.shape[1]
    return np.pad(taps, [(0, 0), (0, -count % 3)]), np.arange(count + -count % 3) < count


@compiled
def _add_distances(
    image: Array,
    starts: Array,
    pitch: int,
    planes: Array,
    window: Array,
    taps: Array,
    roots: Array,
    values: Array,
    distances: Array,
) -> None:
    """`starts` holds the rows of each window in the flat image. `window` is `planes`, flattened."""
    channels = unsigned(len(planes))
    for at in range(len(starts)):
        for row in range(starts.shape[1]):
            for c in range(channels):
                source, target = unsigned(starts[at, row]) + c, unsigned(row * pitch)
                for column in range(unsigned(pitch)):
                    planes[c, target + column] = image[source + column * channels]
        for tap in range(0, len(taps), 3):
            t0, t1, t2 = unsigned(taps[tap]), unsigned(taps[tap + 1]), unsigned(taps[tap + 2])
            r0, r1, r2 = roots[at, tap], roots[at, tap + 1], roots[at, tap + 2]
            v0, v1, v2 = values[at, tap], values[at, tap + 1], values[at, tap + 2]
            for k in range(unsigned(distances.shape[1])):
                d0, d1, d2 = (
                    r0 * window[t0 + k] - v0,
                    r1 * window[t1 + k] - v1,
                    r2 * window[t2 + k] - v2,
                )
                distances[at, k] += d0 * d0 + d1 * d1 + d2 * d2
