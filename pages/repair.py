"""Mend a damaged photo that has no original."""

from tlals_app.repair import page
from tlals_app.repair.state import RepairState
from tlals_app.shell import navigation

workspace = navigation.enter(
    "Repair",
    "Mend a photo or a clip at full size. The method continues nearby structure and "
    "texture; it does not invent objects.",
)
page.show(workspace.desk(RepairState))
