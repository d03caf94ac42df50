"""What to tell the user about an array and its fill."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tlals_core.data.lookalikes import GapKind
from tlals_core.support.arrays import Array, Mask

USUAL_MARKERS = (-99, -999, -999.9, -999.99, -9999, -99999, -32767, -32768, 999, 9999, 99999, 65535)
FAR = 0.5  # of the observed range
NO_GAIN = 0.95
_MARKER_REMEDY = "pass missing_value={0}, or --missing-value={0} to the command."


def marker_notes(extremes: Mapping[Any, int], remedy: str = _MARKER_REMEDY) -> list[str]:
    """About an extreme that looks like a code for "missing"."""
    notes = []
    for extreme in dict.fromkeys((min(extremes), max(extremes))):
        count, value = extremes[extreme], float(extreme)
        is_usual = abs(value) >= 1e20 or np.isclose(value, USUAL_MARKERS, 1e-7).any()
        rest = [float(other) for other in extremes if other != extreme]
        if not rest or not (is_usual or count >= 3):
            continue
        low, high = min(rest), max(rest)
        distance = max(low - value, value - high)
        if low < high and distance > (0.1 if is_usual else 3) * (high - low):
            text = str(extreme).removesuffix(".0")
            notes.append(
                f"The value {text} occurs {count:,} time{'s' * (count > 1)}, far from all others "
                f"({low:.4g} to {high:.4g}), and was fitted as data. If it marks gaps, "
                + remedy.format(text)
            )
    return notes


def gap_notes(kinds: Sequence[GapKind], names: Sequence[str]) -> list[str]:
    notes = []
    for kind in (kind for kind in kinds if kind.modes):
        count = int(np.count_nonzero(kind.where.any(kind.modes)))
        rest = [name for mode, name in enumerate(names) if mode not in kind.modes]
        notes.append(
            f"{count:,} position{'s' * (count > 1)} of {' × '.join(rest)} "
            f"{'are' if count > 1 else 'is'} never observed, so the fill there rests on other "
            "positions alone. If nothing belongs there, as on land at sea, skip leaves it empty."
        )
    return notes


def range_notes(filled: Array, gaps: Mask, low: Array, high: Array) -> list[str]:
    """`low` and `high` are the observed extremes: of all, or of each column."""
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.where(low < high, FAR * (np.asarray(high, float) - low), np.inf)
        is_far = gaps & ((filled < low - margin) | (filled > high + margin))
    if not is_far.any():
        return []
    return [
        f"{np.count_nonzero(is_far):,} of the filled values lie far outside the observed range, "
        f"between {filled[is_far].min():.4g} and {filled[is_far].max():.4g}. "
        "Check them, or set bounds."
    ]


def verdict(expected: float, baselines: Mapping[str, float], against_mean: float) -> str:
    """`against_mean` is the error over the mean's, with every column counting alike."""
    own, mean, linear = map(_rounded, (expected, baselines["mean"], baselines["linear"]))
    figures = (
        f"The expected error in the gaps is {own}, against {mean} for the mean and {linear} for "
        "linear interpolation."
    )
    if expected > min(baselines.values()) / NO_GAIN:
        return f"This diagram predicts held-back values worse than a simple fill does. {figures}"
    if against_mean > NO_GAIN:
        return (
            "The data shows no structure that helps to predict these gaps, so the fills are "
            f"little or no better than the mean. {figures}"
        )
    return figures


def _rounded(error: float) -> str:
    return f"{float(f'{error:.3g}'):,g}"
