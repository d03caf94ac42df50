import numpy as np

from tlals_core.imaging.clip_files.reader import open_clip
from tlals_core.imaging.clip_files.repair import repair_frames

from clip_makers import make_animation, panning


def test_progress_rises_before_the_first_frame_is_done_and_can_stop_the_work(tmp_path):
    clip = open_clip(make_animation(tmp_path / "a.png", panning(3, 24, 24)))
    marked = [(frame, np.eye(24, dtype=bool)) for frame in clip.frames(0)]
    told = []
    frames = repair_frames(marked, watch=told.append, effort="fast")
    next(frames)
    assert told[-1] > 1
    assert len(list(frames)) == 2
    assert (told == sorted(told), told[-1]) == (True, 3)
    assert list(repair_frames(marked, watch=lambda _: True)) == []
