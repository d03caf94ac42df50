import time
from dataclasses import replace
from itertools import islice

import av
import numpy as np
import pytest

from tlals_app.repair import clip_work
from tlals_app.repair.state import RepairState
from tlals_app.shell.strokes import FrameStroke, Stroke

from clip_makers import grainy, make_animation, make_movie, movie_pixels, panning

CLEAN = grainy(panning(30, 32, 48))
LEFT, RIGHT = (Stroke(False, 0.04, ((x, 0.5),)) for x in (0.25, 0.75))


def opened(path):
    state = RepairState("owner")
    state.take(path.name, path.read_bytes())
    while state.opening.active:
        time.sleep(0.01)
    assert state.collect(), state.refusal
    return state


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setattr(clip_work, "SHORT_FRAMES", 10)
    state = opened(make_movie(tmp_path / "a.mkv", CLEAN, codec="ffv1", planes="bgr0", sound=True))
    yield state
    state.close()


def finish(mending):
    while mending.is_busy:
        time.sleep(0.01)
    assert mending.collect(), mending.job.error


def paint(mending, *strokes):
    mending.marks = mending.marks.with_strokes((*mending.marks.strokes, *strokes))


def repaired(mending, format="MKV"):
    """The frames that have changed on the left, and on the right."""
    mending.start_whole("owner", "fast", True, format, True)
    finish(mending)
    pixels = movie_pixels(mending.result.path)
    changed = (pixels != CLEAN[: len(pixels)]).any(axis=(1, 3))
    return [np.flatnonzero(half.any(axis=1)).tolist() for half in np.hsplit(changed, 2)]


def test_each_set_of_marks_keeps_to_its_frames(state):
    mending = state.mending
    paint(mending, LEFT)
    mending.limit_to(range(3, 6))
    assert not mending.marks.share
    mending.keep_marks()
    mending.look_at(4)
    assert mending.marks.share
    assert (mending.version.preview == CLEAN[4]).all()
    for place in (20, 7):
        mending.look_at(place)
        paint(mending, RIGHT)
        mending.pin_new_strokes(True)
    assert repaired(mending) == [[3, 4, 5], [7, 20]]
    assert (mending.version.preview != CLEAN[7]).any()
    mending.remove(mending.kept[0])
    assert repaired(mending) == [[], [7, 20]]
    assert len(list(mending.folder.iterdir())) == 2


def test_a_mask_clip_and_a_colour_follow_the_frame_in_view(state, tmp_path):
    mending, masks = state.mending, np.zeros(CLEAN.shape[:3], np.uint8)
    masks[np.arange(30), 2, np.arange(30)] = 255
    mending.read_mask("m.png", make_animation(tmp_path / "m.png", masks).read_bytes())
    mending.marks = replace(mending.marks, colour=(tuple(CLEAN[9, 20, 20].tolist()), 0))
    mending.look_at(9)
    by_colour = (CLEAN[9] == CLEAN[9, 20, 20]).all(axis=2)
    assert (mending.marks.masks[0] == by_colour | (masks[9] > 0)).all()


def test_a_trial_holds_a_few_frames_and_leads_back_to_its_marks(state, monkeypatch):
    monkeypatch.setattr("tlals_app.repair.clip_mending.TRIAL_FRAMES", 6)
    mending = state.mending
    mending.look_at(28)
    paint(mending, LEFT)
    mending.try_out("owner", "fast", True)
    finish(mending)
    assert mending.version.places == range(24, 30)
    assert (mending.version.preview != CLEAN[24]).any()
    mending.step_back()
    assert (mending.version.places, mending.marks.strokes) == (range(28, 29), (LEFT,))


def test_after_a_stop_a_long_movie_and_its_sound_end_there(state, monkeypatch):
    def stopped(marked, **options):
        return islice(repair_frames(marked, **options), 10)

    repair_frames = clip_work.repair_frames
    monkeypatch.setattr(clip_work, "repair_frames", stopped)
    paint(state.mending, LEFT)
    assert repaired(state.mending) == [[*range(10)], []]
    assert "10 of the 30 frames" in state.mending.result.summary
    with av.open(str(state.mending.result.path)) as result:
        assert result.duration / 1e6 == pytest.approx(0.4, abs=0.05)
    state.mending.look_at(20)
    assert (state.mending.version.preview == CLEAN[20]).all()


def test_the_files_go_with_the_workspace_or_the_next_upload(state):
    first = state.mending.folder
    state.take("b.mkv", (first / "upload").read_bytes())
    while not state.collect():
        time.sleep(0.01)
    second = state.mending.folder
    assert (first.exists(), second.exists()) == (False, True)
    state.close()
    assert not second.exists()


def test_a_second_repair_of_a_short_clip_keeps_the_first(tmp_path):
    mending = opened(make_animation(tmp_path / "a.png", CLEAN[:3])).mending
    for frame in (0, 2):
        paint(mending, FrameStroke(False, LEFT.radius, LEFT.points, frame))
        changed = repaired(mending, "PNG")
    assert changed == [[0, 2], []]
    assert [mask.any() for mask in mending.version.filled] == [True, False, True]


def test_a_stack_that_is_no_clip_opens_as_its_first_page(tmp_path):
    make_animation(tmp_path / "a.tif", [CLEAN[0], CLEAN[1, :9]])
    version = opened(tmp_path / "a.tif").mending.version
    assert (version.preview == CLEAN[0]).all()
    assert "not of the same size" in version.notes[0]
