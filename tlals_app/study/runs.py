"""Background runs on a scene: a diagram, or the baseline."""

import time
import uuid
from dataclasses import dataclass, field

from tlals_app.shell.drawing import structure
from tlals_app.shell.jobs import Job
from tlals_app.study.frames import Film, Frame, Still
from tlals_app.study.scene import Scene
from tlals_core import (
    Diagram,
    Inpainting,
    InputError,
    Progress,
    StopReason,
    inpaint,
)
from tlals_core.imaging.metrics import biharmonic, ssim
from tlals_core.network.usage import Usage
from tlals_core.support.arrays import Array

BASELINE = "Biharmonic (baseline)"
SMOOTH = "Smooth fill (baseline)"
MOST_BASELINE_PIXELS = 250_000  # beyond, it takes minutes and cannot be stopped


@dataclass(frozen=True, eq=False)
class Scored:
    still: Still
    ssim: float
    seconds: float
    fit: Inpainting | None
    usage: Usage | None = None

    @property
    def image(self) -> Array:
        return self.still.image

    @property
    def psnr(self) -> float:
        return self.still.psnr

    @property
    def was_stopped(self) -> bool:
        return self.fit is not None and self.fit.stop_reason is StopReason.STOPPED


@dataclass(eq=False)
class Run:
    """One diagram, or with none the baseline, on the scene as it was when the run began."""

    scene: Scene
    diagram: Diagram | None
    film: Film = field(default_factory=lambda: Film(most=1))
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    made: float = field(default_factory=time.monotonic)
    job: Job[Scored] = field(init=False)

    def start(self, owner: str, lane: str) -> "Run":
        self.job = Job(owner, lane, self._work)
        return self

    def matches(self, scene: Scene, diagram: Diagram | None) -> bool:
        mine, theirs = (found and structure(found) for found in (self.diagram, diagram))
        return self.scene.key == scene.key and mine == theirs

    @property
    def still(self) -> Still | None:
        """The result, or until then the latest picture."""
        return self.job.result.still if self.job.result else self.film.latest

    def _work(self, job: Job[Scored]) -> Scored:
        scene, began = self.scene, time.monotonic()

        def watch(progress: Progress) -> bool:
            frame = Frame(progress.estimate(), scene.original, progress.iteration)
            self.film.add(frame, progress.residual, progress.held_out_error)
            job.fraction = progress.fraction
            return job.stop_requested

        if self.diagram is None:
            if scene.missing[..., 0].sum() > MOST_BASELINE_PIXELS:
                raise InputError("Too many gaps for this method: lower the working size.")
            fit, image = None, biharmonic(scene.observed, scene.missing)
        else:
            fit = inpaint(
                scene.observed,
                scene.missing,
                diagram=self.diagram,
                callback=watch,
                texture=False,  # it looks better, but PSNR counts it as error
                **scene.options(),
            )
            image = fit.image
            self.film.end_on(image)
            scene.smooth = Still(fit.start, scene.original)
        seconds = time.monotonic() - began
        still, usage = Still(image, scene.original), None
        if fit and fit.model and self.diagram:
            error = min(fit.held_out_errors, default=fit.residual or 0.0)
            usage = Usage.of(fit.model, self.diagram, error, scene.observed_count)
        return Scored(still, ssim(scene.original, image), seconds, fit, usage)
