"""What `tlals complete` says of an array that it has filled."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tlals_app.cli import terminal
from tlals_app.cli.terminal import tell
from tlals_core.data.columns.remarks import kinds_line
from tlals_core.data.files.base import counted
from tlals_core.network.model import Model
from tlals_core.support.arrays import Mask

_LEFT_EMPTY = ("marker", "empty", "long_gaps", "text_gaps")


@dataclass(frozen=True)
class Report:
    """`result` is a completion, and `count` the number of values asked of it, or None."""

    name: str
    result: Any
    count: int | None
    units: str = ""
    is_one_of_several: bool = False
    is_filled: Mask | None = None
    columns: tuple[str, ...] = ()  # of a table

    @property
    def model(self) -> Model:
        model: Model = self.result.model
        return model

    @property
    def column_errors(self) -> dict[str, float]:
        """Of the columns that were filled, where each has its own units."""
        errors = self.result.column_errors
        if self.is_filled is None or not errors or len(errors) != len(self.columns):
            return {}
        has_fills = np.ravel(self.is_filled.reshape(-1, len(errors)).any(axis=0))
        found = zip(self.columns, errors, has_fills, strict=True)
        return {name: error for name, error, is_used in found if is_used and math.isfinite(error)}

    def _said(self) -> list[str]:
        """With nothing filled, how the fit ended is of no interest."""
        result, kinds = self.result, getattr(self.result, "kinds", {})
        own = [note for note in result.notes if getattr(note, "kind", "") != "kinds"]
        if self.count == 0:
            has_reason = any(getattr(n, "kind", "") in _LEFT_EMPTY for n in own)
            return ["Nothing was filled." if has_reason else "The array has no gaps.", *own]
        line = [f"{kinds_line(kinds)} --kind NAME=KIND changes one."] if kinds else []
        is_plain = len(kinds) == 1 and set(kinds.values()) <= {"number", "positive"}
        return [result.message, *line * (not is_plain), *own]

    def _error_text(self, kinds: dict[str, str]) -> str:
        """Errors in unlike units have no sum."""
        errors = self.column_errors or {next(iter(kinds), ""): self.result.expected_error}
        texts = {
            name: f"{error:.0%} wrong" if kinds.get(name) == "category" else f"{error:.3g}"
            for name, error in errors.items()
        }
        if len(texts) == 1:
            return f"{texts.popitem()[1]} {self.units}"
        each = [f"{text} for {name}" for name, text in texts.items()]
        return ", ".join(each) if len(each) <= 4 else "given by column"

    def show(
        self, source: Path, output: Path, notes: list[str], seconds: float, as_json: bool
    ) -> None:
        result = self.result
        notes, kinds = [*self._said(), *notes], getattr(result, "kinds", {})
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
                    "column_errors": self.column_errors,
                    "kinds": kinds,
                    **terminal.outcome_record(result, self.model.diagram),
                    "converged": result.converged,
                    "seconds": round(seconds, 3),
                    "notes": notes,
                }
            )
            return
        of = f" of {self.name}" * self.is_one_of_several
        facts = (
            "model saved" if self.count is None else f"{counted(self.count, 'value')}{of} filled"
        )
        # Otherwise they are only those of the finished fill.
        if result.sources["network"] == 1 and result.residual != 0 and self.count != 0:
            facts += f", ranks {result.ranks}"
        if result.expected_error is not None:
            facts += f", expected error {self._error_text(kinds)}".rstrip()
        tell(f"{source} -> {output} ({facts})", as_result=True)
        for note in notes:
            tell(f"note: {note}")
