"""TOML and JSON files as plain tables."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import UNREADABLE, read_bytes, read_text, text_of
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Table

# What word processors and web pages leave in text that was pasted from them.
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "“": '"', "”": '"', "\u00a0": " "})
_FREE_TEXT = ("description", "sources", "unconfirmed", "source", "label")
# What is left of a word, a unit such as μs, or a wide digit, once read as Western text.
_GARBLED = re.compile(f"{UNREADABLE}|^[\\d\\s.+-]+\u0192\u00ca|^\u201a[O-X]")
_CODE_PAGE = "is in a code page that cannot be told, such as Shift-JIS; save the file as UTF-8"


def read_toml(path: Path) -> Table:
    data = read_bytes(path, limits.PROFILE_BYTES)
    text = text_of(data, path)
    is_utf8, is_wide = data.decode(errors="ignore").encode() == data, 0 in data
    in_code_page = not is_utf8 and not is_wide
    try:
        table = _parsed(text)
    except (ValueError, RecursionError) as error:
        match = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(match[1]) - 1].strip() if match else ""
        if match and in_code_page and not line.partition("#")[0].translate(_TYPOGRAPHY).isascii():
            raise InputError(f"{path}: line {match[1]} {_CODE_PAGE}") from None
        raise InputError(f"{path}: not valid TOML: {error}{_hint(line[:80])}") from None
    if in_code_page and (keys := list(_garbled_keys(table, ""))):
        raise InputError(*(f"{path}: {key}: {_CODE_PAGE}" for key in keys))
    return table


def _parsed(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.translate(_TYPOGRAPHY))


def _garbled_keys(value: object, key: str) -> Iterator[str]:
    """Comments and descriptions may be in any script, since nothing depends on them."""
    if isinstance(value, dict):
        for name in (name for name in value if name not in _FREE_TEXT):
            yield from _garbled_keys(value[name], f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for number, item in enumerate(value):
            yield from _garbled_keys(item, f"{key}[{number}]")
    elif isinstance(value, str) and _GARBLED.search(value):
        yield key


def _hint(line: str) -> str:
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
