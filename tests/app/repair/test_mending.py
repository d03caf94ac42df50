import time
from dataclasses import replace

from tlals_app.repair import mending as state
from tlals_app.repair.mending import Mending
from tlals_app.shell.strokes import Stroke
from tlals_core.imaging.files import Picture

from clip_makers import panning

DAB = Stroke(False, 0.2, ((0.5, 0.5),))


def finish(mending):
    while mending.is_busy:
        time.sleep(0.01)
    assert mending.collect(), mending.job.error


def repair(mending, *strokes):
    mending.marks = mending.marks.with_strokes(strokes)
    mending.start("owner", "fast")
    finish(mending)


def test_another_fill_replaces_the_last_and_needs_its_marks(monkeypatch):
    monkeypatch.setattr(state, "MAX_STEPS", 2)
    mending = Mending("photo", Picture(panning(1, 80, 80)[0]))
    for _ in range(3):
        repair(mending, DAB)
    mending.try_another("owner", "fast")
    finish(mending)
    assert (mending.version.seed, len(mending.earlier)) == (1, 2)
    mending.step_back()
    mending.marks = replace(mending.marks, strokes=())
    assert not mending.can_try_another
