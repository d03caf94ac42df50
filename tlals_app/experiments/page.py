"""The Experiments page."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import streamlit as st

from tlals_app.experiments import hidden_diagram
from tlals_app.experiments.phase_map import phase_map
from tlals_app.shell.curves import residual_curves
from tlals_app.shell.fields import field as kept_field
from tlals_app.shell.jobs import Job
from tlals_app.shell.widgets import activity, button, chart, live, notice, small_text
from tlals_app.shell.workspace import Desk, Workspace
from tlals_core import experiments
from tlals_core.experiments import BY_RANK, BY_SHARE, RANKS, SHARES, Recovery
from tlals_core.solver.progress import Callback

CLAIMS, HIDDEN = "The paper's claims", "Find the hidden diagram"


@dataclass(eq=False)
class Lab(Desk):
    jobs: dict[str, Job[None]] = field(default_factory=dict)


def show(workspace: Workspace) -> None:
    chosen = kept_field("experiment", CLAIMS).show(
        st.segmented_control,
        "Experiment",
        options=(CLAIMS, HIDDEN),
        required=True,
        label_visibility="collapsed",
    )
    if chosen == HIDDEN:
        hidden_diagram.show(workspace.desk(hidden_diagram.Hideout))
        return
    small_text(
        "Does the method do what Cai and Li claim? The tensors are random, 50×50×50 and of rank "
        "(r, r, r), and each entry is observed with probability p."
    )
    show_convergence(workspace.desk(Lab))
    show_phase_transition(workspace.desk(Lab))


def show_convergence(lab: Lab) -> None:
    def plots(runs: list[Recovery]) -> None:
        done = {(run.rank, run.share): run for run in runs}
        for column, cases in zip(st.columns(2, gap="medium"), (BY_SHARE, BY_RANK), strict=True):
            found = {f"r = {r}, p = {p}": done[r, p] for r, p in cases if (r, p) in done}
            with column:
                curves = [(name, run.residuals) for name, run in found.items()]
                chart(residual_curves(curves, height=290), f"convergence-{cases}")
                errors = "; ".join(f"{run.error:.0e} at {name}" for name, run in found.items())
                small_text(errors and f"Relative errors on the hidden entries: {errors}.")

    st.markdown(
        "**Convergence.** The claim: the residual falls linearly, and faster when more is "
        "observed (left) or the rank is lower (right)."
    )
    with st.container(horizontal=True):
        _button(
            lab,
            "convergence",
            len({*BY_SHARE, *BY_RANK}),
            lambda callback: experiments.convergence(callback=callback),
        )
    _results(lab, "convergence", plots)


def show_phase_transition(lab: Lab) -> None:
    st.markdown(
        "**Phase transition.** Which ranks can be recovered from how much? A trial succeeds if "
        "its error on the *hidden* entries is below 0.01. The paper asks only for a small residual "
        "on the observed ones, which an overfitted model has too."
    )
    bar = st.container(horizontal=True, vertical_alignment="bottom")
    place = bar.container(width="content")
    trials = kept_field("trials", 2).show(
        bar.number_input, "Trials for each cell", min_value=1, max_value=20, width=170
    )
    with place:
        _button(
            lab,
            "phase transition",
            trials * len(RANKS) * len(SHARES),
            lambda callback: experiments.phase_transition(trials, callback=callback),
        )
    _results(lab, "phase transition", lambda runs: chart(phase_map(runs), "phase"))


def _button(
    lab: Lab, name: str, total: int, begin: Callable[[Callback], Iterator[Recovery]]
) -> None:
    def work(job: Job[None]) -> None:
        job.live = []
        for run in begin(lambda _: job.stop_requested):
            # A run that was cut short is not a failure, so it is not counted.
            if job.stop_requested:
                break
            job.live = [*job.live, run]
            job.fraction = len(job.live) / total

    job = lab.jobs.get(name)
    if job and job.active:
        button("Stop", f"stop-{name}", job.stop, icon=":material/stop:")
    elif button(f"Run {name}", f"run-{name}", icon=":material/play_arrow:", type="primary"):
        lab.jobs[name] = Job(lab.owner, name, work)
        st.rerun()


def _results(lab: Lab, name: str, draw: Callable[[list[Recovery]], None]) -> None:
    def show() -> None:
        runs = (job.live if job else None) or []
        with st.container():
            if job and job.active:
                st.progress(
                    job.fraction or 0.0, activity(job, f"{job.fraction or 0:.0%} of the runs done…")
                )
            elif job and job.error:
                notice("error", job.error)
        draw(runs)

    job = lab.jobs.get(name)
    live([job], show)
