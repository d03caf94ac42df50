"""`inpaint_frames`: a clip of any length, repaired in a sliding window."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.imaging.clip_repair.fit import MARGIN, Repair, Reports
from tlals_core.imaging.clip_repair.layers import ArrayLayer, Layer
from tlals_core.imaging.gaps import Box, regions
from tlals_core.imaging.levels import Levels, checked_image
from tlals_core.imaging.patches.fit import Settings
from tlals_core.solver.progress import Callback
from tlals_core.support.arrays import Array, Mask, shape_text
from tlals_core.support.errors import InputError
from tlals_core.support.threads import single_threaded_blas

Layers = TypeVar("Layers", bound=Sequence[Layer])

MOST_FRAMES, FEWEST_FRAMES = 24, 8  # to repair at once
# Larger frames get a shorter window, and more so unless their marks are narrow.
WINDOW_PIXELS, NARROW_WINDOW_PIXELS = 32 * 10**6, 50 * 10**6
OVERLAP = 1 / 6  # of a window: finished frames before it, and frames at its end that are redone


def inpaint_frames(
    pairs: Iterable[tuple[ArrayLike, ArrayLike | None]],
    *,
    effort: str = "balanced",
    texture: bool = True,
    seed: int | None = 0,
    workers: int | None = None,
    callback: Callback | None = None,
) -> Iterator[Array]:
    """Repair a clip as it is read, in memory that does not grow with its length.

    Parameters
    ----------
    pairs : iterable of (frame, missing)
        Each as `inpaint` takes an image and its mask; the frames share one shape and dtype.
        A frame may be wholly missing. At most 24 are read ahead.
    effort, texture, seed, workers
        As for `inpaint`.
    callback : callable, optional
        Gets the `Progress` of the window in hand. Returning True ends the frames early.

    Yields
    ------
    One repaired frame for each pair, in order, with its observed values bit for bit.

    Examples
    --------
    >>> ramp = np.tile(np.arange(0, 200, 10, dtype=np.uint8), (20, 1))
    >>> frames = [ramp, np.zeros_like(ramp), ramp]
    >>> masks = [np.full(ramp.shape, dropped) for dropped in (False, True, False)]
    >>> [bool((frame == ramp).all()) for frame in inpaint_frames(zip(frames, masks))]
    [True, True, True]
    """
    settings = Settings.checked(effort, texture, None, seed, workers)
    frames = ([ArrayLayer(*pair)] for pair in _checked(pairs))
    # The caller may write into what it is given.
    return (layers[0].pixels.copy() for layers in repaired(frames, settings, callback))


def repaired(
    frames: Iterator[Layers], settings: Settings, callback: Callback | None
) -> Iterator[Layers]:
    """Each frame, once its layers have been written to. They are read again for the next few."""
    finished: list[Layers] = []
    waiting = list(islice(frames, 1))
    while waiting:
        length = _length(waiting[0], WINDOW_PIXELS)
        waiting += islice(frames, max(length - len(waiting), 0))
        if _length(waiting[0], NARROW_WINDOW_PIXELS) > length and all(map(_is_narrow, waiting)):
            length = _length(waiting[0], NARROW_WINDOW_PIXELS)
            waiting += islice(frames, length - len(waiting))
        overlap = round(OVERLAP * length)
        ready = length - overlap if len(waiting) >= length else len(waiting)
        with single_threaded_blas():
            if not _window(finished, waiting, ready, settings, callback):
                return
        finished = waiting[:ready][-overlap:]
        for _ in range(ready):
            yield waiting.pop(0)


def _length(layers: Sequence[Layer], pixels: int) -> int:
    count = pixels // sum(layer.marked.size for layer in layers)
    return min(max(count, FEWEST_FRAMES), MOST_FRAMES)


def _is_narrow(layers: Sequence[Layer]) -> bool:
    """As a logo is, and a line of subtitles is not."""
    sides = [[layer.marked.any(axis).sum() + 2 * MARGIN for axis in (0, 1)] for layer in layers]
    return bool(np.prod(sides, axis=1).sum() < sum(layer.marked.size for layer in layers) / 10)


def _window(
    finished: Sequence[Sequence[Layer]],
    waiting: Sequence[Sequence[Layer]],
    ready: int,
    settings: Settings,
    callback: Callback | None,
) -> bool:
    """Repairs the first `ready` of the waiting frames, unless the caller stops the run.

    The finished frames count as observed, so that a fill goes on as it was.
    """
    done, parts = len(finished), []
    for layers in zip(*finished, *waiting, strict=True):
        due = _union(layers[done:][:ready])
        if due.any():
            marked = due | _union(layers[done + ready :])
            boxes = (box for box in regions(marked, MARGIN) if due[box].any())
            parts += [(layers, box, np.count_nonzero(marked[box])) for box in boxes]
    reports = Reports(callback, [size for *_, size in parts])
    for layers, box, _ in parts:
        report = reports.of_next(partial(_pasted, layers, box))
        levels = _levels(layers, done, box)
        repair = Repair(levels, settings, report)
        repair.start()
        repair.refine(done + ready)
        if reports.stopped:
            return False
        for at in range(done, done + ready):
            layers[at].write(box, _of_frame(levels, at).restored(repair.run.working[at]))
        del levels, repair  # or the next region would be read beside them
    return True


def _union(layers: Sequence[Layer]) -> Mask:
    """Frames often share one mask."""
    masks = {id(layer.marked): layer.marked for layer in layers}
    return np.asarray(reduce(np.logical_or, masks.values()) if masks else False)


def _levels(layers: Sequence[Layer], done: int, box: Box) -> Levels:
    """Of the region alone, but on the scale of the whole frames."""
    first = layers[0].read(box)[0]
    values = np.empty((len(layers), *first.shape), first.dtype)
    missing = np.empty(values.shape, bool)
    for at, layer in enumerate(layers):
        values[at], missing[at] = layer.read(box)
    missing[:done] = False
    levels = Levels.of(values, missing, clips=True)
    if values.dtype == np.float32:
        levels = _InPlace(**vars(levels))
    if missing[0, ..., 0].size == layers[0].marked.size:
        return levels
    seen = np.concatenate([layer.overview() for layer in layers]).astype(float)
    if not seen.size:
        return levels
    span = max(levels.span, float(np.ptp(np.percentile(seen, [0.1, 99.9]))))
    limits = min(levels.limits[0], seen.min()), max(levels.limits[1], seen.max())
    return replace(levels, span=span, limits=limits)


class _InPlace(Levels):
    """Its pixels become the working values, which saves the window's largest array."""

    def working(self) -> Array:
        rows = self.pixels.reshape(-1, self._row_means.size)
        rows -= self._row_means
        np.copyto(self.pixels, 0, where=self.missing)
        rows /= self.span
        return self.pixels

    def restored(self, working: Array, *, keep_observed: bool = True) -> Array:
        rows: Array = working.reshape(-1, self._row_means.size) * self.span + self._row_means
        return rows.clip(*self.limits, out=rows).reshape(working.shape)

    @property
    def _row_means(self) -> Array:
        return np.tile(self.means.astype(np.float32), self.pixels.shape[-2])


def _of_frame(levels: Levels, at: int) -> Levels:
    pixels = levels.pixels[at]
    return replace(levels, pixels=pixels, missing=levels.missing[at], given_shape=pixels.shape)


def _pasted(layers: Sequence[Layer], box: Box, part: Array) -> Array:
    height, width = layers[0].marked.shape
    clip = np.array([layer.read(np.s_[0:height, 0:width])[0] for layer in layers])
    clip[:, *box] = part
    return clip


def _checked(pairs: Iterable[tuple[ArrayLike, ArrayLike | None]]) -> Iterator[tuple[Array, Mask]]:
    """Copies, since a reader may reuse its buffers."""
    expected = None
    for number, pair in enumerate(pairs, 1):
        try:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError("Give each frame with its mask, as a pair.")
            frame, mask = checked_image(*pair)
            kind = f"{shape_text(frame.shape)} {frame.dtype}"
            expected = expected or kind
            if kind != expected:
                raise InputError(f"It is {kind}, but the first is {expected}.")
        except InputError as error:
            raise InputError(f"Frame {number}: {error}") from None
        yield frame.copy(), mask
