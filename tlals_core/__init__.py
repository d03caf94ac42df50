"""Tensor completion and image inpainting by tensor networks with a Tucker wrapper."""

from tlals_core.diagram import Bond, Diagram, Leg, Node
from tlals_core.errors import DiagramError, InputError
from tlals_core.imaging.inpainting import Inpainting, inpaint
from tlals_core.network import Model
from tlals_core.progress import Progress, StopReason
from tlals_core.search.climb import Suggestion
from tlals_core.solver.completion import Completion, complete
from tlals_core.solver.cost import estimate_cost
from tlals_core.suggestion import suggest_diagram

__all__ = [
    "Bond",
    "Completion",
    "Diagram",
    "DiagramError",
    "Inpainting",
    "InputError",
    "Leg",
    "Model",
    "Node",
    "Progress",
    "StopReason",
    "Suggestion",
    "complete",
    "estimate_cost",
    "inpaint",
    "suggest_diagram",
]
