"""TOML and JSON files as plain tables."""

import json
import re
import tomllib
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import read_text
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Table

# What word processors and web pages leave in text that was pasted from them.
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "“": '"', "”": '"', "\u00a0": " "})


def read_toml(path: Path) -> Table:
    text = read_text(path, limits.PROFILE_BYTES)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = text.translate(_TYPOGRAPHY)
            return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    match = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(match[1]) - 1].strip()[:80] if match else ""
    if "\\" in line:
        return f"; in `{line}`, write paths with / or in 'single quotes'"
    if re.search(r"=\s*[^\"'\[{\s]", line):
        return f'; in `{line}`, text and values with units need quotes, as in "0.5 ps"'
    return f"; correct `{line}`" if line else ""


def read_stored(path: Path, kind: str, limit: int, mend: str, newest: int = 1) -> Table:
    """A JSON file that ttdcompiler wrote, if it is of this kind and no newer than `newest`."""
    text = read_text(path, limit)
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        state = "is cut short or damaged" if text.lstrip()[:1] in "{" else f"is no {kind} file"
        raise InputError(f"{path}: {state} ({error}); {mend}") from None
    if not isinstance(table, dict) or table.get("format") != f"ttdcompiler-{kind}":
        raise InputError(f"{path}: is no {kind} file; {mend}")
    version = table.get("version")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path}: {kind} format version {version} is newer than this ttdcompiler reads "
            f"({newest}); upgrade ttdcompiler"
        )
    return table
