"""The slices before and after, how sure the fills are, and the series through a point of them."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from tlals_app.data import charts, slices
from tlals_app.data.filling import LEVEL, Filling
from tlals_app.data.measurements import Axis, Measurements
from tlals_app.data.slices import View
from tlals_app.data.task import Task
from tlals_app.shell import components
from tlals_app.shell.fields import Field, field
from tlals_app.shell.widgets import chart, small_text
from tlals_core.support.arrays import Array


def current_view(array: Measurements) -> View:
    down, across, along = (_mode(array, role).read() for role in ("down", "across", "along"))
    return View(tuple(_index(array, m).read() for m in range(len(array.axes))), down, across, along)


def show(task: Task, filling: Filling | None) -> None:
    array, view = task.array, current_view(task.array)
    _pictures(task, view, filling)
    for mode in array.long_modes:
        if mode not in (view.down, view.across):
            _slider(array, mode)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        small_text(_about_the_point(task, view, filling))
        if len(array.long_modes) > 1:
            with st.popover("Axes", type="tertiary"):
                _choose_modes(array)
    chart(charts.series(task, view, filling), "data-series")


def _mode(array: Measurements, role: str) -> Field:
    first = dict(zip(("down", "across", "along"), array.first_view(), strict=True))
    return field(f"data-{array.id}-{role}", first[role])


def _index(array: Measurements, mode: int) -> Field:
    is_column = array.has_own_units and mode == len(array.axes) - 1
    first = array.first_column if is_column else len(array.axes[mode]) // 2
    return field(f"data-{array.id}-at-{mode}", first)


def _slider(array: Measurements, mode: int) -> None:
    axis, index = array.axes[mode], _index(array, mode)
    label, slider = st.columns([1, 2], vertical_alignment="center")
    with label:
        small_text(axis.place(index.read()))
    with slider:
        index.show(
            st.slider,
            f"Slice along axis {mode + 1}",  # A widget's label is Markdown, so no name goes there.
            min_value=0,
            max_value=len(axis) - 1,
            format=" ",
            label_visibility="collapsed",
        )


def _choose_modes(array: Measurements) -> None:
    down, across, along = (_mode(array, role) for role in ("down", "across", "along"))
    before = down.read(), across.read()

    def swap_if_alike() -> None:
        if down.read() == across.read():
            kept = down if down.read() == before[0] else across
            kept.assign(before[kept is down])

    options: dict[str, Any] = {
        "options": array.long_modes,
        "format_func": lambda mode: array.axes[mode].name,
    }
    down.show(st.selectbox, "Down the slice", swap_if_alike, **options)
    across.show(st.selectbox, "Across the slice", swap_if_alike, **options)
    along.show(st.selectbox, "Along the series", **options)


def _pictures(task: Task, view: View, filling: Filling | None) -> None:
    array, filled = task.array, filling.values if filling else None
    down = None if view.down is None else array.axes[view.down]
    across = array.axes[view.across]
    flip = slice(None, None, -1 if down and down.runs_upwards else 1)
    rows = range(len(down) if down else 1)[flip]
    before = view.plane(task.given)
    is_mixed = array.has_own_units and len(array.axes) - 1 in (view.down, view.across)
    if is_mixed:
        limits = slices.colour_range(task.given, by_column=True)
        low, high = (view.plane(np.broadcast_to(x, task.given.shape))[flip] for x in limits)
    else:
        is_empty = np.isnan(before).all()
        basis = before if not is_empty else task.given if filled is None else view.plane(filled)
        low, high = slices.colour_range(basis, by_column=False)

    def url(plane: Array, place: str) -> str:
        return components.image_url(slices.picture(plane[flip], low, high), place, True)

    row = None if view.down is None else _index(array, view.down)
    pick = partial(_pick, [(row, rows), (_index(array, view.across), range(len(across)))])
    after = None if filled is None else url(view.plane(filled), "data-after")
    pictures = [
        {"title": "Before", "url": url(before, "data-before")},
        {"title": "After", "url": after},
    ]
    doubt = None
    if filling and filling.interval:
        lows, highs = (view.plane(end)[flip] for end in filling.interval)
        widths = (highs - lows) / (np.where(high > low, high - low, 1) if is_mixed else 1)
        png, widest = slices.width_picture(widths)
        pictures.append(
            {"title": "Uncertainty", "url": components.image_url(png, "data-doubt", True)}
        )
        top = f"{widest:.0%} of the column's range" if is_mixed else f"{widest:.3g} {array.units}"
        doubt = {
            "range": [f"{LEVEL:.0%} interval's width: 0", top],
            "gradient": slices.WIDTH_GRADIENT,
        }
    data = {
        "pictures": pictures,
        "doubt": doubt,
        "shape": before.shape,
        "point": [
            0 if view.down is None else rows.index(view.point[view.down]),
            view.point[view.across],
        ],
        "down": _ends(down, rows) if down else [],
        "across": _ends(across, range(len(across))),
        "isMap": array.is_map(view.down, view.across),
        "range": ["each column's low", "high"]
        if is_mixed
        else [f"{low[0]:.4g}", f"{high[0]:.4g} {array.units}"],
        "gradient": slices.GRADIENT,
        "gapColour": slices.GAP_COLOUR,
    }
    components.slices(f"data-slices-{array.id}-{view.down}-{view.across}", data, pick)


def _pick(axes: list[tuple[Field | None, range]], point: Any) -> None:
    """The workspace keeps this callback for good, so it must not hold the array."""
    for (index, order), place in zip(axes, point, strict=True):
        if index:
            index.assign(order[min(max(int(place), 0), len(order) - 1)])


def _ends(axis: Axis, order: range) -> list[str]:
    if axis.labels.dtype.kind not in "iuf":
        first, last = axis.label(order[0]), axis.label(order[-1])
        return [first, last] if len(first + last) < 34 else ["", axis.name, ""]
    return [axis.label(order[0]), axis.name, axis.label(order[-1])]


def _about_the_point(task: Task, view: View, filling: Filling | None) -> str:
    array, point = task.array, view.point
    where = ", ".join(array.axes[mode].place(point[mode]) for mode in array.long_modes)
    if subject := task.subject_of(point[0]):
        where = f"{subject[0]}, {where}"
    true = f"{array.values[point]:.6g} {array.units}".strip()
    if not task.missing[point]:
        return f"At {where}: measured {true}"
    was = f"hidden, truly {true}" if task.hidden[point] else "a gap"
    if filling is None or np.isnan(filling.values[point]):
        return f"At {where}: {was}"
    ends = [f"{end[point]:.4g}" for end in filling.interval or ()]
    likely = f", likely {' to '.join(ends)}" * bool(ends)
    return f"At {where}: filled with {filling.values[point]:.6g}{likely} ({was})"
