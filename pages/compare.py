"""Several diagrams on one image and one mask."""

from tlals_app import navigation
from tlals_app.views import compare, sidebar

workspace = navigation.enter("Compare", "Which diagram is best on this image and this mask?")
if scene := sidebar.choose_scene(workspace):
    compare.show(workspace, scene)
