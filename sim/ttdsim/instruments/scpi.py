"""An instrument that speaks SCPI: text in, text out, and no I/O.

Commands are written as the manuals write them. "[SENSe#:]FREQuency:STARt" has a node that may be
left out, a number that may follow it, and words that may be cut to their capitals. A command that
is not listed goes to the error queue, as on a real instrument.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import ClassVar

from ttdsim.response import Array

Sense = Callable[[Array], Array]
"""Takes one reading: S21 at these frequencies, or the root of the power in mW."""

Handler = Callable[[str], str | bytes | None]
"""Is given a command's arguments, and returns its answer."""

UNDEFINED_HEADER = '-113,"Undefined header"'
ILLEGAL_VALUE = '-224,"Illegal parameter value"'
OUT_OF_RANGE = '-222,"Data out of range"'
NO_DATA = '-230,"Data corrupt or stale"'

_MOST_ERRORS = 30
_MULTIPLIERS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_SWITCH = {"ON": "1", "OFF": "0"}


class ScpiError(Exception):
    """Its text goes to the error queue."""


class ScpiInstrument:
    identity: ClassVar[str]
    defaults: ClassVar[Mapping[str, str]] = {}  # settings that are only stored and read back

    def __init__(self, sense: Sense) -> None:
        self.sense, self.settings = sense, dict(self.defaults)
        self.errors: list[str] = []
        self.suffix = 1  # the number on the last node that can have one
        self._handlers = self.handlers()

    def handlers(self) -> dict[str, Handler]:
        return {
            "*IDN?": lambda _: self.identity,
            "*OPC?": lambda _: "1",
            "*WAI": lambda _: None,
            "*CLS": lambda _: self.errors.clear(),
            "SYSTem:ERRor[:NEXT]?": lambda _: self.errors.pop(0) if self.errors else '0,"No error"',
            "SYSTem:ERRor:COUNt?": lambda _: str(len(self.errors)),
        }

    def answer(self, line: str) -> bytes:
        """What comes back for one line. After a semicolon, commands start from the root."""
        replies = []
        for command in filter(None, map(str.strip, line.split(";"))):
            header, _, arguments = command.partition(" ")
            try:
                reply = self._perform(header.lstrip(":"), arguments.strip())
            except (ScpiError, ValueError, LookupError) as error:
                text = str(error) if isinstance(error, ScpiError) else ILLEGAL_VALUE
                self.errors[_MOST_ERRORS:] = [text]
                continue
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        return b";".join(replies) + b"\n" if replies else b""

    def _perform(self, header: str, arguments: str) -> str | bytes | None:
        for pattern, handler in self._handlers.items():
            if match := _compiled(pattern).fullmatch(header):
                self.suffix = int((match.groups() or [""])[-1] or 1)
                return handler(arguments)
        for pattern in self.settings:
            if _compiled(pattern).fullmatch(header.removesuffix("?")):
                if header.endswith("?"):
                    return self.settings[pattern]
                self.settings[pattern] = _SWITCH.get(arguments.upper(), arguments.upper())
                return None
        raise ScpiError(UNDEFINED_HEADER)


def hertz(text: str) -> float:
    match = re.fullmatch(r"(.*?)\s*([KMG]?HZ)?", text.upper())
    assert match
    frequency = float(match[1]) * _MULTIPLIERS[match[2] or ""]
    if not 0 < frequency < 1e15:
        raise ScpiError(OUT_OF_RANGE)
    return frequency


def unquoted(arguments: str) -> list[str]:
    return [part.strip().strip("'\"") for part in arguments.split(",")]


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    text = pattern.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    text = re.sub(r"(?<=[A-Z])([a-z]+)", r"(?:\1)?", text)
    return re.compile(text.replace("#", r"(\d{0,4})"), re.I)
