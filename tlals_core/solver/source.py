"""What the iteration asks of its observed entries, wherever and however they are held."""

from typing import Protocol

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.support.arrays import Array, Mask


class Misfit(Protocol):
    """The squared misfit of a model as its nodes change, one at a time."""

    squares: float  # as of a recent `gradient`
    is_cheap: bool  # whether `curvature` needs no pass over the data

    def gradient(self, model: Model, index: int) -> Array:
        """Turn to one node, and give the right-hand side of its normal equations."""

    def curvature(self, direction: Array) -> Array:
        """That node's normal matrix times a direction."""

    def advance(self, length: float) -> None:
        """The node moves so far along the last direction."""


class Source(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def share(self) -> float: ...

    @property
    def norm(self) -> float: ...

    def seen(self, mode: int) -> Mask:
        """Which slices along `mode` have an observed entry."""

    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model: ...

    def squares(self, model: Model) -> float:
        """The sum of the squared errors."""

    def solve_factor(
        self, model: Model, mode: int, ridge: float, how: str, rng: np.random.Generator
    ) -> Array:
        """Least squares for one factor; `how` is one of FACTOR_SOLVES, if there is a choice."""

    def misfit(self, model: Model) -> Misfit: ...
