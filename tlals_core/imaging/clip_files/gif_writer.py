"""Writing an animated GIF: only what changes, with palettes that keep the unmarked colours.

A picture here is H x W codes: each a colour's three bytes, or `_NOTHING` where it is transparent.
"""

import struct
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image
from scipy.spatial import KDTree

from tlals_core.imaging.clip_files.animation_writer import Notes, changed_box
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.description import not_kept
from tlals_core.imaging.clip_files.pieces import CLEAR, KEEP, RESTORE
from tlals_core.imaging.files.common import COMMENT
from tlals_core.imaging.files.samples import full_scale
from tlals_core.imaging.gaps import Box
from tlals_core.support.arrays import Array, Mask

TOO_MANY_COLOURS = "GIF cannot hold so many colours, so every pixel may change slightly."
TOO_FAST = "Players slow down a GIF of over 50 frames a second, so some frames were left out."
NO_TRANSLUCENCY = "GIF cannot hold partial transparency, so each pixel is now clear or opaque."
LOSSES = (TOO_MANY_COLOURS, TOO_FAST, NO_TRANSLUCENCY)

_NOTHING, _UNSURE = -1, 2**24
_STEADY = 4  # levels: a fill that changes by no more is not drawn again


def write_gif(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> Notes:
    notes: list[str] = []
    has_alpha = clip.first.picture.alpha is not None
    blank = np.full(clip.size, _NOTHING, np.int32)
    canvas, common, was_filled = blank.copy(), None, np.zeros(clip.size, bool)
    paced = _paced(clip, frames, notes)
    coded = ((*_codes(frame, clip.gain, notes), delay) for frame, delay in paced)
    for this, following in pairwise(chain(coded, [None])):
        assert this is not None
        codes, filled, delay = this
        # A fill may have had to make do with other colours than `canvas` has for it.
        canvas[was_filled & ~filled & (canvas >= 0)] = _UNSURE
        codes, was_filled = _steadied(codes, canvas, filled), filled
        # Some viewers begin a loop again on what its last frame leaves.
        wanted = following[0] if following else blank if has_alpha else codes
        box, disposal = _plan(canvas, codes, wanted)
        pieces = _pieces(codes[box], canvas[box], filled[box], common, has_alpha, notes)
        options = {"disposal": disposal, "duration": 10 * delay}
        content, palette = min(
            ((_encoded(*piece, common, box, options), piece[0]) for piece in pieces),
            key=lambda found: len(found[0]),
        )
        if common is None:
            common = palette
            file.write(_header(clip, palette, notes))
        file.write(content)
        if disposal != RESTORE:
            canvas[box] = codes[box] if disposal == KEEP else _NOTHING
        yield from notes
        notes.clear()
    file.write(b";")
    yield from notes


def _paced(clip: Clip, frames: Iterable[Frame], notes: list[str]) -> Iterator[tuple[Frame, int]]:
    """Frames with their delays in hundredths of a second, which add up to the clip's length."""
    least = 1 if clip.format == "GIF" else 2
    held, since, end = None, 0, round(100 * (clip.seconds[-1] - clip.seconds[0]))
    for frame in frames:
        start = round(100 * (float(frame.start) - clip.seconds[0]))
        if held is None:
            held = frame
        elif start - since >= least and end - start >= least:
            yield held, min(start - since, 65535)
            held, since = frame, start
        else:
            notes.append(TOO_FAST)
    if held is not None:
        yield held, min(max(end - since, least), 65535)
    hundredths = 100 * (clip.seconds - clip.seconds[0])
    if np.abs(hundredths - np.rint(hundredths)).max() > 0.06:
        notes.append(
            "GIF counts in hundredths of a second, to which the frames' times are rounded."
        )


def _codes(frame: Frame, gain: int, notes: list[str]) -> tuple[Array, Mask]:
    codes = frame.picture.preview(gain) @ np.array([2**16, 2**8, 1], np.int32)
    if (alpha := frame.picture.alpha) is not None:
        if ((alpha > 0) & (alpha < full_scale(alpha))).any():
            notes.append(NO_TRANSLUCENCY)
        codes[alpha <= full_scale(alpha) / 2] = _NOTHING
    return codes, np.zeros(codes.shape, bool) if frame.filled is None else frame.filled


def _steadied(codes: Array, canvas: Array, filled: Mask) -> Array:
    """A fill's noise would have to be stored in every frame."""
    new, old, steadied = codes[filled], canvas[filled], codes.copy()
    is_near = np.abs(_rgb(new).astype(int) - _rgb(old)).max(axis=1) <= _STEADY
    steadied[filled] = np.where(is_near & (new >= 0) & (old >= 0) & (old < _UNSURE), old, new)
    return steadied


def _plan(canvas: Array, codes: Array, wanted: Array) -> tuple[Box, int]:
    """Where to draw `codes`, and the disposal that leaves the least to draw for `wanted`."""
    fading = (codes >= 0) & (wanted < 0)
    box = changed_box((codes != canvas) | fading)
    cleared = codes.copy()
    cleared[box] = _NOTHING
    left = {KEEP: codes, RESTORE: canvas, CLEAR: cleared}
    if not fading.any():
        del left[CLEAR]
    if (canvas < 0).all():  # Viewers differ on what there was before the first frame.
        del left[RESTORE]
    possible = (way for way, rest in left.items() if not ((rest >= 0) & (wanted < 0)).any())
    return box, min(possible, key=lambda way: np.count_nonzero(left[way] != wanted))


def _pieces(
    codes: Array,
    under: Array,
    filled: Mask,
    common: Array | None,
    has_alpha: bool,
    notes: list[str],
) -> Iterator[tuple[Array, Array]]:
    """Palettes and indices that show `codes`: with the unchanged pixels drawn again, or not."""
    changed, is_done = np.where(codes == under, _NOTHING, codes), False
    for piece in [codes] if np.array_equal(changed, codes) else [changed, codes]:
        # Some viewers clear to transparency only after a frame that has such a colour.
        kept = np.union1d(piece[~filled | (piece < 0)], np.array([_NOTHING] * has_alpha, np.int32))
        if len(kept) <= 256:
            is_done = True
            yield _indexed(piece, kept, common)
    if not is_done:
        notes.append(TOO_MANY_COLOURS)
        yield _indexed(changed, np.array([_NOTHING]), None)


def _indexed(codes: Array, kept: Array, common: Array | None) -> tuple[Array, Array]:
    """A palette that has the `kept` codes, and spends the rest of its room on the others."""
    wanted, places = np.unique(codes.ravel(), return_inverse=True)
    palette = np.union1d(wanted, kept)
    if common is not None and np.isin(palette, common).all():
        palette = common
    elif len(palette) > 256:
        palette = kept
        if room := 256 - len(kept):
            others = codes.ravel()[~np.isin(wanted, kept)[places]]
            reduced = Image.fromarray(_rgb(others)[None]).quantize(room)
            extra = np.reshape(reduced.getpalette() or [], (-1, 3)) @ [2**16, 2**8, 1]
            palette = np.union1d(kept, extra[:room])
    elif len(palette) < 256 and common is None:  # Later frames will want it.
        palette = np.union1d(palette, [_NOTHING])
    colours = np.flatnonzero(palette >= 0)
    nearest = np.zeros(len(wanted), np.uint8)  # which is where `_NOTHING` is
    if (wanted >= 0).any():
        found = KDTree(_rgb(palette[colours])).query(_rgb(wanted[wanted >= 0]))[1]
        nearest[wanted >= 0] = colours[found]
    return palette, nearest[places].reshape(codes.shape)


def _encoded(
    palette: Array, indices: Array, common: Array | None, box: Box, options: dict[str, int]
) -> bytes:
    image = Image.fromarray(indices)
    image.putpalette(_table(palette))
    options = options | {"include_color_table": common is not None and palette is not common}
    options |= {"transparency": 0} if palette[0] < 0 else {}
    parts = GifImagePlugin.getdata(image, (int(box[1].start), int(box[0].start)), **options)
    content = b"".join(parts)
    parts.clear()  # They hang on a class, which only the cycle collector frees.
    return content


def _header(clip: Clip, palette: Array, notes: list[str]) -> bytes:
    table, about = _table(palette), clip.first.picture.metadata
    flags, shape = 0xF0 | (len(table) // 3).bit_length() - 2, clip.pixel_shape
    code = 0 if shape == 1 else min(max(round(64 * shape) - 15, 1), 255)
    header = b"GIF89a" + struct.pack("<HHBBB", clip.size[1], clip.size[0], flags, 0, code) + table
    if code:
        notes.append(f"The clip's pixel aspect ratio is {shape}, which browsers ignore in a GIF.")
    if clip.plays != 1:
        repeats = min(max(clip.plays - 1, 0), 65535)
        header += b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", repeats, 0)
    if comment := about.text.get(COMMENT, "").encode():
        parts = (comment[first : first + 255] for first in range(0, len(comment), 255))
        header += b"!\xfe" + b"".join(bytes([len(part)]) + part for part in parts) + b"\0"
    lost = ["EXIF data"] * bool(about.exif) + ["XMP data"] * bool(about.xmp)
    notes.extend(not_kept(lost, [key for key in about.text if key != COMMENT]))
    if clip.first.picture.pixels.dtype != np.uint8:
        notes.append("The clip was reduced to 8 bits a channel.")
    return header


def _table(palette: Array) -> bytes:
    """Of a length that is a power of two."""
    length = max(1 << (len(palette) - 1).bit_length(), 4)
    return _rgb(np.pad(np.maximum(palette, 0), (0, length - len(palette)))).tobytes()


def _rgb(codes: Array) -> Array:
    return np.asarray(codes[..., None] >> [16, 8, 0]).astype(np.uint8)
