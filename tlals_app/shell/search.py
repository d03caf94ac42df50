"""A search for a diagram as a page shows it: its progress, and its front to pick from."""

import time
import uuid
from collections.abc import Callable
from typing import Any

import streamlit as st

from tlals_app.shell import components
from tlals_app.shell.curves import COLOURS
from tlals_app.shell.drawing import Drawing, Sheet, Subject, structure
from tlals_app.shell.fields import field
from tlals_app.shell.jobs import Job
from tlals_app.shell.widgets import activity, button, live, notice, small_text, was_pressed
from tlals_core import Diagram, Suggestion
from tlals_core.support.arrays import Shape

POLL_SECONDS = 0.5

# Calls `suggest_diagram` with the given callback.
Suggest = Callable[[Callable[[Suggestion], bool]], Suggestion]
Limits = dict[str, Any]  # its arguments for time and size


class Search:
    """`key` stands for the data and settings that are searched."""

    def __init__(self, owner: str, key: object, shape: Shape, suggest: Suggest) -> None:
        self.key, self._shape, self._id = key, shape, uuid.uuid4().hex
        self.made = time.monotonic()
        self.opened: Diagram | None = None  # the last one that was handed over
        self._offered: dict[Diagram, str] = {}  # with its press, even once it has left the front

        def work(job: Job[Suggestion]) -> Suggestion:
            def watch(state: Suggestion) -> bool:
                job.live, job.fraction = state, state.fraction
                return job.stop_requested

            return suggest(watch)

        self.job = Job(owner, "search", work)

    @property
    def best(self) -> Suggestion | None:
        found: Suggestion | None = self.job.result or self.job.live
        return found

    def take(self) -> Diagram | None:
        """Once each: a point that was clicked, or the winner if none was."""
        clicked = [diagram for diagram, name in list(self._offered.items()) if was_pressed(name)]
        if not clicked and self.job.result and not self.opened:
            clicked = [self.job.result.diagram]
        self.opened = clicked[-1] if clicked else self.opened
        return clicked[-1] if clicked else None

    def front(self, shown: Diagram | None, height: str) -> None:
        """The plot, with the point of the diagram on show marked."""
        points, mark = [], None
        for one in self.best.front if self.best else []:
            size = one.diagram.parameter_count(self._shape)
            press = self._offered.setdefault(one.diagram, f"front-{self._id}-{len(self._offered)}")
            tip = f"{one.diagram.kind}, {size:,} parameters: error {one.error:.3g}"
            points.append({"x": size, "y": max(one.error, 1e-9), "tip": tip, "press": press})
            mark = size if shown and structure(shown) == structure(one.diagram) else mark
        line = {"name": "The best found at each size", "colour": COLOURS[0], "points": points}
        data = {
            "label": "Error by number of parameters",
            "height": height,
            "x": {"title": "Parameters", "log": True, "range": [100, 10_000], "margin": 0.5},
            "y": {
                "title": "Error on held-back values",
                "log": True,
                "range": [0.01, 1],
                "margin": 0.1,
            },
            "lines": [line],
            "mark": mark,
            "reveal": self._id,
        }
        components.plot("front", data)

    def progress(self) -> None:
        text = "Trying the presets…"
        if best := self.best:
            text = f"{best.tried} tried. Best: {best.diagram.kind}, with error {best.error:.4f}."
        st.progress(self.job.fraction or 0.0, activity(self.job, text))


def controls(
    search: Search | None,
    sheet: Sheet,
    shape: Shape,
    start: Callable[[Limits], None],
    *,
    is_blocked: bool = False,
) -> None:
    """For a horizontal container."""
    seconds, same_size = field("search-seconds", 30), field("search-same-size", False)

    def pressed() -> None:
        is_limited = same_size.read() and not sheet.problem
        most = sheet.diagram.parameter_count(shape) if is_limited else None
        start({"seconds": seconds.read(), "max_parameters": most})

    if search and search.job.active:
        button("Stop the search", "stop-search", search.job.stop)
    else:
        button("Suggest a diagram", "search", pressed, disabled=is_blocked)
    with st.popover("", icon=":material/tune:", help="Search settings"):
        seconds.show(st.slider, "Seconds to search", min_value=5, max_value=300, step=5)
        same_size.show(
            st.toggle,
            "No more parameters than the drawn diagram",
            help="Otherwise it may be larger than the presets.",
        )


def collected(
    search: Search | None, key: object, drawing: Drawing, subject: Subject
) -> Search | None:
    """Put what the search hands over in the editor. One for another `key` is dropped."""
    if search and search.key != key:
        if search.job.active:
            st.toast("The search was cancelled, because the settings changed.")
        search.job.stop()
        return None
    if search and (diagram := search.take()):
        drawing.set(diagram, subject)
    return search


def show(search: Search, shown: Diagram, height: str = "300px") -> None:
    """Beside an editor that has the diagram `shown`."""

    def draw() -> None:
        job = search.job
        if job.error:
            notice("error", job.error)
            return
        with st.container():
            if job.active:
                search.progress()
            elif found := job.result:
                is_shown = structure(found.diagram) == structure(shown)
                notice(
                    "info",
                    f"The best of {found.tried} diagrams is "
                    f"{'now in the editor' if is_shown else 'the last point'}. Its error on "
                    f"held-back values is {found.error:.4f}, against {found.preset_error:.4f} for "
                    "the best preset.",
                )
        search.front(shown, height)
        small_text("Click a point to open its diagram in the editor. Smaller ones are to the left.")

    live([search.job], draw, POLL_SECONDS)
