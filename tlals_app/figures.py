"""The plots."""

import html
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from tlals_core.experiments import RANKS, SHARES, Recovery, least_share

COLOURS = ("#2f6fde", "#e8833a", "#2aa876", "#d6456b", "#8e6bd8", "#18a8c4", "#b59b1b", "#a9694f")


def residual_curves(curves: Sequence[tuple[str, Sequence[float]]], height: int = 330) -> go.Figure:
    figure = _figure("Iteration", "Relative residual", height)
    for at, (name, values) in enumerate(curves):
        figure.add_scatter(
            x=list(range(1, len(values) + 1)),
            y=list(values),
            name=_plain(name),
            mode="lines+markers",
            line_color=COLOURS[at % len(COLOURS)],
        )
    values = [value for _, curve in curves for value in curve if value > 0]
    longest = max((len(curve) for _, curve in curves), default=0)
    is_narrow = bool(values) and max(values) < 20 * min(values)
    figure.update_yaxes(type="log", tickformat=".3~g" if is_narrow else ".0e")
    figure.update_yaxes(dtick=None if is_narrow else 1, range=None if values else [-3, 0])
    figure.update_xaxes(range=[0.5, max(longest, 5) + 0.5], dtick=1 if longest < 13 else None)
    return figure.update_layout(showlegend=len(curves) > 1)


def quality_against_size(
    points: Sequence[tuple[str, int, float] | None], levels: dict[str, float]
) -> go.Figure:
    """`points` are (name, parameters, PSNR), with None for a run that has not finished."""
    figure = _figure("Parameters", "PSNR (dB)", 330)
    for at, point in enumerate(points):
        if point:
            marker = {"size": 13, "color": COLOURS[at % len(COLOURS)]}
            figure.add_scatter(
                x=[point[1]], y=[point[2]], name=_plain(point[0]), mode="markers", marker=marker
            )
    most = 1.2 * max((point[1] for point in points if point), default=1000)
    for (name, level), dash in zip(levels.items(), ("dash", "dot"), strict=False):
        line = {"dash": dash, "color": "#888"}
        figure.add_scatter(x=[0, most], y=[level] * 2, name=name, mode="lines", line=line)
    figure.update_yaxes(range=None if levels else [20, 40])
    return figure.update_xaxes(range=[0, most]).update_layout(showlegend=True)


def phase_map(runs: Sequence[Recovery]) -> go.Figure:
    cells = [
        [[run.recovered for run in runs if (run.rank, run.share) == (r, p)] for p in SHARES]
        for r in RANKS
    ]
    figure = _figure("Share observed, p", "Rank, r", 430)
    figure.add_heatmap(
        x=SHARES,
        y=RANKS,
        z=[[sum(cell) / len(cell) if cell else None for cell in row] for row in cells],
        text=[[f"{sum(cell)}/{len(cell)}" if cell else "" for cell in row] for row in cells],
        texttemplate="%{text}",
        hovertemplate="r = %{y}, p = %{x}: %{text} recovered<extra></extra>",
        hoverongaps=False,
        colorscale=[(0, "#2b2f3a"), (1, "#8fd3b6")],
        colorbar={"title": "Recovered", "tickformat": ".0%"},
        zmin=0,
        zmax=1,
        xgap=2,
        ygap=2,
    )
    ranks = np.linspace(RANKS[0] - 2.5, RANKS[-1] + 2.5, 50).tolist()
    figure.add_scatter(
        x=[least_share(rank) for rank in ranks],
        y=ranks,
        name="Degrees-of-freedom limit: left of it, no method can recover",
        line={"color": "#e8833a", "width": 3},
    )
    figure.update_xaxes(range=[SHARES[0] - 0.025, SHARES[-1] + 0.025], tickvals=SHARES)
    figure.update_yaxes(range=[ranks[0], ranks[-1]], tickvals=RANKS, showgrid=False)
    return figure.update_layout(showlegend=True)


def _figure(x_title: str, y_title: str, height: int) -> go.Figure:
    layout = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "xaxis": {"title": x_title},
        "yaxis": {"title": y_title},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    }
    return go.Figure(layout=layout)


def _plain(text: str) -> str:
    """Plotly reads a subset of HTML in names."""
    return html.escape(text, quote=False)
