"""Several diagrams on one image and one mask."""

from tlals_app.shell import navigation
from tlals_app.study import compare_page, sidebar
from tlals_app.study.state import Study

workspace = navigation.enter("Compare", "Which diagram is best on this image and this mask?")
study = workspace.desk(Study)
if scene := sidebar.choose_scene(study):
    compare_page.show(study, scene)
