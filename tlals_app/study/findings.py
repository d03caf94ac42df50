"""What a comparison found: where the diagrams differ, which is best where, and a sentence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from tlals_core.support.arrays import Array

MAGNIFICATION = 4.5
CROP_ASPECT = 22 / 15  # as in results.css
REGIONS = 45  # the image's longest side over the reach of the blur by which errors are pooled
LEVEL = 0.05  # dB: closer scores are called level
CLEAR_LEAD = 0.98  # of the next best's squared error, to win a place on the map


@dataclass(frozen=True)
class Entry:
    name: str
    psnr: float
    parameters: int
    share_won: float = 0.0


def crop_where_they_differ(shape: Sequence[int], images: Sequence[Array]) -> dict[str, int]:
    """The box in which the images vary most, or with nothing to compare, the middle."""
    width = min(max(round(max(shape[:2]) / MAGNIFICATION), 8), shape[1])
    height = min(max(round(width / CROP_ASPECT), 1), shape[0])
    top, left = (shape[0] - height) // 2, (shape[1] - width) // 2
    if len(images) > 1 and (spread := np.var(images, axis=0, dtype=np.float32).sum(axis=2)).any():
        # With this origin, each mean is over the box whose top left corner is there.
        means = ndimage.uniform_filter(
            spread, (height, width), origin=(-(height // 2), -(width // 2))
        )
        inside = means[: shape[0] - height + 1, : shape[1] - width + 1]
        top, left = map(int, np.unravel_index(inside.argmax(), inside.shape))
    return {"left": left, "top": top, "width": width, "height": height}


def winners(original: Array, images: Sequence[Array]) -> Array:
    """At each pixel, which of two or more images has the least error nearby; -1 for a tie."""
    reach = max(original.shape[:2]) / REGIONS
    errors = np.array(
        [
            ndimage.gaussian_filter(np.square(image - original.astype(np.float32)).sum(2), reach)
            for image in images
        ]
    )
    least, second = np.sort(errors, axis=0)[:2]
    return np.where(least < CLEAR_LEAD * second - 1e-3, errors.argmin(axis=0), -1)


def winner_map(original: Array, won: Array, colours: Sequence[str]) -> Array:
    """Each place in its winner's colour, or grey, shaded by the photo so that it can be found."""
    palette = np.array([ImageColor.getrgb(colour) for colour in (*colours, "#999")])
    painted: Array = 0.68 * palette[won] + 0.32 * original.mean(axis=2, keepdims=True)
    return painted.astype(np.uint8)


def sentence(entries: Sequence[Entry], baselines: dict[str, float], budget: int | None) -> str:
    """`budget` is given if all the entries meet it."""
    best, *others = sorted(entries, key=lambda entry: -entry.psnr)
    score = "an exact result" if math.isinf(best.psnr) else f"{best.psnr:.2f} dB"
    if budget and others:
        text = f"At about {budget:,} parameters each, {best.name}"
    else:
        text = f"With {best.parameters:,} parameters, {best.name}"
    if not others:
        text += f" reaches {score}"
    else:
        second = others[0]
        rival = second.name if budget else f"{second.name} with {second.parameters:,}"
        if _lead(best.psnr, second.psnr) < LEVEL:
            text += f" is level with {rival} at {score}"
        else:
            text += f" is best with {score}, {_margin(best.psnr, second.psnr)} ahead of {rival}"
        widest = max(entries, key=lambda entry: entry.share_won)
        if widest.share_won:
            who = "and" if widest is best else f"though {widest.name}"
            text += f", {who} wins the largest area ({widest.share_won:.0%})"
    if not baselines:
        return f"{text}."
    name, level = max(baselines.items(), key=lambda item: item[1])
    return f"{text}; {name}, with no tensor model, {_relative(level, best.psnr)}."


def across_sizes(lines: Mapping[str, Mapping[int, float]]) -> str:
    """Which leads at each end of the sizes that all lines span. A line is PSNR by parameters."""
    lines = {name: dict(sorted(line.items())) for name, line in lines.items() if len(line) > 1}
    if len(lines) < 2:
        return ""
    ends = max(map(min, lines.values())), min(map(max, lines.values()))
    if ends[0] >= ends[1]:
        return ""

    def standing(size: int) -> str:
        scores = {
            name: float(np.interp(np.log(size), np.log(list(line)), list(line.values())))
            for name, line in lines.items()
        }
        best, second = sorted(scores, key=lambda name: -scores[name])[:2]
        if scores[best] - scores[second] < LEVEL:
            return f"{size:,} parameters {best} is level with {second}"
        return f"{size:,} parameters {best} leads by {_margin(scores[best], scores[second])}"

    return f"At {standing(ends[0])}, and at {standing(ends[1])}."


def against_baseline(score: float, baseline: float) -> str:
    return f"The smooth fill, a baseline with no tensor model, {_relative(baseline, score)}."


def _relative(score: float, other: float) -> str:
    if abs(_lead(score, other)) < LEVEL:
        return "scores the same"
    return f"scores {_margin(score, other)} {'higher' if score > other else 'lower'}"


def _lead(score: float, other: float) -> float:
    return 0.0 if score == other else score - other  # both may be infinite


def _margin(score: float, other: float) -> str:
    lead = abs(_lead(score, other))
    return "far" if math.isinf(lead) else f"{lead:.2f} dB"
