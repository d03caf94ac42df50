"""Tensor completion and image inpainting by tensor networks with a Tucker wrapper."""

from tlals_core.completion import complete, complete_entries
from tlals_core.diagram import Bond, Diagram, Leg, Node
from tlals_core.fitting.result import Completion
from tlals_core.imaging.clip_repair.streaming import inpaint_frames
from tlals_core.imaging.damage.finding import find_damage
from tlals_core.imaging.inpainting import Inpainting, inpaint
from tlals_core.network.model import Model
from tlals_core.search.suggestion import suggest_diagram
from tlals_core.search.tally import Suggestion
from tlals_core.solver.cost import estimate_cost
from tlals_core.solver.progress import Progress, StopReason
from tlals_core.support.errors import DiagramError, InputError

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
    "complete_entries",
    "estimate_cost",
    "find_damage",
    "inpaint",
    "inpaint_frames",
    "suggest_diagram",
]
