"""Writing an animated GIF a frame at a time, with palettes that keep the unmarked colours."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image
from scipy.spatial import KDTree

from tlals_core.imaging.clip_files.animation_writer import Notes, ticks
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.files.samples import full_scale
from tlals_core.support.arrays import Array, Mask

TOO_MANY_COLOURS = "GIF cannot hold so many colours, so every pixel may change slightly."

_KEEP, _CLEAR = 1, 2  # what becomes of a frame when the next is drawn
_CLEAR_INDEX = 255


def write_gif(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    file.write(b"GIF89a" + struct.pack("<HHBBB", clip.size[1], clip.size[0], 0, 0, 0))
    if clip.plays != 1:
        repeats = min(max(clip.plays - 1, 0), 65535)
        file.write(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", repeats, 0))
    shown = None
    for frame in frames:
        alpha = frame.picture.alpha
        codes = frame.picture.preview(clip.gain) @ np.array([2**16, 2**8, 1], np.int32)
        drawn = np.ones(codes.shape, bool) if alpha is None else alpha > full_scale(alpha) / 2
        fixed = drawn if frame.filled is None else drawn & ~frame.filled
        room, colours = 256 if alpha is None else 255, np.unique(codes[fixed])
        if len(colours) > room and alpha is None and shown is not None:
            # More colours than a palette has: the file drew only what changed, and so must we.
            changed = codes != shown
            if len(fewer := np.unique(codes[fixed & changed])) < 256:
                drawn, room, colours = changed, 255, fewer
        if len(colours) > room:
            yield TOO_MANY_COLOURS
            colours = colours[:0]
        palette, indices = _indexed(codes, drawn, colours, room)
        shown = palette[indices] if shown is None else np.where(drawn, palette[indices], shown)
        image = Image.fromarray(indices)
        image.putpalette(_rgb(palette).tobytes())
        options = {"transparency": _CLEAR_INDEX} if room == 255 else {}
        options |= {"disposal": _KEEP if alpha is None else _CLEAR, "include_color_table": True}
        duration = 10 * min(ticks(frame, 100), 65535)
        pieces = GifImagePlugin.getdata(image, (0, 0), duration=duration, **options)
        file.writelines(pieces)
        pieces.clear()  # They hang on a class, which only the cycle collector frees.
    file.write(b";")


def _indexed(codes: Array, drawn: Mask, kept: Array, room: int) -> tuple[Array, Array]:
    """A palette that has the `kept` colours, and spends the rest of its `room` on the others."""
    wanted, places = np.unique(codes[drawn], return_inverse=True)
    others = codes[drawn][~np.isin(wanted, kept)[places]]
    if len(wanted) <= room:
        kept = wanted
    elif len(kept) < room:
        reduced = Image.fromarray(_rgb(others)[None]).quantize(room - len(kept))
        extra = np.reshape(reduced.getpalette() or [], (-1, 3)) @ [2**16, 2**8, 1]
        kept = np.concatenate([kept, extra[: room - len(kept)]])
    indices = np.full(codes.shape, _CLEAR_INDEX, np.uint8)
    if len(wanted):
        indices[drawn] = KDTree(_rgb(kept)).query(_rgb(wanted))[1][places]
    return np.pad(kept, (0, 256 - len(kept))), indices


def _rgb(codes: Array) -> Array:
    return np.asarray(codes[..., None] >> [16, 8, 0]).astype(np.uint8)
