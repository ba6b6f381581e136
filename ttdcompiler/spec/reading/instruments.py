"""Finding and reading instrument files."""

import re
from collections.abc import Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.base.files import StrPath, beside
from ttdcompiler.spec.hardware.instrument import Instrument
from ttdcompiler.spec.reading.documents import read_toml
from ttdcompiler.spec.values.model import Table, validate

_MOST_INHERITED = 8


@cache
def shipped_instruments() -> dict[str, Path]:
    folder = Path(str(resources.files("ttdcompiler.boards"))) / "instruments"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate_instrument(name: StrPath, folder: Path = Path()) -> Path:
    """A file, or a shipped name. The model alone will do, as "pna" does for "keysight-pna"."""
    text, known = str(name), shipped_instruments()
    if not isinstance(name, str) or text.lower().endswith(".toml") or re.search(r"[/\\]", text):
        return beside(folder, text)
    for stem, path in known.items():
        if _letters(text) in (_letters(stem), _letters(stem.partition("-")[2] or stem)):
            return path
    raise InputError(
        f"there is no instrument named {text[:80]!r}; {suggest(text, known)} "
        "(or name a .toml file; `ttdc instruments` lists what ships)"
    )


def read_instrument(source: StrPath | Mapping[str, Any]) -> Instrument:
    if isinstance(source, Mapping):
        return validate(
            Instrument, _inherit({"name": "instrument", **source}, Path()), "instrument"
        )
    path = locate_instrument(source)
    try:
        table = _inherit({"name": path.stem, **read_toml(path)}, path.parent)
    except InputError as error:
        raise InputError(*(f"--instrument: {problem}" for problem in error.problems)) from None
    return validate(Instrument, table, path)


def _inherit(table: Table, folder: Path, depth: int = 0) -> Table:
    """The table on top of the one that it is `like`. That key ends as the first in the line."""
    if not isinstance(table.get("like"), str):
        return table
    if depth > _MOST_INHERITED:
        raise InputError(f"like: {table['like']!r} leads back to itself; break the circle")
    path = locate_instrument(table["like"], folder)
    base = _inherit(read_toml(path), path.parent, depth + 1)
    return {**base, **table, "like": base.get("like", path.stem)}


def _letters(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())
