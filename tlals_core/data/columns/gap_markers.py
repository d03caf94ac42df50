"""Keeping likely gap markers out of a fit, column by column."""

from dataclasses import replace

import numpy as np

from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.kinds import MEASURED
from tlals_core.fitting.markers import Suspect, suspects_in
from tlals_core.support.arrays import Mask


def without_markers(fields: list[Field], unread: Mask) -> tuple[list[Field], Mask, list[Suspect]]:
    """A value that is glaring in one column is left out wherever it is suspect."""
    found = [
        (place, suspect)
        for place, field in enumerate(fields)
        if field.kind in (None, *MEASURED) and field.kind != "category"
        for suspect in suspects_in(field.known, field.name)
    ]
    suspects = [suspect for _, suspect in found]
    glaring = {float(suspect.value) for suspect in suspects if suspect.is_glaring}
    if not glaring:
        return fields, unread, suspects
    clean, left_out = list(fields), unread.copy()
    for place, suspect in found:
        if float(suspect.value) in glaring:
            is_marker = clean[place].values == suspect.value
            values = np.where(is_marker, np.nan, clean[place].values)
            clean[place] = replace(clean[place], values=values)
            left_out.reshape(-1, len(clean))[:, place] |= is_marker
    return (fields, unread, suspects) if left_out.all() else (clean, left_out, suspects)
