"""The photo that the Repair page opens with."""

from dataclasses import replace
from functools import cache

from tlals_app.paths import WORN_SAMPLE, WORN_SAMPLE_MASK, sample_path
from tlals_app.repair.marks import Search
from tlals_app.repair.mending import Mending
from tlals_core.imaging.damage.finding import Evidence
from tlals_core.imaging.files import Picture, read_image

_NOTE = "Find damage has marked its dust and cracks, and a mask file marks the torn patch."


def sample() -> Mending:
    picture, search = _searched()
    mending = Mending("Worn sample", picture)
    mending.read_mask("The torn patch", sample_path(WORN_SAMPLE_MASK).read_bytes())
    mending.marks = replace(mending.marks, search=search)
    return mending


@cache
def _searched() -> tuple[Picture, Search]:
    picture = replace(read_image(sample_path(WORN_SAMPLE)), notes=(_NOTE,))
    return picture, Search((Evidence.in_picture(picture),))
