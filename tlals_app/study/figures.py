"""The plots that compare diagrams."""

from collections.abc import Sequence

import plotly.graph_objects as go

from tlals_app.shell.curves import COLOURS, blank_figure, plain


def quality_against_size(
    points: Sequence[tuple[str, int, float] | None], levels: dict[str, float]
) -> go.Figure:
    """`points` are (name, parameters, PSNR), with None for a run that has not finished."""
    figure = blank_figure("Parameters", "PSNR (dB)", 330)
    for at, point in enumerate(points):
        if point:
            marker = {"size": 13, "color": COLOURS[at % len(COLOURS)]}
            figure.add_scatter(
                x=[point[1]], y=[point[2]], name=plain(point[0]), mode="markers", marker=marker
            )
    most = 1.2 * max((point[1] for point in points if point), default=1000)
    for (name, level), dash in zip(levels.items(), ("dash", "dot"), strict=False):
        line = {"dash": dash, "color": "#888"}
        figure.add_scatter(x=[0, most], y=[level] * 2, name=name, mode="lines", line=line)
    figure.update_yaxes(range=None if levels else [20, 40])
    return figure.update_xaxes(range=[0, most]).update_layout(showlegend=True)
