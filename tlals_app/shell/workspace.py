"""Everything that one browser tab has made. It outlives reruns, page switches and reloads."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from tlals_app.shell.inbox import Inbox
from tlals_app.shell.presses import Presses


@dataclass(eq=False)
class Desk:
    """One page's part of a workspace. A subclass adds fields that have defaults."""

    owner: str  # the workspace's id, for jobs

    def close(self) -> None:
        """Empty it, since Streamlit may hold on to callbacks that refer to it."""
        vars(self).update(vars(type(self)(self.owner)))


SomeDesk = TypeVar("SomeDesk", bound=Desk)


@dataclass(eq=False)
class Workspace:
    id: str
    fields: dict[str, Any] = field(default_factory=dict)  # see fields.py
    rerun_began: float = 0.0  # by time.monotonic
    inbox: Inbox = field(default_factory=Inbox)
    presses: Presses = field(default_factory=Presses)
    desks: dict[type[Desk], Desk] = field(default_factory=dict)

    def desk(self, kind: type[SomeDesk]) -> SomeDesk:
        if kind not in self.desks:
            self.desks.setdefault(kind, kind(self.id))
        return cast(SomeDesk, self.desks[kind])

    def close(self) -> None:
        for desk in self.desks.values():
            desk.close()
        vars(self).update(vars(Workspace(self.id)))
