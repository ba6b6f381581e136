"""Jinja2, set up so that users' text stays text in whatever is generated.

The shipped templates are rendered here. Users' own go through base/sandbox.py.
"""

import html
import re
import unicodedata
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any

from jinja2 import FunctionLoader, StrictUndefined, select_autoescape
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.sandbox import ImmutableSandboxedEnvironment

from ttdcompiler.base import byte_filters
from ttdcompiler.base.byte_filters import Encoding


def shipped_text(name: str) -> str:
    return resources.files("ttdcompiler.templates").joinpath(name).read_text("utf-8")


def environment() -> ImmutableSandboxedEnvironment:
    """A sandbox, which can include the shipped templates and no other file."""
    names = {entry.name for entry in resources.files("ttdcompiler.templates").iterdir()}
    jinja = ImmutableSandboxedEnvironment(
        loader=FunctionLoader(lambda name: shipped_text(name) if name in names else None),
        undefined=StrictUndefined,
        autoescape=select_autoescape(["html.j2"], default_for_string=False),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters.update(comment=comment, markdown=markdown, rdl=rdl, hex=hexadecimal, c=c_bytes)
    jinja.filters.update(byte_filters.filters("text"))
    return jinja


def message_environment(encoding: Encoding) -> ImmutableSandboxedEnvironment:
    """For a serial message, where every space and line end counts."""
    jinja = ImmutableSandboxedEnvironment(
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        finalize=lambda value: byte_filters.printed(value, encoding),
        extensions=[_KeepCarriageReturns],
    )
    jinja.filters.update(byte_filters.filters(encoding), hex=hexadecimal)
    return jinja


class _KeepCarriageReturns(Extension):
    """Jinja2 turns CR and CRLF into LF as it reads a template. This hides each CR meanwhile."""

    _STAND_IN = "\ue00d"

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return source.replace("\r", self._STAND_IN)

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type in ("data", "string"):
                yield token._replace(value=token.value.replace(self._STAND_IN, "\r"))
            else:
                yield token


def render(template: str, context: Mapping[str, Any]) -> str:
    return environment().get_template(template).render(context)


def one_line(text: object) -> str:
    """Without line breaks, and with invisible characters spelled out."""
    return "".join(
        f"U+{ord(char):04X}" if unicodedata.category(char).startswith("C") else char
        for char in " ".join(str(text).split())
    )


def comment(text: object) -> str:
    """Safe in a comment of C or Verilog: it cannot end it, nest one, or splice lines."""
    safe = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(text))
    if safe.endswith("\\"):
        safe += "."
    return safe.replace("`", "'")


def markdown(text: object) -> str:
    escaped = html.escape(one_line(text), quote=False)
    return re.sub(r"([\\`*_\[\]|#!~$])", r"\\\1", escaped)


def rdl(text: object) -> str:
    """A SystemRDL string, which its tools preprocess and then read as Markdown and HTML."""
    entities = {ord(char): f"&#{ord(char)};" for char in '&<>"\\`[]'}
    return f'"{one_line(text).translate(entities)}"'


def hexadecimal(value: int | bytes, digits: int = 2) -> str:
    return value.hex(" ").upper() if isinstance(value, bytes) else f"{value:0{digits}X}"


def c_bytes(data: bytes, indent: int = 4) -> str:
    rows = (hexadecimal(data[k : k + 12]).replace(" ", ", 0x") for k in range(0, len(data), 12))
    return "\n".join(f"{' ' * indent}0x{row}," for row in rows)
