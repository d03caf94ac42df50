"""The paper's layout: the whole image, reshaped into one tensor of higher order."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.parts import MAX_LEGS
from tlals_core.diagram.presets import preset_name
from tlals_core.diagram.sizing import bonds_for_budget, largest_within, topped_up
from tlals_core.imaging.gaps import in_whole_pixels
from tlals_core.imaging.smooth import smooth_fill
from tlals_core.support.arrays import Array, Mask, Shape, shape_text
from tlals_core.support.checks import whole_number
from tlals_core.support.errors import InputError

SPARSE, DENSE = 0.25, 0.5  # observed shares of the image, between which presets grow
USUAL_SHARES = 0.6, 1.2  # a preset's parameters for each observed value, at those two
SHARES = {"tr": (0.6, 0.8), "cp": (0.45, 1.2)}  # a larger ring is slow; a sparse CP overfits
LEAST_SHARE = 0.45  # where whole pixels are missing, and for a ring on a large image
MOST_PARAMETERS = 60_000  # keeps a preset quick on a large image
LARGEST_GROWN_RING = 36_000  # a ring's time rises much faster than its size
RANK_STEPS = 64
MAX_PADDING = 2.0


@dataclass(frozen=True)
class Reshape:
    """An H x W x C image, padded to `canvas` and read in NumPy's order as a tensor of `shape`."""

    image_shape: Shape
    canvas: Shape
    shape: Shape
    roles: tuple[str, ...]

    @staticmethod
    def of(image_shape: Shape, shape: Sequence[int] | str | None = None) -> "Reshape":
        height, width, channels = image_shape
        colour = (channels,) if channels > 1 else ()
        if shape is None:
            shape = (*_split(height), *_split(width), *colour)
        sizes = parse_shape(shape)
        has_colour = len(sizes) > 1 and sizes[-1] == channels
        spatial = sizes[:-1] if has_colour else sizes
        for cut in range(len(spatial) + 1) if has_colour or channels == 1 else ():
            rows, columns = math.prod(spatial[:cut]), math.prod(spatial[cut:])
            if height <= rows < MAX_PADDING * height and width <= columns < MAX_PADDING * width:
                roles = _roles("rows", cut) + _roles("columns", len(spatial) - cut)
                roles += ("colour",) * has_colour
                return Reshape(image_shape, (rows, columns, channels), sizes, roles)
        if math.prod(sizes) == math.prod(image_shape):
            return Reshape(image_shape, image_shape, sizes, ("mixed",) * len(sizes))
        raise InputError(
            f"The shape {shape_text(sizes)} does not fit an image of {height} rows and {width} "
            f"columns. Give sizes that multiply to {height} or a little more, then to {width}"
            f"{f', then {channels} for colour' if colour else ''}: "
            f"for example {shape_text(Reshape.of(image_shape).shape)}."
        )

    def to_tensor(self, image: Array, padding: object = 0) -> Array:
        canvas = np.full(self.canvas, padding, image.dtype)
        canvas[: image.shape[0], : image.shape[1]] = image
        return canvas.reshape(self.shape)

    def to_image(self, tensor: Array) -> Array:
        return tensor.reshape(self.canvas)[: self.image_shape[0], : self.image_shape[1]]

    def smooth_guess(self, values: Array, missing: Mask) -> Array:
        filled = smooth_fill(values.reshape(self.canvas), missing.reshape(self.canvas))
        return filled.reshape(self.shape)

    def preset(self, kind: str, budget: float) -> Diagram:
        """A preset with no more parameters than `budget`, if it can be that small."""
        kind = preset_name(kind)
        # Bonds do some of the compressing, so a network affords higher ranks than a bare core.
        room = {"tucker": 1.0, "cp": 1.0}.get(kind, 2.0) * budget
        ranks = largest_within(self._tucker, 2 * RANK_STEPS, self.shape, room).ranks
        if kind == "tucker":
            return topped_up(preset(kind, ranks), self.shape, budget)
        return bonds_for_budget(preset(kind, ranks, order=self._order(kind)), self.shape, budget)

    def _tucker(self, step: int) -> Diagram:
        """Coarse modes grow first: nearby pixels are alike, so fine modes need less rank."""
        ranks = []
        for size, role in zip(self.shape, self.roles, strict=True):
            reach = step / RANK_STEPS
            share = max(reach / 5, reach - 1) if role.endswith(("fine", "middle")) else reach
            ranks.append(size if role == "colour" else min(math.ceil(share * size), size))
        return preset("tucker", ranks)

    def _order(self, kind: str) -> list[int]:
        """Colour in the middle, between rows and columns, needs the smallest bonds.

        A train recovers about 0.3 dB better with the fine modes beside colour; others do not.
        """
        rows = [mode for mode, role in enumerate(self.roles) if role.startswith("rows")]
        colour = [mode for mode, role in enumerate(self.roles) if role == "colour"]
        rest = [mode for mode in range(len(self.shape)) if mode not in rows + colour]
        if kind == "tt" and colour:
            return rows + colour + rest[::-1]
        return rows[::-1] + colour + rest


def preset_budget(kind: str, missing: Mask) -> float:
    """How many parameters suit an image with these H x W x C gaps.

    A large model pays where much is observed and a pixel's other channels tell of a hidden value.
    In gaps of whole pixels it keeps what it started with, so there it stays small.
    """
    observed = missing.size - int(np.count_nonzero(missing))
    least = LEAST_SHARE * observed
    if in_whole_pixels(missing):
        return min(least, MOST_PARAMETERS)
    kind = preset_name(kind)
    shares = SHARES.get(kind, USUAL_SHARES)
    grown = float(np.interp(observed / missing.size, (SPARSE, DENSE), shares)) * observed
    if kind == "tr":
        grown = max(min(grown, LARGEST_GROWN_RING), least)
    return min(grown, MOST_PARAMETERS)


def parse_shape(shape: Sequence[int] | str) -> Shape:
    """Sizes from a sequence, or from text such as "15x9x18x11x3" (or with ×, commas or spaces)."""
    if isinstance(shape, str):
        words = re.split(r"[\sxX×*,;]+", shape.strip().strip("()[]").strip(" ,"))
        if not all(word.isdecimal() and len(word) < 10 for word in words):
            raise InputError("Write the shape as whole numbers, such as 15x9x18x11x3.")
        shape = [int(word) for word in words]
    if not hasattr(shape, "__len__") or not 1 <= len(shape) <= MAX_LEGS:
        raise InputError(f"A shape lists 1 to {MAX_LEGS} sizes.")
    return tuple(whole_number(size, "Each size in the shape", 1) for size in shape)


def _split(side: int) -> Shape:
    """Coarse x fine, near square, with the least padding."""
    if side < 4:
        return (side,)
    while True:
        fine = max(d for d in range(1, math.isqrt(side) + 1) if side % d == 0)
        if side // fine <= 2 * fine:
            return side // fine, fine
        side += 1


def _roles(axis: str, count: int) -> tuple[str, ...]:
    if count < 2:
        return (axis,) * count
    return (f"{axis}, coarse", *[f"{axis}, middle"] * (count - 2), f"{axis}, fine")
