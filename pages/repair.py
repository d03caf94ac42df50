"""Mend a damaged photo that has no original."""

from tlals_app import navigation
from tlals_app.views import repair

workspace = navigation.enter(
    "Repair",
    "Mark the damage and mend it at full size. The method continues nearby structure and "
    "texture; it does not invent objects.",
)
repair.show(workspace)
