import runpy
from dataclasses import replace

import pytest
from skimage import data

from tlals_app.paths import sample_path
from tlals_app.shell.strokes import Stroke
from tlals_app.study import script
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene, Source
from tlals_app.study.settings import UPLOAD, Settings
from tlals_core.imaging.files import Picture, read_image

UPLOADED = Settings(image=UPLOAD, working_size=48, seed=3, max_iterations=4)
STROKES = (Stroke(False, 0.03, ((0.2, 0.2), (0.7, 0.6))),)


class Waiting:
    """Stands in for a job, so that a run can be made in this thread."""

    def __init__(self, stop_requested):
        self.stop_requested = stop_requested


def finished(scene, kind, is_stopped=False):
    run = Run(scene, scene.preset(kind))
    run.job = Waiting(is_stopped)
    run.job.result = run._work(run.job)
    return run


@pytest.mark.parametrize(
    ("settings", "is_stopped"),
    [
        (Settings(max_iterations=1), False),
        (UPLOADED, True),
        (replace(UPLOADED, pattern="painted", strokes=STROKES, start="smooth"), False),
        (replace(UPLOADED, layout="patches", effort="fast", pattern="pixels"), False),
    ],
)
def test_the_script_prints_the_psnr_of_each_run(settings, is_stopped, tmp_path, capsys):
    picture = read_image(sample_path("coffee.png"))
    if settings.image == UPLOAD:
        picture = Picture(data.camera() if settings.strokes else data.chelsea())
    scene = Scene(Source.of('"""\nraise SystemExit.png', picture), settings)
    runs = [finished(scene, kind, is_stopped) for kind in ("tucker", "tt")]
    (tmp_path / "repeat.py").write_bytes(code := script.repeating(runs))
    assert code.count(b"\n") < 65
    runpy.run_path(str(tmp_path / "repeat.py"), run_name="__main__")
    lines = [f"{run.diagram.kind}: {run.job.result.psnr:.2f} dB" for run in runs]
    assert capsys.readouterr().out.splitlines() == lines
