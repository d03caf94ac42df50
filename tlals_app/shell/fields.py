"""Widgets whose value is kept in the workspace, and which the app can change as well as the user.

The browser sends every widget's value with each click and poll. Until it has heard of a value put
into st.session_state it keeps sending the old one, which Streamlit takes for the user's choice.
So a value set by the app gets a new widget, and the old one is no longer heard.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from tlals_app.shell.sessions import current_workspace


@dataclass
class Field:
    name: str
    value: Any
    generation: int = 0

    @property
    def key(self) -> str:
        return f"{self.name}-{self.generation}"

    def read(self) -> Any:
        """Neither this nor `assign` uses st.session_state, where a rerun can be cut short."""
        return self.value

    def assign(self, value: Any) -> None:
        self.generation += 1
        self.value = value

    def show(
        self,
        widget: Callable[..., Any],
        label: str,
        on_change: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> Any:
        inbox, key, value = current_workspace().inbox, self.key, self.value
        if widget in (st.selectbox, st.radio):
            options["index"] = None if value is None else list(options["options"]).index(value)
        elif widget in (st.segmented_control, st.pills, st.multiselect):
            options["default"] = value
        else:
            options["value"] = value

        def receive() -> None:
            entered = st.session_state.get(key, self.value)
            if key == self.key and entered != self.value:
                self.value = entered
                on_change()

        changed = inbox.callback(f"field-{self.name}", receive)
        entered = widget(label, key=key, on_change=changed, persist_state="session", **options)
        # A new session hears of what was entered in a gap only once the widget has been drawn.
        if entered != value:
            changed()
            st.rerun()
        return entered


def field(name: str, default: Any = None) -> Field:
    found: Field = current_workspace().fields.setdefault(name, Field(name, default))
    return found
