"""What `inpaint` returns."""

from dataclasses import dataclass, field

from tlals_core.diagram import Diagram
from tlals_core.imaging.levels import Levels
from tlals_core.network.model import Model
from tlals_core.solver.progress import Outcome, StopReason
from tlals_core.support.arrays import Array, Shape


@dataclass(frozen=True, eq=False, kw_only=True)
class Inpainting(Outcome):
    """The three images have the input's shape and dtype.

    Attributes
    ----------
    image : the result, with the observed values bit for bit
    start : the smooth fill that the tensor model began from
    model_image : the model alone, in place of the observed values too
    diagram : what was fitted, with the ranks that survived truncation
    shape : the tensor it was fitted to: the reshaped image, or one group of patches
    model : in the reshape layout, the model of the centred and scaled image
    textured : whether a hole was wide enough to get texture, so that another seed gives a new fill
    """

    image: Array = field(repr=False)
    start: Array = field(repr=False)
    model_image: Array = field(repr=False)
    diagram: Diagram = field(repr=False)
    shape: Shape
    model: Model | None = field(default=None, repr=False)
    textured: bool = False

    @property
    def ranks(self) -> Shape:
        return self.diagram.ranks

    @property
    def parameter_count(self) -> int:
        return self.diagram.parameter_count(self.shape)


def unchanged(levels: Levels, diagram: Diagram, shape: Shape) -> Inpainting:
    image = levels.pixels.reshape(levels.given_shape).copy()
    return Inpainting(
        image=image,
        start=image,
        model_image=image,
        diagram=diagram,
        shape=shape,
        residuals=[],
        stop_reason=StopReason.NOTHING_MISSING,
    )
