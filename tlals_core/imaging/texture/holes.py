"""Finding the holes that are wide enough to need texture."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tlals_core.imaging.gaps import Box, all_channels, eroded, grown, may_hold_square, widened
from tlals_core.imaging.texture.pieces import SIDE
from tlals_core.support.arrays import Mask

# Together these make a disc 19 pixels wide, which two 16-pixel blocks cannot cover.
DISC = ((19, 9), (9, 19), (15, 15))
REACH = 25  # from such a disc's centre to the corners of its hole, and back
SAMPLING = 4
FEWEST_SOURCES = 64
LEAST_OBSERVED = 0.3  # of a hole's surroundings: sparser ones have no real texture to lend


@dataclass(frozen=True, eq=False)
class Site:
    """A part of the image with holes of like size, and the photo around them to borrow from."""

    box: Box
    hole: Mask
    unknown: Mask  # this site's holes and any others in the box
    depth: float  # from the rim to the middle of the widest, in pixels


def sites(missing: Mask) -> list[Site]:
    """The wide holes of an H x W x C mask. A scratch that leads into one is no part of it."""
    if not may_hold_square(missing, min(DISC[2])):
        return []
    gone = all_channels(missing)
    centres = eroded(gone, DISC[0], outside=False)
    for rectangle in DISC[1:]:
        if centres.any():
            centres &= eroded(gone, rectangle, outside=False)
    if not centres.any():
        return []
    wide = gone & grown(centres, REACH)
    labels, count = ndimage.label(wide)
    sample = np.s_[::SAMPLING, ::SAMPLING]
    distances = SAMPLING * ndimage.distance_transform_edt(wide[sample])
    depths = np.clip(ndimage.maximum(distances, labels[sample], range(count + 1)), 10, None)
    classes = np.ceil(np.log2(depths))
    boxes, found = ndimage.find_objects(labels), []
    for size in np.unique(classes[1:]):
        members = np.flatnonzero(classes[1:] == size) + 1
        around = np.zeros(gone.shape, bool)
        for label in members:
            around[widened(boxes[label - 1], round(2.5 * depths[label]) + 128, gone.shape)] = True
        clusters = ndimage.label(around)[0]
        for cluster, box in enumerate(ndimage.find_objects(clusters), 1):
            hole = np.isin(labels[box], members) & (clusters[box] == cluster)
            rim = grown(hole, 9) & ~wide[box]
            room = np.count_nonzero(eroded(~wide[box], (SIDE, SIDE), outside=False))
            if room >= FEWEST_SOURCES and 1 - missing[box][rim].mean() >= LEAST_OBSERVED:
                found.append(Site(box, hole, wide[box], depths[labels[box][hole]].max()))
    return found
