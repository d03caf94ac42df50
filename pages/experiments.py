"""The paper's synthetic experiments, and a search for a hidden diagram, computed live."""

from tlals_app.experiments import page
from tlals_app.shell import navigation

workspace = navigation.enter("Experiments", "Tensors whose truth is known, completed here and now.")
page.show(workspace)
