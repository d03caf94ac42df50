"""Widgets whose value the app can change, as well as the user.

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
    last_known: Any
    generation: int = 0

    @property
    def key(self) -> str:
        return f"{self.name}-{self.generation}"

    def read(self) -> Any:
        key = self.key
        entered = st.session_state.get(key, self.last_known)
        # The next rerun may have begun, and assigned a value, while this one was reading.
        if key == self.key:
            self.last_known = entered
        return self.last_known

    def assign(self, value: Any) -> None:
        """Leaves st.session_state alone: any use of it can end a callback halfway."""
        self.generation += 1
        self.last_known = value

    def show(
        self,
        widget: Callable[..., Any],
        label: str,
        on_change: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> Any:
        key, value = self.key, self.read()
        if widget is st.selectbox:
            options["index"] = options["options"].index(value)
        else:
            options["default" if widget is st.segmented_control else "value"] = value

        def changed() -> None:
            if key == self.key:
                on_change()

        return widget(label, key=key, on_change=changed, persist_state="session", **options)


def field(name: str, default: Any = None) -> Field:
    found: Field = current_workspace().fields.setdefault(name, Field(name, default))
    return found
