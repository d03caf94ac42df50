"""What a fit arrives at."""

from dataclasses import dataclass

import numpy as np

from tlals_core.fitting.units import Units
from tlals_core.network.building import in_full, times
from tlals_core.network.model import Model
from tlals_core.solver.parts.partitioned import Part
from tlals_core.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """A network, or a value for every entry, in standard `units` of its own."""

    content: Model | Array
    units: Units
    method: str = "network"

    def on(self, part: Part) -> Array:
        """In the data's units."""
        return self.units.restored(part.predicted(self.content), part.at)

    def in_units(self, units: Units, part: Part) -> Array:
        return units.standard(self.on(part), part.at)

    def model(self, *, may_grow: bool) -> Model:
        """In the data's units. Only full ranks can hold a fill that no network made."""
        if isinstance(self.content, Model):
            return self.units.restored_model(self.content, may_grow=may_grow)
        at, size = np.ix_(*map(np.arange, self.content.shape)), self.units.size
        return times(in_full(self.units.restored(self.content, at) / size), size)
