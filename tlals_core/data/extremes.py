"""The outermost observed values, in a form that adds up over parts."""

import math
from collections import Counter
from typing import Any

from tlals_core.solver.holders import Holder
from tlals_core.support.arrays import Array


def extremes(values: Array) -> Counter[Any]:
    """The two lowest and the two highest distinct values, with how often each occurs."""
    found: Counter[Any] = Counter()
    for _ in range(2):
        if values.size:
            low, high = values.min(), values.max()
            is_low, is_high = values == low, values == high
            found[low], found[high] = int(is_low.sum()), int(is_high.sum())
            values = values[~(is_low | is_high)]
    return found


def scaled_parts(holder: Holder) -> tuple[Holder, float, Counter[Any]]:
    """The parts over a power of two, so that squares neither overflow nor vanish; that power;
    and their extremes before."""
    found = holder.total(_extremes_of)
    scale = 2.0 ** (math.frexp(max((abs(float(value)) for value in found), default=1))[1] - 1)
    return holder.map(_divided, scale), scale, found


def _extremes_of(part: Any) -> Counter[Any]:
    return extremes(part.values)


def _divided(part: Any, scale: float) -> Any:
    return part.divided(scale)
