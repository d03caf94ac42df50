"""A run's pictures, kept so that it can be replayed."""

from dataclasses import dataclass, field
from functools import cached_property

from tlals_app.shell import pictures
from tlals_core.imaging.metrics import psnr
from tlals_core.support.arrays import Array

MOST_FRAMES = 60
MOST_BYTES = 50 * 10**6


@dataclass(frozen=True, eq=False)
class Still:
    """A picture that is encoded and scored once, however often the page is drawn."""

    image: Array
    original: Array

    @cached_property
    def png(self) -> bytes:
        return pictures.png(self.image)

    @cached_property
    def psnr(self) -> float:
        return psnr(self.original, self.image)


@dataclass(frozen=True, eq=False)
class Frame(Still):
    iteration: int


@dataclass(eq=False)
class Film:
    """Each iteration's residuals, and the pictures of about `most` of them, evenly spread.

    A job adds to it while pages read it, so its collections are replaced and never changed.
    """

    most: int = MOST_FRAMES
    frames: tuple[Frame, ...] = ()
    residuals: dict[int, float] = field(default_factory=dict)
    held_out_errors: dict[int, float] = field(default_factory=dict)
    kept: int | None = None  # the iteration that gave the result, once there is one
    _every: int = 1

    @property
    def latest(self) -> Frame | None:
        return next(reversed(self.frames), None)

    def add(self, frame: Frame, residual: float, held_out_error: float | None) -> None:
        """An iteration that reports several times is known by its last report."""
        now = frame.iteration
        self.residuals = self.residuals | {now: residual}
        if held_out_error is not None:
            self.held_out_errors = self.held_out_errors | {now: held_out_error}
        scores = self.held_out_errors or self.residuals
        best = min(reversed(scores), key=scores.__getitem__)  # what the solver would keep
        earlier = [old for old in self.frames if old.iteration != now]
        if sum(map(self._is_due, earlier)) >= min(self.most, MOST_BYTES // frame.image.nbytes):
            self._every *= 2
        self.frames = (*(f for f in earlier if self._is_due(f) or f.iteration == best), frame)

    def end_on(self, result: Array) -> None:
        same = (f.iteration for f in reversed(self.frames) if (f.image == result).all())
        self.kept = next(same, self.latest.iteration if self.latest else None)

    def _is_due(self, frame: Frame) -> bool:
        return (frame.iteration - 1) % self._every == 0
