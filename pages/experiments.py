"""The paper's synthetic experiments, computed live."""

from tlals_app import navigation
from tlals_app.views import experiments

workspace = navigation.enter(
    "Experiments",
    "Does the method do what Cai and Li claim? Random 50×50×50 tensors of rank (r, r, r), with "
    "each entry observed with probability p, are completed here and now.",
)
experiments.show_convergence(workspace)
experiments.show_phase_transition(workspace)
