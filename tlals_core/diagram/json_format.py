"""The saved form of a diagram. docs/formats.md describes it."""

import json
from typing import Any

from tlals_core.diagram.parts import Bond, Leg, Node, Parts
from tlals_core.support.errors import DiagramError
from tlals_core.support.saved import check_format, parse

FORMAT = "tlals-diagram"
VERSION = 1


def dumps(diagram: Parts) -> str:
    return json.dumps(to_dict(diagram), indent=2, ensure_ascii=False) + "\n"


def loads(text: str | bytes) -> Parts:
    return from_dict(parse(text, "diagram"))


def to_dict(diagram: Parts) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": diagram.name,
        "nodes": [
            {"name": node.name} | ({"position": list(node.position)} if node.position else {})
            for node in diagram.nodes
        ],
        "bonds": [{"nodes": list(bond.nodes), "size": bond.size} for bond in diagram.bonds],
        "legs": [{"node": leg.node, "rank": leg.rank} for leg in diagram.legs],
    }


def from_dict(data: Any) -> Parts:
    check_format(data, FORMAT, VERSION, "diagram")
    return Parts(
        [Node(node.get("name") or "", node.get("position")) for node in _records(data, "nodes")],
        [Bond(b["nodes"], b["size"]) for b in _records(data, "bonds", "nodes", "size")],
        [Leg(leg["node"], leg["rank"]) for leg in _records(data, "legs", "node", "rank")],
        data.get("name") or "",
    )


def _records(data: dict[str, Any], part: str, *keys: str) -> list[dict[str, Any]]:
    records = data.get(part)
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        raise DiagramError(f'The diagram\'s "{part}" must be a list of objects.')
    for index, record in enumerate(records):
        for key in keys:
            if key not in record:
                raise DiagramError(f'Entry {index + 1} of the diagram\'s "{part}" lacks "{key}".')
    return records
