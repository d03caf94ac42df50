"""What the commands share: messages, the progress bar, and their common arguments."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich import progress as bars
from rich.console import Console

from tlals_core import Diagram, InputError, Progress
from tlals_core.diagram import PRESETS
from tlals_core.solver.progress import Callback, Outcome

PATH = click.Path(path_type=Path)
EXISTING = click.Path(exists=True, path_type=Path)

diagram_option = click.option(
    "--diagram", metavar="NAME|FILE", help=f"{', '.join(PRESETS)}, or a JSON file from the app."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
force_option = click.option("--force", is_flag=True, help="Overwrite existing output.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON a file.")


def tell(message: str, *, as_result: bool = False) -> None:
    """A letter that the stream's encoding lacks is written as an escape."""
    encoding = getattr(sys.stdout if as_result else sys.stderr, "encoding", None) or "utf-8"
    line = _one_line(message).encode(encoding, "backslashreplace").decode(encoding)
    click.echo(line, err=not as_result)


def print_json(record: dict[str, Any]) -> None:
    click.echo(json.dumps(record))


def outcome_record(outcome: Outcome, diagram: Diagram) -> dict[str, Any]:
    return {
        "diagram": diagram.kind,
        "ranks": diagram.ranks,
        "iterations": len(outcome.residuals),
        "residual": outcome.residual,
        "stop_reason": outcome.stop_reason,
    }


@contextmanager
def progress_bar(label: str) -> Iterator[Callback]:
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("{task.fields[state]}"),
    )
    console = Console(stderr=True)
    with bars.Progress(
        *columns, console=console, transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(_one_line(label), total=None, state="")

        def show(progress: Progress) -> None:
            state = f"iteration {progress.iteration}, residual {progress.residual:.2g}"
            total = None if progress.fraction is None else 1.0
            bar.update(task, total=total, completed=progress.fraction, state=state)

        yield show


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def diagram_file(choice: str | None) -> Path | None:
    return None if choice is None or choice.lower() in PRESETS else Path(choice)


def load_diagram(choice: str | None) -> Diagram | str | None:
    if (path := diagram_file(choice)) is None:
        return choice
    with about(path):
        if not path.is_file():
            raise InputError(f"--diagram takes {', '.join(PRESETS)}, or a file that exists.")
        with path.open("rb") as file:
            return Diagram.from_json(file.read(2 * 10**6))


def _one_line(text: str) -> str:
    """A file's name may hold line breaks and terminal escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
