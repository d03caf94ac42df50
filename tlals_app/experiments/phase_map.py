"""The plot of which ranks are recovered from how much."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from tlals_app.shell.curves import blank_figure
from tlals_core.experiments import RANKS, SHARES, Recovery, least_share


def phase_map(runs: Sequence[Recovery]) -> go.Figure:
    cells = [
        [[run.recovered for run in runs if (run.rank, run.share) == (r, p)] for p in SHARES]
        for r in RANKS
    ]
    figure = blank_figure("Share observed, p", "Rank, r", 430)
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
