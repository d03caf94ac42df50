"""A movie's frame as it is stored: planes, in which neighbouring pixels may share their colour."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from tlals_core.imaging.files.samples import turn_back
from tlals_core.support.arrays import Array, Mask

# FFmpeg's usual conversion darkens by a level or two, which would show as a patch.
EXACT = 0x4 | 0x2000 | 0x4000 | 0x40000  # bicubic, full chroma out and in, accurate rounding
_SAMPLINGS = {(1, 1): "444", (1, 2): "422", (2, 2): "420", (2, 1): "440", (1, 4): "411"}
_SAMPLINGS[4, 4] = "410"


@dataclass(frozen=True)
class Layout:
    """`block` is the rows and columns of pixels that share a colour sample."""

    family: str  # "yuv", "gbr" or "gray"
    block: tuple[int, int] = (1, 1)
    depth: int = 8
    has_alpha: bool = False

    @property
    def name(self) -> str:
        """FFmpeg's, for a format with one plane for each component."""
        colours = self.family + "a" * self.has_alpha
        planes = {"yuv": f"{_SAMPLINGS[self.block]}p", "gbr": "p", "gray": ""}[self.family]
        return colours + planes + (f"{self.depth}le" if self.depth > 8 else "")

    @property
    def label(self) -> str:
        return {"gbr": "RGB", "gray": "grey"}.get(self.family) or ":".join(_SAMPLINGS[self.block])


@dataclass(frozen=True, eq=False)
class Stored:
    """`frame` is PyAV's, in its `Layout`. `colours` are its colour planes before any repair."""

    frame: Any
    orientation: int  # as in EXIF
    colours: tuple[Array, ...] = ()

    @property
    def layout(self) -> Layout:
        return layout_of(self.frame.format.name)

    def copy(self) -> "Stored":
        """One that may be written to: a decoder still refers to the frames that it gave."""
        frame = filtered(self.frame, "null")
        frame.make_writable()
        colours = self.colours or tuple(plane.copy() for plane in planes_of(frame)[1:3])
        return replace(self, frame=frame, colours=colours)

    def with_shared_colour_kept(self, filled: Mask) -> "Stored":
        """Without the repair of any colour sample that an unmarked pixel uses too."""
        block = self.layout.block
        if block == (1, 1) or not filled.any():
            return self
        marked, kept = turn_back(filled, self.orientation), self.copy()
        # In an interlaced frame the rows that share a sample are those of one field.
        fields = 2 if self.frame.interlaced_frame else 1
        for new, old in zip(planes_of(kept.frame)[1:3], kept.colours, strict=True):
            for field in range(fields):
                rows = np.s_[field::fields]
                shared = any_in_blocks(~marked[rows], block, new[rows].shape)
                np.copyto(new[rows], old[rows], where=shared)
        return kept


@cache
def layout_of(format_name: str) -> Layout:
    """The planar layout that holds the samples of any of FFmpeg's pixel formats."""
    import av

    format = av.VideoFormat(format_name, 16, 16)
    colours = [component for component in format.components if not component.is_alpha]
    has_alpha = len(colours) < len(format.components)
    depth = min(max(8, *(component.bits for component in format.components)), 16)
    if format.is_rgb or format.has_palette or format_name.startswith("xyz"):
        return Layout("gbr", depth=depth, has_alpha=has_alpha)
    if len(colours) == 1:
        return Layout("gbr" if has_alpha else "gray", depth=depth, has_alpha=has_alpha)
    block = 16 // format.chroma_height(16), 16 // format.chroma_width(16)
    return Layout("yuv", block, depth, has_alpha)


def in_layout(frame: Any, layout: Layout, **codes: int) -> Any:
    """`codes` are those of PyAV's `reformat`, for the colour matrix and range."""
    if frame.format.name.replace("yuvj", "yuv") == layout.name:
        return frame
    if frame.format.is_rgb and max(part.bits for part in frame.format.components) < 8:
        frame = frame.reformat(format="rgb24", threads=1)  # Directly, white would become 248.
    return frame.reformat(format=layout.name, interpolation=EXACT, threads=1, **codes)


def planes_of(frame: Any) -> list[Array]:
    dtype = np.uint8 if layout_of(frame.format.name).depth == 8 else np.uint16
    return [
        np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes
    ]


def filtered(frame: Any, name: str, arguments: str | None = None) -> Any:
    """Through one of FFmpeg's filters, which reach flags that PyAV does not. None if dropped."""
    import av

    graph = av.filter.Graph()
    graph.threads = 1
    size = {"width": frame.width, "height": frame.height, "format": frame.format}
    source = graph.add_buffer(**size, time_base=frame.time_base or Fraction(1))
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.push(frame)
    try:
        return graph.pull()
    except av.BlockingIOError:
        return None


def any_in_blocks(mask: Mask, block: tuple[int, int], shape: tuple[int, ...]) -> Mask:
    """For each sample of a plane of this `shape`, whether `mask` has any of its pixels."""
    found = np.zeros(shape, bool)
    for row, column in np.ndindex(block):
        part = mask[row :: block[0], column :: block[1]][: shape[0]]
        found[: part.shape[0], : part.shape[1]] |= part
    return found
