import json
from dataclasses import replace

import pytest
from hypothesis import given

from tlals_core import Bond, Diagram, DiagramError, Leg, Node
from tlals_core.diagram import PRESETS

from networks import IRREGULAR, diagrams_and_shapes

VERSION_1 = """{"format": "tlals-diagram", "version": 1, "name": "Größe",
 "nodes": [{"name": "a", "position": [0.25, 0.5]}, {"name": null}],
 "bonds": [{"nodes": [0, 1.0], "size": 3}],
 "legs": [{"node": 0, "rank": 4}, {"node": 1, "rank": 5.0}]}"""


@pytest.mark.parametrize("order", [3, 4, 5, 8])
@pytest.mark.parametrize("kind", PRESETS)
def test_presets_are_recognised(kind, order):
    assert Diagram.preset(kind, [3] * order, 2).kind == PRESETS[kind]


def test_one_more_bond_makes_a_train_a_ring():
    train = Diagram.preset("tt", [3] * 4, 2)
    assert replace(train, bonds=[*train.bonds, Bond((3, 0), 2)]).kind == "TR"
    assert replace(train, bonds=[*train.bonds, Bond((2, 0), 2)]).kind == "Network"
    assert IRREGULAR.kind == "Network"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_version_1_opens_whole(encoding):
    diagram = Diagram.from_json(VERSION_1.replace("\n", "\r\n").encode(encoding))
    assert diagram == Diagram(
        [Node("a"), Node()], [Bond((0, 1), 3)], [Leg(0, 4), Leg(1, 5)], "Größe"
    )
    assert [node.position for node in diagram.nodes] == [(0.25, 0.5), None]


@given(diagrams_and_shapes())
def test_json_round_trip(case):
    assert Diagram.from_json(case[0].to_json()) == case[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a TLALS diagram"),
        ({"version": 2}, "version 2.*upgrade"),
        ({"version": "1"}, "whole number"),
        ({"nodes": 3}, "list of objects"),
        ({"nodes": [{}] * 33}, "1 to 32 nodes"),
        ({"nodes": [{"position": [2, 0]}, {}]}, "position"),
        ({"name": "a\x00b"}, "control characters"),
        ({"bonds": [{"nodes": [0, 0], "size": 1}]}, "different nodes"),
        ({"bonds": [{"nodes": [0, 7], "size": 1}]}, "node 7"),
        ({"bonds": [{"nodes": [0, 1], "size": 10**30}]}, "size must be"),
        ({"bonds": [{"nodes": [0, 1]}]}, 'lacks "size"'),
        ({"legs": [{"node": 0, "rank": True}]}, "rank must be"),
    ],
)
def test_malformed_diagrams_name_their_fault(change, message):
    with pytest.raises(DiagramError, match=message):
        Diagram.from_json(json.dumps(json.loads(VERSION_1) | change))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "empty"),
        (b'{"a": 1,}', "line 1"),
        (b"[" * 100_000, "too deeply"),
        (b" " * 2_000_000, "1 MB"),
        (VERSION_1.encode("cp1252"), "UTF-8"),
        (b'{"version": 1, "version": 2}', "twice"),
    ],
    ids=["empty", "comma", "deep", "large", "code page", "repeated key"],
)
def test_unreadable_text_names_its_fault(text, message):
    with pytest.raises(DiagramError, match=message):
        Diagram.from_json(text)
