"""What the plots of Explore and Compare show, in the form that plot.js takes."""

from collections.abc import Mapping, Sequence
from typing import Any

Record = dict[str, Any]


def line(name: str, colour: str, values: Mapping[int, float], dashed: bool = False) -> Record:
    # A perfect fit has no place on a logarithmic axis.
    points = [{"x": x, "y": max(y, 1e-9), "tip": f"{y:.3g}"} for x, y in values.items()]
    return {"name": name, "colour": colour, "dashed": dashed, "points": points}


def residuals(lines: Sequence[Record], height: str) -> Record:
    return {
        "label": "Residual by iteration",
        "height": height,
        "x": {"title": "Iteration", "whole": True, "range": [1, 8]},
        "y": {"title": "Relative residual", "log": True, "range": [0.01, 1]},
        "lines": list(lines),
    }


def quality_against_size(lines: Sequence[Record], levels: Mapping[str, float]) -> Record:
    return {
        "label": "PSNR by number of parameters",
        "height": "300px",
        "x": {"title": "Parameters", "log": True, "range": [1000, 50_000], "margin": 1},
        "y": {"title": "PSNR (dB)", "range": [20, 40], "margin": 0.5},
        "lines": list(lines),
        "levels": [{"name": name, "y": y} for name, y in levels.items() if y < float("inf")],
    }
