"""Background runs on a scene: a diagram, the baseline, or the search."""

import time
from dataclasses import dataclass, field

from tlals_app.shell.drawing import structure
from tlals_app.shell.jobs import Job
from tlals_app.study.scene import Scene
from tlals_core import (
    Diagram,
    Inpainting,
    InputError,
    Progress,
    Suggestion,
    inpaint,
    suggest_diagram,
)
from tlals_core.imaging.metrics import biharmonic, psnr, ssim
from tlals_core.support.arrays import Array

BASELINE = "Biharmonic (baseline)"
FIRST_POINT_WAIT = 0.8
MOST_BASELINE_PIXELS = 250_000  # beyond, it takes minutes and cannot be stopped


@dataclass(frozen=True, eq=False)
class Scored:
    image: Array
    psnr: float
    ssim: float
    seconds: float
    fit: Inpainting | None


@dataclass(eq=False)
class Run:
    """One diagram, or with none the baseline, on the scene as it was when the run began."""

    scene: Scene
    diagram: Diagram | None
    residuals: dict[int, float] = field(default_factory=dict)
    held_out_errors: list[float] = field(default_factory=list)
    job: Job[Scored] = field(init=False)

    def start(self, owner: str, lane: str) -> "Run":
        self.job = Job(owner, lane, self._work)
        return self

    def matches(self, scene: Scene, diagram: Diagram | None) -> bool:
        mine, theirs = (found and structure(found) for found in (self.diagram, diagram))
        return self.scene.key == scene.key and mine == theirs

    @property
    def image(self) -> Array | None:
        return self.job.result.image if self.job.result else self.job.live

    @property
    def curve(self) -> list[float]:
        return list(self.residuals.copy().values())

    def wait_for_first_point(self) -> None:
        """Briefly, so that the page that begins a run can plot it without another poll."""
        while self.job.active and not self.residuals and 0 < self.job.seconds < FIRST_POINT_WAIT:
            time.sleep(0.01)

    def _work(self, job: Job[Scored]) -> Scored:
        scene, began = self.scene, time.monotonic()

        def watch(progress: Progress) -> bool:
            self.residuals[progress.iteration] = progress.residual
            if progress.held_out_error is not None:
                self.held_out_errors.append(progress.held_out_error)
            job.live, job.fraction = progress.estimate(), progress.fraction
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
                **scene.options(),
            )
            image = fit.image
        seconds = time.monotonic() - began
        return Scored(image, psnr(scene.original, image), ssim(scene.original, image), seconds, fit)


def start_search(
    owner: str, scene: Scene, seconds: float, max_parameters: int | None
) -> Job[Suggestion]:
    def work(job: Job[Suggestion]) -> Suggestion:
        def watch(state: Suggestion) -> bool:
            job.live, job.fraction = state, state.fraction
            return job.stop_requested

        return suggest_diagram(
            scene.observed,
            scene.missing,
            seconds=seconds,
            max_parameters=max_parameters,
            callback=watch,
            **scene.layout_options(),
        )

    return Job(owner, "search", work)
