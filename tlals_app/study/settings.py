"""The settings that Explore and Compare share, and the file they are saved in."""

import json
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from tlals_app.paths import SAMPLES
from tlals_app.shell.strokes import Stroke, parse_strokes
from tlals_core import Diagram, InputError
from tlals_core.diagram.graph import from_record, to_record
from tlals_core.imaging.inpainting import LAYOUTS
from tlals_core.imaging.patches.recipe import EFFORTS
from tlals_core.imaging.patterns import PATTERNS
from tlals_core.imaging.reshape_fit import RESHAPE_DEFAULTS, STARTS, SolverOptions
from tlals_core.solver.factors import FACTOR_SOLVES
from tlals_core.solver.loop import DEFAULT_KAPPA
from tlals_core.support.checks import one_of, real_number, whole_number
from tlals_core.support.saved import check_format, parse

FORMAT = "tlals-settings"
VERSION = 1
UPLOAD = "Your upload"
MAX_COMPARED = 8
# What a setting means when a file leaves it out, where the app now begins otherwise.
LEFT_OUT = {"start": "smooth"}

CHOICES: dict[str, tuple[str, ...]] = {
    "image": (*SAMPLES, UPLOAD),
    "pattern": (*PATTERNS, "painted"),
    "layout": LAYOUTS[::-1],
    "effort": EFFORTS,
    "factor_solve": tuple(FACTOR_SOLVES),
    "start": STARTS[::-1],
}
RANGES: dict[str, tuple[Any, Any]] = {
    "working_size": (32, 1024),
    "observed_percent": (5, 95),
    "hidden_percent": (1, 40),
    "seed": (0, 999_999),
    "kappa": (1.0, 1e9),
    "ridge": (0.0, 20.0),
    "holdout_percent": (0, 20),
    "max_iterations": (1, 1000),
}


@dataclass(frozen=True)
class Settings:
    image: str = "Coffee"
    working_size: int = 256
    pattern: str = "entries"
    observed_percent: int = 50
    hidden_percent: int = 8
    seed: int = 0
    layout: str = "reshape"
    shape: str = ""
    effort: str = "balanced"
    kappa: float = DEFAULT_KAPPA
    ridge: float = RESHAPE_DEFAULTS["ridge"]
    holdout_percent: int = round(100 * RESHAPE_DEFAULTS["holdout"])
    max_iterations: int = RESHAPE_DEFAULTS["max_iterations"]
    factor_solve: str = "exact"
    start: str = "paper"
    strokes: tuple[Stroke, ...] = ()

    @property
    def is_scattered(self) -> bool:
        return self.pattern in ("entries", "pixels")

    @property
    def hidden_share(self) -> float:
        return 1 - self.observed_percent / 100 if self.is_scattered else self.hidden_percent / 100

    def solver_options(self) -> SolverOptions:
        return {
            "kappa": self.kappa,
            "ridge": self.ridge,
            "holdout": self.holdout_percent / 100,
            "max_iterations": self.max_iterations,
            "factor_solve": self.factor_solve,
        }


@dataclass(frozen=True)
class Saved:
    """The image itself is not saved: its name and a digest of its pixels identify it."""

    settings: Settings
    diagrams: Sequence[Diagram]
    image_name: str
    image_digest: str

    def to_json(self) -> str:
        content = {
            "format": FORMAT,
            "version": VERSION,
            "image_name": self.image_name,
            "image_digest": self.image_digest,
            "settings": asdict(self.settings),
            "diagrams": [to_record(diagram) for diagram in self.diagrams],
        }
        # Indented, a long painting would take four lines for each point.
        return json.dumps(content, indent=None if self.settings.strokes else 2, ensure_ascii=False)

    @staticmethod
    def from_json(text: str | bytes) -> "Saved":
        content = parse(text, "settings", megabytes=20)
        check_format(content, FORMAT, VERSION, "settings")
        values, diagrams = content.get("settings"), content.get("diagrams")
        if not isinstance(values, dict) or not isinstance(diagrams, list):
            raise InputError('A settings file needs "settings" and a list of "diagrams".')
        whole_number(len(diagrams), "The number of diagrams", 1, MAX_COMPARED)
        return Saved(
            Settings(
                **{name: _checked(name, value) for name, value in (LEFT_OUT | values).items()}
            ),
            [from_record(diagram) for diagram in diagrams],
            str(content.get("image_name", ""))[:200],
            str(content.get("image_digest", "")),
        )


def _checked(name: str, value: Any) -> Any:
    one_of(name, "A setting's name", [field.name for field in fields(Settings)])
    if name in CHOICES:
        return one_of(value, name, CHOICES[name])
    if name in RANGES:
        low, high = RANGES[name]
        return (whole_number if isinstance(low, int) else real_number)(value, name, low, high)
    if name == "strokes":
        return parse_strokes(value)
    if any(unicodedata.category(character) == "Cs" for character in str(value)):
        raise InputError(f"{name} must be valid Unicode text.")
    return str(value)
