"""`inpaint_frames`: a clip of any length, repaired in a sliding window."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.imaging.clip_repair.fit import by_patches_in_time
from tlals_core.imaging.levels import Levels, checked_image
from tlals_core.imaging.patches.fit import Settings
from tlals_core.solver.progress import Callback, StopReason
from tlals_core.support.arrays import Array, Mask, shape_text
from tlals_core.support.errors import InputError
from tlals_core.support.threads import single_threaded_blas

MOST_FRAMES, FEWEST_FRAMES = 24, 8  # to repair at once
WINDOW_PIXELS = 32 * 10**6  # larger frames get a shorter window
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
    return _repaired(_checked(pairs), settings, callback)


def _repaired(
    pairs: Iterator[tuple[Array, Mask]], settings: Settings, callback: Callback | None
) -> Iterator[Array]:
    finished: list[Array] = []
    waiting = list(islice(pairs, 1))
    while waiting:
        shape = waiting[0][0].shape
        length = int(np.clip(WINDOW_PIXELS // (shape[0] * shape[1]), FEWEST_FRAMES, MOST_FRAMES))
        overlap = round(OVERLAP * length)
        waiting += islice(pairs, length - len(waiting))
        ready = length - overlap if len(waiting) == length else len(waiting)
        frames = _window(finished, waiting, ready, settings, callback)
        if not frames:
            return
        # The caller may write into what it is given.
        finished = [frame.copy() for frame in frames[-overlap:]]
        del waiting[:ready]
        while frames:
            yield frames.pop(0)


def _window(
    finished: list[Array],
    waiting: list[tuple[Array, Mask]],
    ready: int,
    settings: Settings,
    callback: Callback | None,
) -> list[Array]:
    """The first `ready` of the waiting frames, or none if the caller stopped the run.

    The finished frames count as observed, so that a fill goes on as it was.
    """
    frames, masks = map(list, zip(*waiting, strict=True))
    if not any(mask.any() for mask in masks[:ready]):
        return frames[:ready]
    clip = np.array([np.atleast_3d(frame) for frame in finished + frames])
    missing = np.array([np.zeros_like(masks[0])] * len(finished) + masks).reshape(clip.shape)
    with single_threaded_blas():
        result = by_patches_in_time(Levels.of(clip, missing, clips=True), settings, callback)
    if result.stop_reason is StopReason.STOPPED:
        return []
    return [
        frame.reshape(frames[0].shape).copy() for frame in result.image[len(finished) :][:ready]
    ]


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
