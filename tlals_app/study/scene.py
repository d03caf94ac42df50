"""An image at its working size, a mask and a layout: everything about a run but its diagram."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from tlals_app.shell import pictures
from tlals_app.shell.strokes import painted
from tlals_app.study.frames import Still
from tlals_app.study.settings import Settings
from tlals_core import Diagram
from tlals_core.diagram.budget import matched, resized
from tlals_core.imaging.files import Picture
from tlals_core.imaging.patches.recipe import ROLES, Recipe, recipe_for
from tlals_core.imaging.patterns import hide
from tlals_core.imaging.reshape import Reshape, preset_budget
from tlals_core.solver.cost import Cost, affordable_cost
from tlals_core.support.arrays import Array, Mask, Shape

KEPT_SIDE = 2048  # twice the largest working size


@dataclass(frozen=True, eq=False)
class Source:
    """A photo as 8-bit sRGB or grey, no larger than any working size needs."""

    name: str
    image: Image.Image
    full_size: tuple[int, int]
    notes: tuple[str, ...]

    @staticmethod
    def of(name: str, picture: Picture) -> "Source":
        gain = picture.brightening()
        image = Image.fromarray(picture.preview(gain))
        if picture.alpha is not None:
            alpha = Picture(picture.alpha).preview()[..., 0]
            backing = Image.new("RGB", image.size, "white")
            image = Image.composite(image, backing, Image.fromarray(alpha))
        size = image.size
        image.thumbnail((KEPT_SIDE, KEPT_SIDE), Image.Resampling.LANCZOS)
        notes = picture.notes + pictures.brightening_notes(gain)
        return Source(name, image.convert("L") if picture.pixels.ndim == 2 else image, size, notes)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.image.tobytes()).hexdigest()[:16]

    def at(self, longest_side: int) -> Array:
        image = self.image.copy()
        image.thumbnail((longest_side, longest_side), Image.Resampling.LANCZOS)
        return np.atleast_3d(np.asarray(image))


@dataclass(eq=False)
class Scene:
    source: Source
    settings: Settings
    smooth: Still | None = None  # the baseline, which the first run brings
    _at_budget: dict[tuple[str | Diagram, int], Diagram] = field(default_factory=dict)

    @cached_property
    def original(self) -> Array:
        return self.source.at(self.settings.working_size)

    @cached_property
    def missing(self) -> Mask:
        settings, shape = self.settings, self.original.shape
        if settings.pattern != "painted":
            return hide(shape, settings.pattern, settings.hidden_share, settings.seed)
        plane = painted(np.zeros(shape[:2], bool), settings.strokes)
        return plane[..., None].repeat(shape[2], axis=2)

    @cached_property
    def observed(self) -> Array:
        """What the solver is given: the hidden values are gone, not merely masked."""
        return np.where(self.missing, 0, self.original)

    @cached_property
    def original_still(self) -> Still:
        return Still(self.original, self.original)

    @cached_property
    def observed_still(self) -> Still:
        return Still(self.observed, self.original)

    @cached_property
    def layout(self) -> Reshape | Recipe:
        if self.settings.layout == "patches":
            return recipe_for(self.missing, self.settings.effort)
        return Reshape.of(self.original.shape, self.settings.shape.strip() or None)

    @property
    def shape(self) -> Shape:
        return self.layout.shape

    @property
    def roles(self) -> tuple[str, ...]:
        return self.layout.roles if isinstance(self.layout, Reshape) else ROLES

    @cached_property
    def observed_count(self) -> int:
        """In the tensor that is fitted: for patches, in an average group."""
        count = int(np.count_nonzero(~self.missing))
        if isinstance(self.layout, Recipe):
            count = round(int(np.prod(self.shape)) * count / self.missing.size)
        return max(count, 1)

    @property
    def unit_of_work(self) -> str:
        return "iteration" if isinstance(self.layout, Reshape) else "group"

    @property
    def obstacle(self) -> str | None:
        if not self.missing.any():
            return "Nothing is hidden yet. Paint on the image, or choose another kind of gap."
        return "Everything is hidden, so there is nothing to fit." if self.missing.all() else None

    def layout_options(self) -> dict[str, Any]:
        settings = self.settings
        if isinstance(self.layout, Reshape):
            own = {"shape": self.shape, "start": settings.start}
        else:
            own = {"effort": settings.effort}
        return {"layout": settings.layout, "seed": settings.seed, **own}

    def options(self) -> dict[str, Any]:
        solver = self.settings.solver_options() if isinstance(self.layout, Reshape) else {}
        return {**self.layout_options(), **solver}

    @cached_property
    def picture_key(self) -> str:
        """Equal for scenes with the same image and gaps."""
        content = hashlib.sha256(self.original.tobytes() + self.missing.tobytes()).hexdigest()
        return f"{content[:24]}-{self.original.shape}"

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for scenes that give the same results."""
        return self.picture_key, tuple(self.options().items())

    def preset(self, kind: str) -> Diagram:
        if isinstance(self.layout, Reshape):
            return self.layout.preset(kind, preset_budget(kind, self.missing))
        return self.layout.diagram(kind)

    @cached_property
    def usual_budget(self) -> int:
        """A size that Tucker has: its steps are the coarsest, so the others come to meet it."""
        tucker = self.preset("tucker")
        if isinstance(self.layout, Reshape):
            tucker = self.layout.preset("tucker", preset_budget("tr", self.missing))
        else:  # A ring as large as the whole core takes twice as long, and is no better.
            sizes = (one.parameter_count(self.shape) for one in (tucker, self.preset("tt")))
            tucker = resized(tucker, self.shape, min(sizes))
        return tucker.parameter_count(self.shape)

    def near_budget(self, source: str | Diagram, budget: int) -> Diagram:
        """A preset or a drawing, at a size just under `budget`."""
        if isinstance(source, Diagram):
            return resized(source, self.shape, budget)
        if isinstance(self.layout, Reshape):
            return resized(self.layout.preset(source, budget), self.shape, budget)
        return resized(self.preset(source), self.shape, budget)

    def at_budget(self, source: str | Diagram, budget: int) -> Diagram:
        if (key := (source, budget)) not in self._at_budget:
            self._at_budget[key] = matched(self.near_budget(source, budget), self.shape, budget)
        found = self._at_budget[key]
        # Diagrams are equal wherever their nodes lie.
        return found if isinstance(source, str) else replace(found, nodes=source.nodes)

    def cost(self, diagram: Diagram) -> Cost:
        """Raises a DiagramError if the diagram cannot be run here."""
        if isinstance(self.layout, Recipe):
            return self.layout.affordable_cost(diagram)
        return affordable_cost(diagram, self.shape, self.observed_count)
