"""The Data page's diagram editor, with the search beside it."""

import streamlit as st

from tlals_app.data.filling import Filling
from tlals_app.data.networks import to_search
from tlals_app.data.state import DataState
from tlals_app.data.task import Task
from tlals_app.shell import editor, search
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.widgets import small_text
from tlals_core import suggest_diagram


def current_sheet(state: DataState, task: Task, is_drawn: bool) -> Sheet | None:
    """With whatever the search has handed over. Closing the editor ends the search."""
    if not is_drawn or task.obstacle:
        state.cancel_search()
        return None
    if not state.is_busy:
        state.search = search.collected(state.search, task, state.drawing, task.subject)
    return state.drawing.sheet(task.subject)


def show(state: DataState, task: Task, sheet: Sheet, filling: Filling | None) -> None:
    subject = task.subject

    def start(limits: search.Limits) -> None:
        state.search = search.Search(
            state.owner,
            task,
            subject.shape,
            lambda watch: suggest_diagram(to_search(task), callback=watch, **limits),
        )

    drawing, beside = st.columns([5, 3], gap="medium")
    with drawing:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            editor.presets(state.drawing, subject)
            search.controls(state.search, sheet, subject.shape, start)
        editor.canvas(state.drawing, sheet, subject, filling.usage if filling else None)
    with beside:
        with st.container():
            if filling:  # The figures above are out of sight from here.
                small_text(filling.message)
        if state.search:
            search.show(state.search, sheet.diagram, "260px")
    editor.loader(state.drawing, subject)
