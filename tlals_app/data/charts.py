"""The series through a point, and the share of gaps along each axis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from tlals_app.data.filling import LEVEL, Filling
from tlals_app.data.measurements import Axis
from tlals_app.data.slices import View
from tlals_app.data.task import Task
from tlals_app.shell.curves import COLOURS, blank_figure, plain, residual_curves
from tlals_core.support.arrays import Array

LONGEST_SERIES = 2000
_MOST_BARS = 120
_BAND = "rgba(232, 131, 58, 0.28)"


def held_back_errors(errors: Sequence[float]) -> go.Figure:
    curve = residual_curves([("Least so far", errors)], height=190).update_traces(mode="lines")
    curve.update_layout(margin_t=4, xaxis_title="Step", yaxis_title="Held-back error")
    return curve.update_yaxes(type="linear", tickformat=".2~%", dtick=None, nticks=5)


def series(task: Task, view: View, filling: Filling | None) -> go.Figure:
    """That of the point's own subject. A long one is cut to the stretch around the point."""
    axis, here = task.array.axes[view.along], view.point[view.along]
    subject = task.subject_of(here) if view.along == 0 else None
    places = subject[1] if subject else np.arange(len(axis))
    place = int(np.argmax(places == here))
    start = min(max(place - LONGEST_SERIES // 2, 0), max(len(places) - LONGEST_SERIES, 0))
    part = places[start : start + LONGEST_SERIES]
    is_scale = replace(axis, labels=axis.labels[part]).is_scale if subject else axis.is_scale
    x = axis.labels[part] if is_scale else part + 1
    given, missing, hidden = (view.line(a)[part] for a in (task.given, task.missing, task.hidden))
    size = 6 if len(x) < 150 else 4
    figure = blank_figure(plain(axis.title), plain(task.array.units), 225)

    def add(name: str, where: Any, values: Array, **style: Any) -> None:
        figure.add_scatter(x=x[where], y=values[where], name=name, **style)

    everywhere = slice(None)
    if filling and filling.interval and missing.any():
        low, high = (view.line(end)[part] for end in filling.interval)
        known = ~np.isnan(low)
        edge = {"mode": "lines", "line_width": 0}
        add("low", known, low, showlegend=False, **edge)
        add(f"{LEVEL:.0%} interval", known, high, fill="tonexty", fillcolor=_BAND, **edge)
    if filling:
        line = view.line(filling.values)[part]
        joint = {"color": COLOURS[1], "width": 1}
        add("", everywhere, line, mode="lines", line=joint, showlegend=False, hoverinfo="skip")
    dots = {"size": size if len(x) < 150 else 2, "color": COLOURS[0]}
    add("measured", everywhere, given, mode="lines+markers", marker=dots, line_width=1.5)
    if hidden.any():
        rings = {"symbol": "circle-open", "size": size + 3, "color": "#8a8f98"}
        add("hidden", hidden, view.line(task.array.values)[part], mode="markers", marker=rings)
    if filling:
        marks = {"symbol": "diamond", "size": size + 1, "color": COLOURS[1]}
        add("filled", missing, line, mode="markers", marker=marks)
    if not is_scale:
        _name_ticks(figure, axis, part)
    marker = {"color": "#8a8f98", "width": 1, "dash": "dot"}
    at = x[place - start]
    at = str(at) if isinstance(at, np.datetime64) else at
    figure.add_shape(type="line", x0=at, x1=at, y0=0, y1=1, yref="paper", line=marker)
    return figure.update_layout(
        showlegend=True, legend_traceorder="normal", margin_t=24, xaxis_title_standoff=4
    )


def _name_ticks(figure: go.Figure, axis: Axis, places: Array) -> None:
    ticks = places[:: -(-len(places) // 8)]
    texts = [plain(axis.label(place)[:18]) for place in ticks]
    figure.update_xaxes(tickvals=ticks + 1, ticktext=texts)


def gap_shares(task: Task, mode: int) -> go.Figure:
    axis, shares = task.array.axes[mode], task.missing_shares[mode]
    starts = np.arange(0, len(axis), -(-len(axis) // _MOST_BARS))
    means = np.add.reduceat(shares, starts) / np.diff([*starts, len(axis)])
    figure = blank_figure(plain(axis.title), "", 135)
    x = axis.labels[starts] if axis.is_scale else starts + 1
    figure.add_bar(x=x, y=means, marker_color=COLOURS[1], marker_line_width=0, name="")
    if not axis.is_scale:
        ticks = starts[:: -(-len(starts) // 3)]
        texts = [plain(axis.label(place)[:12]) for place in ticks]
        figure.update_xaxes(tickvals=ticks + 1, ticktext=texts, tickangle=0)
    figure.update_yaxes(tickformat=".3~%", rangemode="tozero", nticks=3)
    return figure.update_layout(margin_t=4, bargap=0.1, xaxis_title_standoff=4)
