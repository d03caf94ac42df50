"""Which of a file's arrays to fill, and which of their entries."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tlals_core.data.containers import Unpacked, unpack
from tlals_core.data.files.base import DataFile
from tlals_core.data.files.packing import Packing
from tlals_core.support.arrays import Mask, Shape
from tlals_core.support.errors import InputError

_SPACE = re.compile(
    r"(\w*_|[rn])?(lat|lon)\w*|n?[xyij]c?|[xy]_\w+|(north|east)ing|south_north|west_east|(row|col)s?"
)


def gap_marks(spellings: Sequence[str]) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """What a user says marks a gap, sorted into numbers and the words of a text file."""
    numbers, words = [], []
    for spelling in (spelling.strip() for spelling in spellings):
        try:
            numbers.append(float(spelling.replace("−", "-")))
            words += [spelling] * (not np.isfinite(numbers[-1]))
        except ValueError:
            words.append(spelling)
    return tuple(numbers), tuple(words)


def gaps_in(unpacked: Unpacked, marks: Sequence[float] = ()) -> Mask:
    return np.isnan(unpacked.values) | Packing(tuple(marks)).is_marked(unpacked.values)


def with_gaps(file: DataFile, names: Sequence[str], marks: Sequence[float] = ()) -> list[str]:
    """Those of the arrays that have both gaps and values, or cannot be looked into."""

    def has_both(name: str) -> bool:
        try:
            gaps = gaps_in(unpack(file.read(name)), marks)
        except InputError:
            return True
        return bool(gaps.any() and not gaps.all())

    return [name for name in names if has_both(name)]


def mask_for(data: Any, mask: Any) -> Mask:
    """A mask from a file, matched by its labels where those are of the data's kind."""
    unpacked, marks = unpack(data), np.nan_to_num(unpack(mask).values)
    if hasattr(mask, "dims") and set(mask.dims) <= set(getattr(data, "dims", ())):
        return unpacked.aligned(mask.copy(data=marks))
    return unpacked.aligned(marks)


def is_single_map(shape: Shape, names: Sequence[str]) -> bool:
    """In one, land cannot be told from a cloud."""
    modes = [(name.lower(), size) for name, size in zip(names, shape, strict=True)]
    long = [name for name, size in modes if size > 1]
    is_once = any(name.startswith(("time", "date")) and size == 1 for name, size in modes)
    is_dated = any(name.startswith(("time", "date")) for name in long)
    return len(long) <= 2 and not is_dated and (is_once or all(map(_SPACE.fullmatch, long)))


def never_observed(gaps: Mask, names: Sequence[str]) -> Mask:
    """The places that are gaps at all times, as land is in a map of the sea.

    Without a mode called time, it is the mode along which that holds of the most entries.
    """
    if is_single_map(gaps.shape, names):
        return np.zeros_like(gaps)
    long = [mode for mode, size in enumerate(gaps.shape) if size > 1] or [0]
    times = [mode for mode in long if names[mode].lower().startswith(("time", "date"))]
    lines = [gaps.all(axis=mode, keepdims=True) for mode in times[:1] or long]
    return np.broadcast_to(max(lines, key=lambda line: float(line.mean())), gaps.shape)
