from dataclasses import replace

import numpy as np
import pytest

from tlals_core.imaging.clip_files.plane_layer import PlaneLayer
from tlals_core.imaging.clip_files.planes import planes_of
from tlals_core.imaging.clip_files.reader import open_clip
from tlals_core.imaging.clip_files.writer import write_clip
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.samples import turn_back


def painted(frame, marked):
    if isinstance(frame.content, Picture):
        pixels = frame.picture.pixels.copy()
        pixels[marked] = np.iinfo(pixels.dtype).max
        return replace(frame, content=frame.picture.with_pixels(pixels), filled=marked)
    stored = frame.content.copy()
    mask, planes = turn_back(marked, stored.orientation), planes_of(stored.frame)[:3]
    layer, whole = PlaneLayer(planes, stored.layout, mask), tuple(map(slice, (0, 0), mask.shape))
    layer.write(whole, np.full((*mask.shape, len(planes)), 2.0**stored.layout.depth))
    return replace(frame, content=stored, filled=marked)


@pytest.fixture
def copy():
    """Writes a clip again, with `marked` painted white in place of a repair."""

    def write(source, target, marked=None, **options):
        clip = open_clip(source)
        frames = (f if marked is None else painted(f, marked) for f in clip.frames(0))
        return write_clip(clip, frames, target, **options)

    return write
