"""The residual curve, and what all plots share."""

import html
from collections.abc import Sequence

import plotly.graph_objects as go

COLOURS = ("#2f6fde", "#e8833a", "#2aa876", "#d6456b", "#8e6bd8", "#18a8c4", "#b59b1b", "#a9694f")


def residual_curves(curves: Sequence[tuple[str, Sequence[float]]], height: int = 330) -> go.Figure:
    figure = blank_figure("Iteration", "Relative residual", height)
    for at, (name, values) in enumerate(curves):
        figure.add_scatter(
            x=list(range(1, len(values) + 1)),
            y=list(values),
            name=plain(name),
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


def blank_figure(x_title: str, y_title: str, height: int) -> go.Figure:
    layout = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "xaxis": {"title": x_title},
        "yaxis": {"title": y_title},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    }
    return go.Figure(layout=layout)


def plain(text: str) -> str:
    """Plotly reads a subset of HTML in names."""
    return html.escape(text, quote=False)
