"""JSON Schemas of board and design files, with which editors complete and check keys."""

import json

from ttdcompiler.spec.designs.design import Design
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.values.model import Table


def schema_files() -> dict[str, str]:
    board, design = _schema(Board), _schema(Design)
    # A file may leave out what its name, its part or its copied board supplies.
    del board["required"]
    board["$defs"]["Layer"]["required"] = ["fanout"]
    del board["$defs"]["Panel"]["required"]
    del board["$defs"]["OwnGain"]["required"]
    inline = {key: value for key, value in board.items() if not key.startswith("$")}
    design["$defs"] |= board["$defs"]
    design["properties"]["board"] = {"anyOf": [{"type": "string"}, inline]}
    return {
        "board.schema.json": json.dumps(board, indent=1, sort_keys=True) + "\n",
        "design.schema.json": json.dumps(design, indent=1, sort_keys=True) + "\n",
    }


def _schema(model: type[Board | Design]) -> Table:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | dict(_for_toml(model.model_json_schema()))


def _for_toml(node: Table) -> Table:
    """Without null, which TOML lacks, and without SI defaults and bounds, which no file shows."""
    node = {
        key: _child(key, value)
        for key, value in node.items()
        if key not in ("default", "title", "ge", "le", "lt")
    }
    if "anyOf" in node:
        node["anyOf"] = [choice for choice in node["anyOf"] if choice != {"type": "null"}]
        if len(node["anyOf"]) == 1:
            node |= node.pop("anyOf")[0]
    return node


def _child(key: str, value: object) -> object:
    if isinstance(value, list):
        return [_child("", item) for item in value]
    if isinstance(value, dict) and key in ("properties", "$defs"):
        return {name: _for_toml(inner) for name, inner in value.items()}
    return _for_toml(value) if isinstance(value, dict) else value
