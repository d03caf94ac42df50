"""What sizing a model asks of a source that is held in parts."""

from typing import Protocol

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.cost import Cost
from tlals_core.solver.source import Source
from tlals_core.support.arrays import Shape


class Parted(Source, Protocol):
    shape: Shape
    sum: float  # of the values

    def split(self, salt: int) -> tuple["Parted", "Parted"]:
        """Entries to fit, and entries to judge by."""

    def first_ranks(self) -> list[int]:
        """Where growth begins."""

    def enlarged(self, model: Model, diagram: Diagram, rng: np.random.Generator) -> Model: ...

    def cost(self, diagram: Diagram) -> Cost: ...

    def check_cost(self, diagram: Diagram) -> None:
        """Refuse a diagram that is beyond the limits."""
