"""How a template makes bytes: its filters, and what `{{ value }}` prints in a serial message.

A message is written as text, where each character is the byte of its number, or in hex, where
each pair of digits is a byte. A filter that wants bytes reads a string in that same way.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any, Literal

from ttdcompiler.base import checksums
from ttdcompiler.base.errors import suggest

Encoding = Literal["text", "hex"]


def as_bytes(value: object, encoding: Encoding) -> bytes:
    """Bytes, a string, a number from 0 to 255, or a list of any of these."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, str):
        return _from_hex(value) if encoding == "hex" else _from_text(value)
    if isinstance(value, int):
        if not 0 <= value <= 255:
            raise ValueError(f"{value} does not fit a byte; add `| big(2)` or `| little(2)`")
        return bytes([value])
    if isinstance(value, Iterable):
        return b"".join(as_bytes(item, encoding) for item in value)
    raise ValueError(f"{value!r} is not a whole number, so it makes no byte")


def printed(value: object, encoding: Encoding) -> object:
    """Text prints numbers in decimal. Hex prints them as bytes, or 16 would be sent as 0x16."""
    if encoding == "hex" and not isinstance(value, str):
        return as_bytes(value, encoding).hex()
    return value.decode("latin-1") if isinstance(value, bytes) else value


def filters(encoding: Encoding) -> dict[str, Callable[..., Any]]:
    def crc(value: object, name: str | None = None, **parameters: Any) -> int:
        return _crc(name, parameters).of(as_bytes(value, encoding))

    return {
        "bytes": lambda value: as_bytes(value, encoding),
        "big": lambda value, size: _widened(value, size, "big"),
        "little": lambda value, size: _widened(value, size, "little"),
        "sum8": lambda value: checksums.sum8(as_bytes(value, encoding)),
        "xor8": lambda value: checksums.xor8(as_bytes(value, encoding)),
        "crc": crc,
    }


def _from_text(text: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise ValueError(f"{text[error.start]!r} is not a one-byte character") from None


def _from_hex(text: str) -> bytes:
    words = [word.removeprefix("0x") for word in text.lower().replace(",", " ").split()]
    for word in words:
        if len(word) % 2 or not re.fullmatch("[0-9a-f]+", word):
            raise ValueError(f"{word[:20]!r} is not hex with two digits for each byte")
    return bytes.fromhex("".join(words))


def _widened(value: object, size: int, order: Literal["big", "little"]) -> bytes:
    """A number, or each number of a list, in `size` bytes."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return b"".join(_widened(item, size, order) for item in value)
    if not isinstance(value, int) or value < 0 or value.bit_length() > 8 * size:
        raise ValueError(f"{value!r} is not a whole number that fits {size} bytes")
    return value.to_bytes(size, order)


def _crc(name: str | None, parameters: dict[str, Any]) -> checksums.Crc:
    if name is not None and not parameters:
        known = {re.sub(r"\W|_", "", key): crc for key, crc in checksums.CRCS.items()}
        if found := known.get(re.sub(r"\W|_", "", str(name).lower())):
            return found
        raise ValueError(f"there is no CRC {name!r}; {suggest(str(name), checksums.CRCS)}")
    if name is not None or not {"width", "poly"} <= parameters.keys() <= set(checksums.Crc._fields):
        raise ValueError(
            'give `crc` a name such as "crc-16/modbus", or else width= and poly=, and perhaps '
            "init=, reflect= and xorout="
        )
    crc = checksums.Crc(**parameters)
    if not 8 <= crc.width <= 64 or any(n >> crc.width for n in (crc.poly, crc.init, crc.xorout)):
        raise ValueError("a CRC has 8 to 64 bits, and poly, init and xorout must fit in them")
    return crc
