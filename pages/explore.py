"""Hide part of an image, draw a diagram, and see how well the image comes back."""

from tlals_app.shell import navigation
from tlals_app.study import explore_page, sidebar
from tlals_app.study.state import Study

workspace = navigation.enter(
    "Explore", "Hide part of an image, draw a tensor network, and see how well it fills the gaps."
)
study = workspace.desk(Study)
if scene := sidebar.choose_scene(study):
    explore_page.show(study, scene)
