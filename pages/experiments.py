"""The paper's synthetic experiments, computed live."""

from tlals_app.experiments import page
from tlals_app.shell import navigation

workspace = navigation.enter(
    "Experiments",
    "Does the method do what Cai and Li claim? Random 50×50×50 tensors of rank (r, r, r), with "
    "each entry observed with probability p, are completed here and now.",
)
lab = workspace.desk(page.Lab)
page.show_convergence(lab)
page.show_phase_transition(lab)
