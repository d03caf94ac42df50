"""The core diagram: its graph, its presets and its file format."""

from tlals_core.diagram.graph import Diagram
from tlals_core.diagram.parts import Bond, Leg, Node
from tlals_core.diagram.presets import PRESETS

__all__ = ["PRESETS", "Bond", "Diagram", "Leg", "Node"]
