"""Presses of buttons, which wait here from when the browser reports them until they are drawn."""

from collections import deque
from collections.abc import Iterable, Mapping

REMEMBERED = 100  # more than a tab reports at once


class Presses:
    def __init__(self) -> None:
        self._heard: deque[str] = deque(maxlen=REMEMBERED)
        self._waiting: dict[str, str] = {}  # the page that each button is on

    def hear(self, reports: Iterable[Mapping[str, str]]) -> None:
        """The browser repeats its latest presses with every rerun. Each counts once."""
        for report in reports:
            if report["ticket"] not in self._heard:
                self._heard.append(report["ticket"])
                self._waiting[report["name"]] = report["page"]

    def take(self, name: str) -> bool:
        return self._waiting.pop(name, None) is not None

    def drop(self, page: str | None = None) -> None:
        """A page was drawn to its end without these buttons: a late Stop must not end a new run."""
        self._waiting = {name: on for name, on in self._waiting.items() if page not in (None, on)}
