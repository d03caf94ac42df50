import json
import tomllib

import numpy as np
import pytest
from hypothesis import given

from tlals_app.paths import ROOT, sample_path
from tlals_app.repair.mending import Mending
from tlals_app.shell.drawing import Drawing
from tlals_app.shell.placement import placed
from tlals_app.shell.strokes import Stroke, painted
from tlals_app.study.drawn_diagram import DrawnDiagram
from tlals_app.study.scene import Scene, Source
from tlals_app.study.settings import Saved, Settings
from tlals_core import Diagram, InputError
from tlals_core.diagram import PRESETS
from tlals_core.diagram.budget import meets
from tlals_core.imaging.files import Picture, read_image

from networks import diagrams_and_shapes

SOURCE = Source.of("Coffee", read_image(sample_path("coffee.png")))
VERSION_1 = {
    "format": "tlals-settings",
    "version": 1,
    "image_name": "me.jpg",
    "image_digest": "0123456789abcdef",
    "settings": {
        "image": "Your upload", "working_size": 128, "pattern": "painted", "observed_percent": 30,
        "hidden_percent": 5, "seed": 3, "layout": "patches", "shape": "8x8x3", "effort": "best",
        "kappa": 50.0, "ridge": 0.5, "holdout_percent": 0, "max_iterations": 9,
        "factor_solve": "lsqr", "start": "paper",
        "strokes": [{"erase": False, "radius": 0.01, "points": [[0.1, 0.2]]}],
    },
    "diagrams": [json.loads(Diagram.preset("tt", (2, 3), 2).to_json())],
}  # fmt: skip


def test_version_1_of_the_settings_opens_whole():
    saved = Saved.from_json(json.dumps(VERSION_1))
    assert saved.settings.strokes == (Stroke(False, 0.01, ((0.1, 0.2),)),)
    assert json.loads(saved.to_json()) == VERSION_1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade"),
        ({"diagrams": []}, "number of diagrams"),
        ({"settings": {"seed": -1}}, "seed must be"),
        ({"settings": {"layout": "tiles"}}, "layout must be"),
        ({"settings": {"shape": "\ud800"}}, "shape must be"),
        ({"settings": {"sead": 1}}, "sead"),
        ({"settings": {"strokes": [{}]}}, "stroke needs"),
    ],
)
def test_bad_settings_name_their_fault(change, message):
    with pytest.raises(InputError, match=message):
        Saved.from_json(json.dumps(VERSION_1 | change))


@pytest.mark.parametrize(
    ("layout", "budget"), [("reshape", 9000), ("reshape", 25_000), ("patches", 2000)]
)
def test_an_equal_budget_sizes_the_presets_alike(layout, budget):
    scene = Scene(SOURCE, Settings(layout=layout))
    for kind in PRESETS:
        count = scene.at_budget(kind, budget).parameter_count(scene.shape)
        assert count == pytest.approx(budget, rel=0.01), kind


def test_an_edit_keeps_its_sizes_until_it_is_fitted_to_the_budget():
    scene, drawn = Scene(SOURCE, Settings()), DrawnDiagram(Drawing("tt"))
    edited = Diagram.preset("tr", (8, 3, 8, 3, 3), 5)
    drawn.drawing.set(edited, scene)
    assert drawn.sheet(scene, 9000).diagram == edited
    drawn.follow_budget()
    fitted = drawn.sheet(scene, 9000).diagram
    assert (fitted.kind, meets(fitted, scene.shape, 9000)) == ("TR", True)


@pytest.mark.parametrize("kind", PRESETS)
def test_a_drawing_keeps_its_kind_in_the_other_layout(kind):
    whole, patches = (Scene(SOURCE, Settings(layout=name)) for name in ("reshape", "patches"))
    for drawn_for, shown_for in ((whole, patches), (patches, whole)):
        sheet = Drawing(drawn_for.preset(kind), drawn_for.roles).sheet(shown_for)
        assert (sheet.diagram.kind, sheet.problem) == (PRESETS[kind], None)


def test_only_settings_that_matter_make_a_result_stale():
    keys = [
        Scene(SOURCE, Settings(**one)).key
        for one in ({}, {"effort": "best"}, {"seed": 1}, {"ridge": 0.0})
    ]
    assert [key == keys[0] for key in keys] == [True, True, False, False]


@given(diagrams_and_shapes())
def test_every_node_gets_a_place_of_its_own(case):
    diagram = placed(case[0])
    assert diagram == case[0]
    assert len({node.position for node in diagram.nodes} - {None}) == len(diagram.nodes)


def test_strokes_paint_grow_and_erase():
    blank = np.zeros((20, 40), bool)
    dot = Stroke(False, 0.5 / 40, ((10.5 / 40, 5.5 / 20),))
    assert np.argwhere(painted(blank, (dot,))).tolist() == [[5, 10]]
    assert painted(blank, (dot,), grow=2)[5].nonzero()[0].tolist() == [8, 9, 10, 11, 12]
    wipe = Stroke(True, 1.5 / 40, ((0, 0.5), (1, 0.5)))
    assert (~painted(~blank, (wipe,), grow=2)[:, 20]).nonzero()[0].tolist() == [9, 10, 11]


@pytest.mark.parametrize(("top", "shown"), [(255, 255), (1023, 255), (4095, 255), (4096, 16)])
def test_few_bits_in_a_16_bit_file_are_brightened_on_screen_only(top, shown):
    picture = Picture(np.uint16([[0, top], [top, 0]]))
    source, mending = Source.of("scan", picture), Mending("scan", picture)
    assert source.at(256).max() == mending.version.preview.max() == shown
    assert len(source.notes) == len(mending.opened.notes) == (shown == 255)
    assert read_image(mending.version.encoded("PNG").data).pixels.max() == top


def test_the_app_is_private_by_default():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1"
    assert config["browser"]["gatherUsageStats"] is False


def test_streamlits_message_cache_is_off():
    """With it on, a late answer can name a picture that the browser has dropped."""
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert config["global"]["minCachedMessageSize"] > 10**12
