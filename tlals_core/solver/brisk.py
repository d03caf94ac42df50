"""A quicker run, for a network that only approximates its data while held-back entries keep watch.

It makes one sweep an iteration, with Nesterov's momentum, and ends once those entries gain little.
"""

from dataclasses import dataclass, replace

from tlals_core.network.model import Model, with_factor

LAG = 4
WAITS = [(2, 0.0), (3, 0.02)]  # it ends unless so many iterations gain this share


@dataclass(frozen=True)
class Pace:
    """When a node's conjugate gradients end."""

    steps: int
    tolerance: float


SCATTERED = Pace(4, 0.02)
CLUMPED = Pace(8, 1e-6)  # what fills a wide gap is the last thing that they find


def carried_on(model: Model, earlier: Model, streak: int) -> Model:
    """Further along the way from `earlier`: the further, the more iterations in a row gained."""
    for mode, (old, new) in enumerate(zip(earlier.factors, model.factors, strict=True)):
        earlier = with_factor(earlier, mode, new, new.T @ old)
    share, pairs = streak / (streak + LAG), zip(model.nodes, earlier.nodes, strict=True)
    return replace(model, nodes=[new + share * (new - old) for new, old in pairs])
