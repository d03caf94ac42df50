"""What `tlals complete` says of an array that it has filled."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tlals_app.cli import terminal
from tlals_app.cli.terminal import tell
from tlals_core.network.model import Model


@dataclass(frozen=True)
class Report:
    """`result` is a completion, and `count` the number of values asked of it, or None."""

    name: str
    result: Any
    count: int | None
    units: str = ""
    is_one_of_several: bool = False

    @property
    def model(self) -> Model:
        model: Model = self.result.model
        return model

    def show(
        self, source: Path, output: Path, notes: list[str], seconds: float, as_json: bool
    ) -> None:
        result = self.result
        notes = [
            result.message,
            *result.notes,
            *["The array has no gaps."] * (self.count == 0),
            *notes,
        ]
        if as_json:
            terminal.print_json(
                {
                    "input": str(source),
                    "status": "completed",
                    "output": str(output),
                    "key": self.name,
                    "filled": self.count or 0,
                    "sources": result.sources,
                    "expected_error": result.expected_error,
                    "baseline_errors": result.baseline_errors,
                    **terminal.outcome_record(result, self.model.diagram),
                    "converged": result.converged,
                    "seconds": round(seconds, 3),
                    "notes": notes,
                }
            )
            return
        of = f" of {self.name}" * self.is_one_of_several
        facts = "model saved" if self.count is None else f"{self.count:,} values{of} filled"
        if result.sources["network"] == 1:  # Otherwise they are only those of the finished fill.
            facts += f", ranks {result.ranks}"
        if result.expected_error is not None:
            facts += f", expected error {result.expected_error:.3g} {self.units}".rstrip()
        tell(f"{source} -> {output} ({facts})", as_result=True)
        for note in notes:
            tell(f"note: {note}")
