"""Hide part of an image, draw a diagram, and see how well the image comes back."""

from tlals_app import navigation
from tlals_app.views import explore, sidebar

workspace = navigation.enter(
    "Explore", "Hide part of an image, draw a tensor network, and see how well it fills the gaps."
)
if scene := sidebar.choose_scene(workspace):
    explore.show(workspace, scene)
