"""A profile as its author wrote it, to be changed with its comments and layout kept."""

import os
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT
from tomlkit.items import Table as TomlTable

from ttdcompiler.base.files import beside, read_text
from ttdcompiler.spec.reading.documents import read_toml
from ttdcompiler.spec.reading.library import Kind, locate, shipped
from ttdcompiler.spec.reading.request import Document
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Table

Entry = MutableMapping[str, Any]
"""A table of the document."""

_NUMBERS_IN_A_LINE = 16


class Profile:
    """The board that a valid request names. `folder` is where its paths start."""

    def __init__(self, design: Document | None, board: Document | None) -> None:
        self.folder = Path()
        if board is None and isinstance(design, Mapping):
            board = design["board"]
        elif board is None:
            assert design is not None and not isinstance(design, Mapping)
            board, self.folder = read_toml(Path(design))["board"], Path(design).parent
        if isinstance(board, Mapping):
            self.root = tomlkit.parse(tomlkit.dumps(_plain(board)))
        else:
            path = locate("board", board, self.folder)
            self.root, self.folder = _parsed(path), path.parent

    def text(self) -> str:
        return tomlkit.dumps(self.root)

    def groups(self) -> Iterator[Entry]:
        """Each table that describes devices: the layers, then each panel's TTDs and the panel."""
        yield from self.root.get("layer", ())
        for panel in self.root.get("panel", ()):
            yield from [panel["delay"], panel] if "delay" in panel else [panel]

    def move_to(self, folder: Path) -> None:
        """Make the paths in it start from another folder."""
        if folder.resolve() == self.folder.resolve():
            return
        kinds: tuple[Kind, ...] = ("part", "board")
        for entry in (self.root, *self.groups()):
            for kind in kinds:
                if kind in entry and str(entry[kind]).lower() not in shipped(kind):
                    entry[kind] = self._from(folder, str(entry[kind]))
            if isinstance(named := entry.get("calibration"), str):
                entry["calibration"] = self._from(folder, named)
            elif named:
                for at, name in enumerate(named):
                    named[at] = self._from(folder, str(name))
        self.folder = folder

    def _from(self, folder: Path, name: str) -> str:
        if beside(Path(), name).is_absolute():
            return name
        path = beside(self.folder, name).resolve()
        with suppress(ValueError):  # on another drive there is no relative path
            path = Path(os.path.relpath(path, folder.resolve()))
        return path.as_posix() if path.suffix or len(path.parts) > 1 else f"./{path}"

    def table(self, key: str) -> Entry:
        """A top-level table, which is added if it is not there."""
        if key not in self.root:
            self.root[key] = tomlkit.table()
        entry: Entry = self.root[key]
        return entry

    def append(self, key: str, tables: list[Table]) -> None:
        """Add to a top-level list of tables, in whichever form it is written."""
        if tables and key not in self.root:
            self.root[key] = tomlkit.aot()
        for table in tables:
            _append(self.root[key], table)


def put(entry: Entry, key: str, value: Any) -> None:
    """Set a key. What is already there is changed piece by piece, so its comments stay."""
    old = entry.get(key)
    if isinstance(old, MutableMapping) and isinstance(value, dict):
        for inner, part in value.items():
            put(old, inner, part)
    elif isinstance(old, list) and old and isinstance(old[0], Mapping):
        for table, keys in zip(old, value, strict=False):
            for inner, part in keys.items():
                put(table, inner, part)
        for keys in value[len(old) :]:
            _append(old, keys)
    elif old is None:
        _add(entry, key, _inline(value))
    elif old != value:
        entry[key] = _inline(value)


def _add(entry: Entry, key: str, item: Any) -> None:
    """After the table's last key. The comments that follow that belong to the next table."""
    body = entry.value.body if isinstance(entry, TomlTable) else []
    trailing = []
    while body and body[-1][0] is None:
        trailing.append(body.pop())
    entry[key] = item
    body.extend(trailing[::-1])


def _append(tables: Any, keys: Table) -> None:
    if not isinstance(tables, AoT):
        tables.append(_inline(keys))
        return
    table = tomlkit.table()
    table.update({key: _inline(value) for key, value in keys.items()})
    table.trivia.indent = "\n"
    tables.append(table)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        pairs = (
            f"{tomlkit.key(key).as_string()} = {_inline(part).as_string()}"
            for key, part in value.items()
        )
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    if not isinstance(value, list):
        return tomlkit.item(value)
    array = tomlkit.array()
    if len(value) > _NUMBERS_IN_A_LINE and isinstance(value[0], int):
        for first in range(0, len(value), _NUMBERS_IN_A_LINE):
            array.add_line(*value[first : first + _NUMBERS_IN_A_LINE])
        array.add_line(indent="")
        return array
    array.extend(map(_inline, value))
    return array.multiline(any(isinstance(part, dict | list) for part in value))


def _parsed(path: Path) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(read_text(path, limits.PROFILE_BYTES))
    except TOMLKitError:  # our own reader forgives more, such as pasted quotation marks
        return tomlkit.parse(tomlkit.dumps(read_toml(path)))


def _plain(value: Any) -> Any:
    """A Python caller's table, in the types that TOML has."""
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items() if part is not None}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
