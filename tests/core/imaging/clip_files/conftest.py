from dataclasses import replace

import numpy as np
import pytest

from tlals_core.imaging.clip_files.reader import open_clip
from tlals_core.imaging.clip_files.writer import write_clip


@pytest.fixture
def copy():
    """Writes a clip again, with `marked` painted white in place of a repair."""

    def painted(frame, marked):
        pixels = frame.picture.pixels.copy()
        pixels[marked] = np.iinfo(pixels.dtype).max
        return replace(frame, picture=frame.picture.with_pixels(pixels), filled=marked)

    def write(source, target, marked=None, **options):
        clip = open_clip(source)
        frames = (f if marked is None else painted(f, marked) for f in clip.frames())
        return write_clip(clip, frames, target, **options)

    return write
