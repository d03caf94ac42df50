"""What the steps of this package share: a hole in its surroundings, and a curve through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.smooth import halved
from tlals_core.support.arrays import Array, Mask

OUTSIDE = 20  # pixels beyond the hole that a curve includes, from which its look is taken


@dataclass(frozen=True, eq=False)
class Gap:
    """`image` is filled smoothly. Another hole nearby is neither `hole` nor `known`."""

    image: Array
    hole: Mask
    known: Mask

    @cached_property
    def rim(self) -> Array:
        """The known pixels within a few of the hole."""
        return np.argwhere(grown(self.hole, 13) & self.known)

    def halved(self) -> "Gap":
        hole, known = (
            halved(plane[..., None].astype(np.float32))[..., 0] for plane in (self.hole, self.known)
        )
        return Gap(halved(self.image), hole > 0, known == 1)


@dataclass(frozen=True, eq=False)
class Curve:
    """Its points are a pixel apart."""

    points: Array
    cost: float  # the log-odds against it
    scale: float = 1.0  # how many times wider than a sharp edge it may be
