"""The image, mask and layout settings of Explore and Compare."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

from tlals_app.paths import SAMPLES, sample_path
from tlals_app.shell import components, pictures
from tlals_app.shell.fields import Field, field
from tlals_app.shell.strokes import Stroke
from tlals_app.shell.widgets import IMAGE_HELP, notice, small_text, upload
from tlals_app.study.scene import Scene, Source
from tlals_app.study.settings import CHOICES, RANGES, UPLOAD, Settings
from tlals_app.study.state import Study
from tlals_core import InputError
from tlals_core.imaging.files import read_image
from tlals_core.imaging.reshape import Reshape
from tlals_core.support.arrays import shape_text

_NAMES = [setting.name for setting in fields(Settings) if setting.name != "strokes"]
_LABELS = {
    "entries": "Single channel values",
    "pixels": "Whole pixels",
    "painted": "What I paint",
    "paper": "The paper's",
    "smooth": "Smooth fill",
    "lsqr": "LSQR",
}
_HELP = {
    "working_size": "The longest side, in pixels. The Repair page works at full size.",
    "seed": "Draws the gaps and the solver's start.",
    "layout": "Reshape makes one tensor of the whole image, as the paper does: the place to study "
    "diagrams. Patches fits the diagram to many groups of similar patches, and recovers better.",
    "shape": "Sizes that multiply to the rows, then to the columns, then the channels; coarse "
    "before fine. A little more than the image is fine. Leave empty for the proposed shape.",
    "effort": "Time against quality.",
    "start": "The paper starts from zeros in the gaps, so you watch the network find the image by "
    "itself. A smooth fill often scores higher, and leaves the iterations little to do.",
    "kappa": "Directions this many times weaker than a mode's strongest are dropped.",
    "ridge": "Shrinks weak directions, against overfitting. 0 is plain least squares.",
    "holdout_percent": "Observed values kept out of the fit, to tell when to stop.",
    "max_iterations": "The run ends here at the latest.",
    "factor_solve": "Exactly by rows, on a sample of each row's equations, or matrix-free.",
}


def choose_scene(study: Study) -> Scene | None:
    if _field("image").read() == UPLOAD and UPLOAD not in study.sources:
        _field("image").assign(Settings().image)
    entered = {name: _field(name).read() for name in _NAMES}
    settings = Settings(**entered, strokes=study.strokes)
    source = _source(study, settings.image)
    scene = study.scene
    if scene is None or (scene.source, scene.settings) != (source, settings):
        last, scene = scene, Scene(source, settings)
        if last and last.smooth and last.picture_key == scene.picture_key:
            scene.smooth = last.smooth
        study.scene = scene
    with st.sidebar:
        _image_settings(study, scene)
        _gap_settings(settings)
        _layout_settings(scene)
    try:
        scene.layout  # noqa: B018  (a typed shape may not fit)
    except InputError as error:
        notice("error", f"{error} Correct the tensor shape in the sidebar, or clear it.")
        return None
    if settings.pattern == "painted":
        _painter(study, scene)
    return scene


def apply_settings(study: Study, settings: Settings) -> None:
    for name in _NAMES:
        _field(name).assign(getattr(settings, name))
    study.strokes = settings.strokes


def switch_layout(layout: str) -> None:
    _field("layout").assign(layout)


def _field(name: str) -> Field:
    return field(f"setting-{name}", getattr(Settings(), name))


def _source(study: Study, name: str) -> Source:
    if name not in study.sources:
        study.sources[name] = Source.of(name, read_image(sample_path(SAMPLES[name])))
    return study.sources[name]


def _setting(widget: Callable[..., Any], label: str, name: str, **options: Any) -> None:
    if name in CHOICES:
        options = {"options": CHOICES[name], "format_func": _label} | options
    elif name in RANGES:
        options["min_value"], options["max_value"] = RANGES[name]
    _field(name).show(widget, label, help=_HELP.get(name), **options)


def _label(choice: str) -> str:
    return _LABELS.get(choice, choice.capitalize())


def _image_settings(study: Study, scene: Scene) -> None:
    def take(name: str, content: bytes) -> None:
        study.sources[UPLOAD] = source = Source.of(name, read_image(content))
        _field("image").assign(UPLOAD)
        # A typed shape was for the last image, unless a settings file asked for this one.
        if study.expected_image is None or study.expected_image[1] != source.digest:
            clear_shape()

    def clear_shape() -> None:
        _field("shape").assign("")

    names = [name for name in CHOICES["image"] if name != UPLOAD or name in study.sources]
    _setting(st.selectbox, "Image", "image", options=names, on_change=clear_shape)
    upload("Or upload your own", "image-upload", take, help=IMAGE_HELP)
    source, (height, width) = scene.source, scene.original.shape[:2]
    if (width, height) == source.full_size:
        small_text(f"{source.name}: {width} wide, {height} high.")
    else:
        full = shape_text(source.full_size)
        small_text(f"{source.name}: reduced from {full} to a working size of {width}×{height}.")
    if max(source.full_size) > Settings().working_size or (width, height) != source.full_size:
        _setting(st.slider, "Working size", "working_size", step=32, on_change=clear_shape)
    for note in source.notes:
        small_text(note)


def _gap_settings(settings: Settings) -> None:
    _setting(st.selectbox, "Hide", "pattern")
    if settings.is_scattered:
        _setting(st.slider, "Share observed", "observed_percent", format="%d%%")
    elif settings.pattern != "painted":
        _setting(st.slider, "Share hidden", "hidden_percent", format="%d%%")
    _setting(st.number_input, "Seed", "seed")


def _layout_settings(scene: Scene) -> None:
    _setting(st.segmented_control, "Layout", "layout", required=True)
    if scene.settings.layout == "patches":
        _setting(st.segmented_control, "Effort", "effort", required=True)
        small_text(f"Each group is a {shape_text(scene.shape)} tensor.")
        return
    proposed = "x".join(map(str, Reshape.of(scene.original.shape).shape))
    _setting(st.text_input, "Tensor shape", "shape", placeholder=proposed)
    _setting(st.segmented_control, "Start", "start", required=True)
    with st.expander("Solver settings"):
        _setting(st.number_input, "Kappa", "kappa", format="%g", step=10.0)
        _setting(st.slider, "Ridge", "ridge", step=0.25)
        _setting(st.slider, "Held back", "holdout_percent", format="%d%%")
        _setting(st.number_input, "Most iterations", "max_iterations")
        _setting(st.selectbox, "Factor solve", "factor_solve")


def _painter(study: Study, scene: Scene) -> None:
    def keep(strokes: tuple[Stroke, ...]) -> None:
        study.strokes = strokes

    height, width = scene.original.shape[:2]
    data = {
        "url": components.image_url(pictures.png(scene.original), "painter"),
        "width": width,
        "height": height,
        "canvasHeight": "280px",
    }
    with st.expander("Paint what to hide", expanded=True):
        components.brush(f"painter-{width}x{height}", data, study.strokes, keep)
