import time
from dataclasses import replace

import numpy as np

from tlals_app.repair import mending as state
from tlals_app.repair.mending import Mending, read_upload
from tlals_app.shell.strokes import FrameStroke, Stroke
from tlals_core.imaging.files import Picture

from clip_makers import make_animation, panning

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


def test_a_second_repair_of_a_clip_keeps_the_first(tmp_path):
    clip = make_animation(tmp_path / "a.png", panning(3)).read_bytes()
    mending = Mending("clip", read_upload(clip))
    for frame in (0, 2):
        repair(mending, FrameStroke(False, 0.05, DAB.points, frame))
    pairs = zip(mending.version.frames, panning(3), strict=True)
    changed = [(frame.picture.pixels != was).any() for frame, was in pairs]
    assert (
        changed == [frame.filled.any() for frame in mending.version.frames] == [True, False, True]
    )


def test_an_animation_that_is_too_long_opens_as_its_first_frame(tmp_path):
    frames = np.arange(301, dtype=np.uint8)[:, None, None] * np.ones((4, 4), np.uint8)
    picture = read_upload(make_animation(tmp_path / "a.png", frames).read_bytes())
    assert picture.pixels.shape == (4, 4)
    assert "300 frames" in picture.notes[0]
    assert "only the first" in picture.notes[1]
