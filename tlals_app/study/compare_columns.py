"""The upper half of Compare: the finding, and a column for each diagram."""

import html
from collections.abc import Sequence
from functools import partial

import numpy as np
import streamlit as st

from tlals_app.shell import components, editor, pictures
from tlals_app.shell.widgets import activity, button, decibels, notice, similarity, small_text
from tlals_app.study import findings, studio
from tlals_app.study.comparison import Column, Verdict
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.scene import Scene
from tlals_app.study.state import Study

VIEWS = ("Results", "Error maps", "Original")
PER_ROW = 5
_BLANK = (
    '<div style="aspect-ratio: 22 / 15; display: grid; place-content: center; opacity: 0.7; '
    'font-size: 0.875rem; text-align: center; padding: 0 0.5rem">{}</div>'
)


def show(
    study: Study, fitted: Sequence[Column], baseline: Column, budget: int | None, view: str
) -> None:
    scene, columns = baseline.scene, [*fitted, baseline]
    verdict = Verdict.of(scene, fitted)
    verdict = study.verdict = study.verdict if study.verdict == verdict else verdict
    notice("info", _finding(fitted, baseline, verdict, budget))
    with st.container():
        _out_of_reach(fitted, budget)
        images = _images(scene, columns, view)
    grid = st.container(key="columns")
    rows = [grid.columns(PER_ROW, gap="small") for _ in range(len(columns) // PER_ROW + 1)]
    places = (place.container(gap="xxsmall") for row in rows for place in row)
    with next(places):
        _reference(scene, verdict)
    for column, image, place in zip(columns, images, places, strict=False):
        with place:
            _column(study, column, image, verdict)
            _status(column, verdict)
            _budget_note(column, budget)


def _finding(
    fitted: Sequence[Column], baseline: Column, verdict: Verdict, budget: int | None
) -> str:
    done = [(column, scored) for column in fitted if (scored := column.scored)]
    if any(column.run and column.run.job.active for column in (*fitted, baseline)):
        return f"Comparing: {len(done)} of {len(fitted)} diagrams have finished."
    entries = [
        findings.Entry(column.title, scored.psnr, column.parameters, verdict.share_won(scored) or 0)
        for column, scored in done
        if not scored.was_stopped
    ]
    if not entries:
        return "Press Run to fit each diagram to the same gaps."
    levels = {"the smooth fill": smooth.psnr} if (smooth := baseline.scene.smooth) else {}
    if baseline.scored:
        levels["biharmonic interpolation"] = baseline.scored.psnr
    is_equal = not any(column.misses(budget) for column, _ in done)
    text = findings.sentence(entries, levels, budget if is_equal else None)
    return text if len(entries) == len(fitted) else f"Of those that have finished: {text}"


def _images(scene: Scene, columns: Sequence[Column], view: str) -> list[bytes]:
    stills = [column.still for column in columns]
    if view == "Original":
        return [scene.original_still.png] * len(columns)
    if view == "Results":
        return [(still or scene.observed_still).png for still in stills]
    errors = [pictures.errors(scene.original, s.image) if s else None for s in stills]
    top = max([1.0, *(np.ceil(np.percentile(e, 99.5)) for e in errors if e is not None)])
    ramp = (
        f"display: inline-block; width: 160px; height: 10px; background: {pictures.heat_gradient()}"
    )
    st.html(f'Mean absolute error, on one scale: 0 <span style="{ramp}"></span> {top:.0f} of 255')
    return [
        scene.observed_still.png if e is None else pictures.png(pictures.heat_map(e, top))
        for e in errors
    ]


def _reference(scene: Scene, verdict: Verdict) -> None:
    title("Which is best where")
    if verdict.map_png:
        _loupe("map", verdict.map_png, "Which is best where", verdict, magnified=False)
    else:
        st.html(_BLANK.format("A map appears here once two diagrams have run"))
    _loupe("original", scene.original_still.png, "Original", verdict)
    st.html("<strong>Original</strong>")
    small_text("Drag the frame to move it.\nGrey on the map is a tie.")


def title(text: str, colour: str | None = None) -> None:
    style = (
        "font-weight: 600; line-height: 2.5rem; white-space: nowrap; overflow: hidden; "
        "text-overflow: ellipsis"
    )
    swatch, text = f'<span style="color: {colour}">■</span> ' if colour else "", html.escape(text)
    st.html(f'<div title="{text}" style="{style}">{swatch}<span>{text}</span></div>')


def _loupe(
    key: str,
    image: bytes,
    label: str,
    verdict: Verdict,
    magnified: bool = True,
    is_changing: bool = False,
) -> None:
    height, width = verdict.scene.original.shape[:2]
    data = {
        "id": f"loupe-{verdict.scene.picture_key}",
        "url": components.image_url(image, f"loupe-{key}", is_changing),
        "width": width,
        "height": height,
        "label": label,
        "box": verdict.crop,
        "magnified": magnified,
    }
    components.loupe(f"loupe-{key}", data)


def _column(study: Study, column: Column, image: bytes, verdict: Verdict) -> None:
    drawn, run = column.drawn, column.run
    key = drawn.drawing.id if drawn else "baseline"
    with st.container(horizontal=True, vertical_alignment="center", gap=None, wrap=False):
        title(column.title, column.colour if drawn else None)
        if drawn:
            _column_buttons(study, drawn)
    if drawn and column.sheet:
        usage = studio.usage(drawn, column.sheet, column.scene)
        data = editor.picture_data(column.sheet.diagram, column.scene, usage)
        components.thumbnail(f"diagram-{key}", data)
    else:
        st.html(_BLANK.format("No tensor model: scikit-image's interpolation"))
    is_changing = bool(column.still and run and run.job.active)
    _loupe(key, image, column.title, verdict, is_changing=is_changing)


def _column_buttons(study: Study, drawn: DrawnDiagram) -> None:
    def remove() -> None:
        drawn.stop()
        study.compared.remove(drawn)

    key, is_last = drawn.drawing.id, len(study.compared) == 1
    button("Edit", f"edit-{key}", partial(study.edit, drawn), type="tertiary", width=30)
    button("Remove", f"remove-{key}", remove, type="tertiary", disabled=is_last, width=48)


def _status(column: Column, verdict: Verdict) -> None:
    run = column.run if column.still or column.current else None
    size = [f"{column.parameters:,} parameters"] if column.diagram else []
    if column.sheet and column.sheet.problem:
        notice("warning", column.sheet.problem)
    elif run and run.job.error:
        notice("error", run.job.error)
    elif run and run.job.active:
        small_text("Waiting…" if run.job.began is None else activity(run.job, "Running…"))
    elif run and (scored := run.job.result):
        badge = "" if column.current else " :orange-badge[out of date]"
        st.markdown(f"**{decibels(scored.psnr)}** · SSIM {similarity(scored.ssim)}{badge}")
        if run.diagram and not column.current:
            size = [f"{run.diagram.parameter_count(run.scene.shape):,} parameters"]
        details = [" · ".join([*size, f"{scored.seconds:.1f} s"])]
        if column.current and scored.fit and scored.fit.parameter_count != column.parameters:
            details.append(f"{scored.fit.parameter_count:,} after truncation")
        if (share := verdict.share_won(scored)) is not None:
            details.append(f"Best on {share:.0%} of the picture")
        if not column.drawn and (smooth := column.scene.smooth):
            details.append(f"The smooth fill: {decibels(smooth.psnr)}")
        small_text("\n".join(details + ["Stopped early"] * scored.was_stopped))
    else:
        small_text("\n".join(["Not run yet", *size]))


def _out_of_reach(fitted: Sequence[Column], budget: int | None) -> None:
    missed = [c for c in fitted if c.drawn and c.drawn.follows_budget and c.misses(budget)]
    if missed:
        names = " and ".join(column.title for column in missed)
        sizes = " and ".join(f"{column.parameters:,}" for column in missed)
        notice("warning", f"{names} cannot reach {budget:,} parameters. Nearest found: {sizes}.")


def _budget_note(column: Column, budget: int | None) -> None:
    if column.drawn and column.misses(budget) and not column.drawn.follows_budget:
        notice("warning", f"It keeps its own sizes, so it is off the budget of {budget:,}.")
        button("Fit to the budget", f"fit-{column.drawn.drawing.id}", column.drawn.follow_budget)
