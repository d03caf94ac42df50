"""The Explore page: the diagram on the left, and what it does on the right."""

from pathlib import PurePath
from typing import Any

import streamlit as st

from tlals_app.shell import components, editor, search
from tlals_app.shell.curves import COLOURS
from tlals_app.shell.drawing import Sheet
from tlals_app.shell.file_names import file_stem
from tlals_app.shell.widgets import (
    activity,
    button,
    decibels,
    download,
    live,
    notice,
    similarity,
    small_text,
)
from tlals_app.study import figures, script, sidebar, studio
from tlals_app.study.findings import against_baseline
from tlals_app.study.frames import Film, Still
from tlals_app.study.runs import SMOOTH, Run, Scored
from tlals_app.study.scene import Scene
from tlals_app.study.state import Study
from tlals_core import StopReason
from tlals_core.imaging.metrics import psnr
from tlals_core.support.arrays import shape_text

_FIGURES = {
    "PSNR": "Closeness to the original, with the observed values kept. Higher is better.",
    "Baseline": "PSNR of the smooth fill: interpolation that links the colours, with no tensors.",
    "Model alone": "PSNR of the tensor model everywhere, in place of the observed values too.",
    "SSIM": "Structural similarity to the original; 1 is identical.",
    "Parameters": "Numbers in the fitted model; with patches, in each group's.",
    "Time": None,
}
_OTHER_LAYOUT = {
    "reshape": (
        "patches",
        "Run on patches, for the best picture",
        "Fits this diagram to many groups of similar patches, sized or adapted to suit them.",
    ),
    "patches": ("reshape", "Run on the whole image", "Goes back to the paper's reshape layout."),
}


def show(study: Study, scene: Scene) -> None:
    drawn = study.explored
    studio.collect_suggestion(drawn, scene)
    sheet = drawn.drawing.sheet(scene)
    if study.is_run_wanted:
        study.is_run_wanted = False
        if not (scene.obstacle or sheet.problem):
            drawn.run = Run(scene, sheet.diagram, Film()).start(study.owner, "explore")
    run = drawn.run
    _controls(study, scene, sheet)
    drawing, result = st.columns([53, 47], gap="medium")
    # Whichever began last, the search or the run, has the place beside the editor.
    found = drawn.search
    is_search_first = found and not (run and run.made > found.made)
    with result:
        if found and is_search_first:
            search.show(found, sheet.diagram)
        else:
            live([run.job] if run else [], lambda: _replay(run, scene, sheet))
    with drawing:
        studio.show(study, drawn, sheet, scene)
    _figures(run)
    with st.container():
        _remarks(study, run)
        if found and not is_search_first:
            search.show(found, sheet.diagram, "220px")
        elif found and run:
            live([run.job], lambda: None)  # the page must still hear when it ends
    editor.loader(drawn.drawing, scene)


def _controls(study: Study, scene: Scene, sheet: Sheet) -> None:
    run, obstacle = study.explored.run, scene.obstacle or sheet.problem
    layout, label, help_text = _OTHER_LAYOUT[scene.settings.layout]

    def start() -> None:
        study.is_run_wanted, study.other_layout = True, None

    def start_in_the_other_layout() -> None:
        sidebar.switch_layout(layout)
        start()
        if run:
            run.job.stop()
            if run.job.result and run.matches(scene, sheet.diagram):
                study.other_layout = scene.settings.layout, run.job.result.psnr

    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="bar"):
        if run and run.job.active:
            button("Stop", "explore-stop", run.job.stop, icon=":material/stop:", width=110)
        else:
            look = {"icon": ":material/play_arrow:", "type": "primary", "width": 110}
            button("Run", "explore-run", start, disabled=bool(obstacle), **look)
        look = {"icon": ":material/grid_view:", "help": help_text}
        button(label, f"run-{layout}", start_in_the_other_layout, disabled=bool(obstacle), **look)
        result = run.job.result if run else None
        download(
            "Download PNG",
            result.still.png if result else b"",
            f"{file_stem(PurePath((run.scene if run else scene).source.name).stem)}-recovered.png",
            "image/png",
        )
        if result and run:
            download("Script", script.repeating([run]), "repeat.py", "text/x-python", script.HELP)
        if obstacle:
            notice("warning", obstacle)
        elif run and run.job.error:
            notice("error", run.job.error)
        elif run and not run.matches(scene, sheet.diagram):
            notice("warning", "This result is for earlier settings. Run again to update it.")


def _replay(run: Run | None, scene: Scene, sheet: Sheet) -> None:
    if run and run.job.active:
        state = activity(run.job, "Running…")
    elif run and run.scene.picture_key != scene.picture_key:
        # A new image or mask is shown at once. The result comes back with its own.
        run, state = None, "Press Run to fill the gaps"
    elif run and run.job.result:
        state = "" if run.matches(scene, sheet.diagram) else "out of date"
    else:
        state = "Press Run to fill the gaps"
    scene, film = (run.scene, run.film) if run else (scene, Film())
    frames = film.frames
    lines = [figures.line("Fitted values", COLOURS[0], film.residuals)]
    if film.held_out_errors:
        lines.append(figures.line("Held-back values", COLOURS[1], film.held_out_errors, True))
    share = f"{1 - scene.missing.mean():.0%}"
    smooth = scene.smooth
    height, width = scene.original.shape[:2]
    data = {
        "run": run.id if run else None,
        "state": state,
        "width": width,
        "height": height,
        "frames": [
            _picture(frame, f"frame-{frame.iteration}") | {"iteration": frame.iteration}
            for frame in frames
        ],
        "kept": film.kept,
        "others": [
            _other("Original", "Original", scene.original_still),
            _other("Observed", f"Observed, {share}", scene.observed_still),
            _other(SMOOTH, f"Baseline {decibels(smooth.psnr)}" if smooth else "Baseline", smooth),
        ],
        "placeholder": 1,
        "plot": figures.residuals(lines, "clamp(140px, 20vh, 260px)"),
    }
    components.replay("replay", data)


def _other(label: str, caption: str, still: Still | None) -> dict[str, Any]:
    picture = _picture(still, label) if still else {}
    return (
        picture | {"label": label, "caption": caption} | ({} if label == SMOOTH else {"score": ""})
    )


def _picture(still: Still, place: str) -> dict[str, Any]:
    return {"url": components.image_url(still.png, place), "score": decibels(still.psnr)}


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
        decibels(psnr(scene.original, scored.fit.start)),
        decibels(psnr(scene.original, scored.fit.model_image)),
        similarity(scored.ssim),
        f"{scored.fit.parameter_count:,}",
        f"{scored.seconds:.1f} s",
    ]


def _remarks(study: Study, run: Run | None) -> None:
    if not (run and (scored := run.job.result) and (fit := scored.fit)):
        return
    remarks = [against_baseline(scored.psnr, psnr(run.scene.original, fit.start))]
    if study.other_layout:
        layout, score = study.other_layout
        remarks.append(f"In the {layout} layout this diagram scored {decibels(score)}.")
    if fit.stop_reason is StopReason.HELD_OUT:
        remarks.append(f"Iteration {run.film.kept} is kept: it best predicts the held-back values.")
    else:
        remarks.append(fit.message)
    if run.scene.settings.layout == "patches" and fit.residuals != sorted(fit.residuals)[::-1]:
        remarks.append("Each matches new groups, so the residual need not fall every time.")
    small_text(" ".join(remarks))
    ranks = f"Ranks {shape_text(fit.ranks)}, of a {shape_text(fit.shape)} tensor."
    small_text(" ".join([ranks, *fit.notes]))
