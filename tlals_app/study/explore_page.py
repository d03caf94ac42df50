"""The Explore page."""

from pathlib import PurePath

import streamlit as st

from tlals_app.shell import components, pictures
from tlals_app.shell.curves import residual_curves
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.widgets import (
    activity,
    button,
    chart,
    decibels,
    download,
    live,
    notice,
    similarity,
    small_text,
)
from tlals_app.study import studio
from tlals_app.study.runs import Run, Scored
from tlals_app.study.scene import Scene
from tlals_app.study.state import Study
from tlals_core.imaging.metrics import psnr
from tlals_core.support.arrays import shape_text

_FIGURES = {
    "PSNR": "Closeness to the original, with the observed values kept. Higher is better.",
    "Model alone": "PSNR of the tensor model everywhere, in place of the observed values too.",
    "Smooth start": "PSNR of our own smooth fill, which links the colours, with no tensor model.",
    "SSIM": "Structural similarity to the original; 1 is identical.",
    "Parameters": "Numbers in the fitted model; with patches, in each group's.",
    "Time": None,
}


def show(study: Study, scene: Scene) -> None:
    bench = study.explored
    studio.collect_suggestion(bench, scene)
    sheet = bench.drawing.sheet(scene)
    run = bench.run
    _controls(study, scene, sheet)
    jobs = [run.job] if run else []
    original, observed, recovered = st.columns(3)
    with original:
        st.markdown("**Original**")
        components.viewer("original", scene.original, scene.original, "Original", "explore")
    with observed:
        st.markdown(f"**Observed** ({1 - scene.missing.mean():.0%} of the values)")
        components.viewer("observed", scene.observed, scene.original, "Observed", "explore")
    with recovered:
        live(jobs, lambda: _recovered(run, scene, sheet))
    _figures(run)
    drawing, curve = st.columns([3, 2], gap="medium")
    with drawing:
        studio.show(study, bench, sheet, scene)
    with curve:
        if run:
            run.wait_for_first_point()
        live(jobs, lambda: _curve(run))
        _remarks(run, scene)


def _controls(study: Study, scene: Scene, sheet: Sheet) -> None:
    bench = study.explored
    run, obstacle = bench.run, scene.obstacle or sheet.problem
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="bar"):
        if run and run.job.active:
            button("Stop", "stop", run.job.stop, icon=":material/stop:", width=110)
        elif button(
            "Run",
            "explore-run",
            icon=":material/play_arrow:",
            type="primary",
            disabled=bool(obstacle),
            width=110,
        ):
            bench.run = Run(scene, sheet.diagram).start(study.owner, "explore")
            st.rerun()
        result = run.job.result if run else None
        download(
            "Download PNG",
            pictures.png(result.image) if result else b"",
            f"{file_stem(PurePath((run.scene if run else scene).source.name).stem)}-recovered.png",
            "image/png",
        )
        if obstacle:
            notice("warning", obstacle)
        elif run and run.job.error:
            notice("error", run.job.error)
        elif run and not run.matches(scene, sheet.diagram):
            notice("warning", "This result is for earlier settings. Run again to update it.")


def _recovered(run: Run | None, scene: Scene, sheet: Sheet) -> None:
    if run is None:
        state = "(press Run)"
    elif run.job.active:
        state = f"({activity(run.job, f'Running: iteration {len(run.residuals) + 1}…')})"
    else:
        state = "" if run.matches(scene, sheet.diagram) else ":orange-badge[out of date]"
    st.markdown(f"**Recovered** {state}")
    like = (run.scene if run else scene).original
    image, is_changing = (run.image, run.job.active) if run else (None, False)
    components.viewer("recovered", image, like, "Recovered", "explore", is_changing)


def _figures(run: Run | None) -> None:
    values = _values(run.scene, run.job.result) if run and run.job.result else ["–"] * len(_FIGURES)
    for column, (label, help_text), value in zip(
        st.columns(len(_FIGURES)), _FIGURES.items(), values, strict=True
    ):
        column.metric(label, value, help=help_text)


def _values(scene: Scene, scored: Scored) -> list[str]:
    assert scored.fit
    return [
        decibels(scored.psnr),
        decibels(psnr(scene.original, scored.fit.model_image)),
        decibels(psnr(scene.original, scored.fit.start)),
        similarity(scored.ssim),
        f"{scored.fit.parameter_count:,}",
        f"{scored.seconds:.1f} s",
    ]


def _curve(run: Run | None) -> None:
    curves = [("Fitted values", run.curve if run else [])]
    if run and run.held_out_errors:
        curves.append(("Held-back values", list(run.held_out_errors)))
    chart(residual_curves(curves, height=400), "residuals")


def _remarks(run: Run | None, scene: Scene) -> None:
    if not (run and (scored := run.job.result) and (fit := scored.fit)):
        return
    small_text(f"Ranks {shape_text(fit.ranks)}, of a {shape_text(fit.shape)} tensor. {fit.message}")
    for note in fit.notes:
        notice("warning", note)
    if run.scene.settings.layout == "patches":
        small_text("Each iteration matches new groups, so the residual need not fall every time.")
    elif scene.settings.layout == "reshape" and psnr(run.scene.original, fit.start) > scored.psnr:
        notice(
            "info",
            "The reshape layout squeezes the whole image into one small network, so it scores "
            "below the smooth fill. It is for studying diagrams: to watch one find the image "
            "unaided, set Start to the paper's. For the best picture, set Layout to Patches.",
        )
