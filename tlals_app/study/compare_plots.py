"""The lower half of Compare: quality against size, and the residuals."""

import math
from collections.abc import Sequence

import streamlit as st

from tlals_app.shell import components
from tlals_app.shell.drawing import Drawing
from tlals_app.shell.placement import placed
from tlals_app.shell.widgets import decibels, notice, small_text, was_pressed
from tlals_app.study import figures, findings
from tlals_app.study.comparison import Column
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.runs import BASELINE, SMOOTH
from tlals_app.study.settings import MAX_COMPARED
from tlals_app.study.state import Study
from tlals_app.study.sweep import Point, Sweep


def show(study: Study, fitted: Sequence[Column], baseline: Column) -> None:
    scene = baseline.scene
    sweep = study.sweep if study.sweep and study.sweep.scene.key == scene.key else None
    points = _points(sweep, fitted)
    for point in points:
        if was_pressed(f"point-{point.run.id}"):
            _open(study, point)
            st.rerun()
    levels = {SMOOTH: scene.smooth.psnr} if scene.smooth else {}
    if baseline.scored:
        levels[BASELINE] = baseline.scored.psnr
    left, right = st.columns([3, 2], gap="medium")
    with left:
        quality = _lines(points)
        data = figures.quality_against_size(quality, levels)
        is_running = sweep and any(job.active for job in sweep.jobs)
        data["reveal"] = sweep.points[0].run.id if sweep and is_running else None
        components.plot("quality", data)
        if sweep and not is_running:
            _sweep_finding(quality)
        _sweep_status(sweep)
    with right:
        lines = [
            figures.line(c.title, c.colour, c.current.film.residuals if c.current else {})
            for c in fitted
        ]
        components.plot("curves", figures.residuals(lines, "300px"))


def _points(sweep: Sweep | None, fitted: Sequence[Column]) -> list[Point]:
    """The sweep's, and those of the columns that it does not have."""
    points = sweep.finished if sweep else []
    swept = [point.run for point in points]
    for column in fitted:
        if (
            column.current
            and not column.needs_run
            and column.scored
            and column.current not in swept
        ):
            points.append(Point(column.title, column.colour, column.current))
    return points


def _lines(points: Sequence[Point]) -> list[figures.Record]:
    lines: dict[tuple[str, str], figures.Record] = {
        (point.title, point.colour): figures.line(point.title, point.colour, {}) for point in points
    }
    for point in sorted(points, key=lambda point: point.parameters):
        if (result := point.run.job.result) and math.isfinite(result.psnr):
            tip = f"{point.title}, {point.parameters:,} parameters: {decibels(result.psnr)}"
            press = f"point-{point.run.id}"
            lines[point.title, point.colour]["points"].append(
                {"x": point.parameters, "y": result.psnr, "tip": tip, "press": press}
            )
    return list(lines.values())


def _open(study: Study, point: Point) -> None:
    """In a column of its own, so that no drawing is lost. The next point takes its place."""
    assert point.run.diagram
    drawn = next((drawn for drawn in study.compared if drawn.run is point.run), None)
    if drawn is None:
        last = study.from_sweep
        if last in study.compared and last.drawing.revision == 0 and len(study.compared) > 1:
            study.compared.remove(last)
        if len(study.compared) >= MAX_COMPARED:
            st.toast(f"Remove a diagram first: at most {MAX_COMPARED} can be compared.")
            return
        drawing = Drawing(placed(point.run.diagram), point.run.scene.roles)
        drawn = study.from_sweep = DrawnDiagram(drawing, point.run, resizable_revision=None)
        study.compared.append(drawn)
    study.edit(drawn)


def _sweep_finding(lines: Sequence[figures.Record]) -> None:
    scores = {line["name"]: {at["x"]: at["y"] for at in line["points"]} for line in lines}
    if finding := findings.across_sizes(scores):
        notice("info", finding)


def _sweep_status(sweep: Sweep | None) -> None:
    text = "Press Sweep sizes to draw a line for each diagram."
    if sweep:
        text = f"{len(sweep.finished)} of {len(sweep.points)} sizes fitted."
    small_text(f"{text} Click a point to open its diagram in the editor.")
    for error in {job.error for job in sweep.jobs if job.error} if sweep else ():
        notice("error", error)
