"""The experiment "Find the hidden diagram"."""

from dataclasses import dataclass, field, replace
from math import prod

import streamlit as st

from tlals_app.experiments.hunt import Hunt, Puzzle, placed_like
from tlals_app.experiments.wirings import SIDES, WIRINGS
from tlals_app.shell import components, editor, search
from tlals_app.shell.drawing import Drawing, PlainTensor, Sheet, structure
from tlals_app.shell.fields import field as kept_field
from tlals_app.shell.placement import placed
from tlals_app.shell.widgets import button, live, notice, small_text
from tlals_app.shell.workspace import Desk
from tlals_core import Diagram

FIRST = next(iter(WIRINGS))


@dataclass(eq=False)
class Hideout(Desk):
    drawing: Drawing = field(default_factory=lambda: Drawing(placed(WIRINGS[FIRST])))
    hunt: Hunt | None = None


def show(desk: Hideout) -> None:
    bar = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    place = bar.container(width="content")
    with bar:
        _choose_wiring(desk.drawing)
        share, noise, seed = _settings()
    subject = _subject(desk.drawing.content, share)
    sheet = desk.drawing.sheet(subject)
    puzzle = Puzzle(sheet.diagram, subject.shape, share, noise, seed)
    if desk.hunt and not _is_same(desk.hunt.puzzle, puzzle):
        desk.hunt.search.job.stop()
        desk.hunt = None
    hunt = desk.hunt
    with place:
        _start_or_stop(desk, puzzle, sheet)
    truth, find = st.columns([38, 62], gap="medium")
    with truth:
        editor.canvas(desk.drawing, sheet, subject)
    with find:
        if hunt:
            hunt.search.take()
            live([hunt.search.job], lambda: _find(hunt, sheet, subject), search.POLL_SECONDS)
        else:
            notice(
                "info",
                "Pick a diagram, or change the one on the left. A random tensor is made from it, "
                f"with {prod(subject.shape):,} entries. The search gets about "
                f"{subject.observed_count:,} of them and nothing else. "
                "Can it tell how they were made?",
            )


def _subject(diagram: Diagram | str, share: float) -> PlainTensor:
    assert isinstance(diagram, Diagram)
    order = len(diagram.legs)
    shape, roles = (SIDES[order],) * order, tuple(f"mode {n + 1}" for n in range(order))
    return PlainTensor(shape, roles, round(share * prod(shape)))


def _is_same(first: Puzzle, second: Puzzle) -> bool:
    is_same_truth = structure(first.truth) == structure(second.truth)
    return is_same_truth and replace(first, truth=second.truth) == second


def _choose_wiring(drawing: Drawing) -> None:
    chosen = kept_field("hidden-wiring", FIRST)

    def take() -> None:
        if name := chosen.read():
            drawing.set(WIRINGS[name], _subject(WIRINGS[name], 1))

    assert isinstance(drawing.content, Diagram)
    drawn = structure(drawing.content)
    name = next((name for name, one in WIRINGS.items() if structure(one) == drawn), None)
    if chosen.read() != name:
        chosen.assign(name)
    chosen.show(st.segmented_control, "The diagram to hide", take, options=list(WIRINGS))


def _settings() -> tuple[float, float, int]:
    share = kept_field("hidden-share", 10).show(
        st.slider, "Share observed", min_value=1, max_value=50, format="%d%%", width=170
    )
    noise = kept_field("hidden-noise", 1).show(
        st.slider, "Noise", min_value=0, max_value=50, format="%d%%", width=170
    )
    seed = kept_field("hidden-seed", 0).show(
        st.number_input, "Seed", min_value=0, max_value=999_999, width=120
    )
    return share / 100, noise / 100, seed


def _start_or_stop(desk: Hideout, puzzle: Puzzle, sheet: Sheet) -> None:
    def start() -> None:
        desk.hunt = Hunt(desk.owner, puzzle)

    if desk.hunt and desk.hunt.search.job.active:
        button("Stop", "stop-hunt", desk.hunt.search.job.stop, icon=":material/stop:", width=170)
    else:
        look = {"icon": ":material/play_arrow:", "type": "primary", "width": 170}
        button("Hide and search", "hunt", start, disabled=bool(sheet.problem), **look)


def _find(hunt: Hunt, sheet: Sheet, subject: PlainTensor) -> None:
    found, job = hunt.search, hunt.search.job
    with st.container():
        if job.error:
            notice("error", job.error)
        elif job.active:
            found.progress()
        elif job.result:
            notice("info", hunt.verdict(job.result.diagram))
    shown = found.opened or (found.best.diagram if found.best else None)
    picture, front = st.columns([58, 42])
    with picture:
        if shown:
            data = editor.picture_data(placed(placed_like(shown, sheet.diagram)), subject, None)
            components.thumbnail("hunted", data | {"compact": False})
            size = shown.parameter_count(subject.shape)
            small_text(f"From the search: {shown.kind}, {size:,} parameters")
    with front:
        found.front(shown, "250px")
        small_text("Click a point to see its diagram.")
