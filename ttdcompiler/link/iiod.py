"""The text commands of `iiod`, the daemon through which a Linux board offers its IIO devices."""

import errno
import re
from xml.etree import ElementTree

from ttdcompiler.base.errors import LinkError
from ttdcompiler.link.script import Script, exchange

_TIMEOUT_S = 3.0  # for one command; longer bears a worse network, and reports a dead board later
_SLOWEST_BYTES_PER_S = 100_000
_LONGEST_TEXT = 4_000_000  # a large board describes itself in some hundred kilobytes
_REGISTERS = "DEBUG direct_reg_access"
_LAST_PORTABLE_ERRNO = 34  # above it, Linux and this computer may number errors differently
_NOT_IIOD = "what answers there is not iiod; check the address and its port"


def write_register(device: str, address: int, value: int, name: str) -> Script[None]:
    """`name` is the device in the user's words."""
    doing = f"write register {address:#x} of {name}"
    yield from _tell_driver(device, f"{address:#x} {value:#x}", doing)


def read_register(device: str, address: int, name: str) -> Script[int]:
    doing = f"read register {address:#x} of {name}"
    yield from _tell_driver(device, f"{address:#x}", doing)
    text = yield from _text(f"READ {device} {_REGISTERS}", doing)
    if not re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}|0|[1-9][0-9]{0,8}", text):
        raise LinkError(f"iiod gave {text[:20]!r} for a register's value; restart it")
    return int(text, 0)


def labelled_devices() -> Script[dict[str, str]]:
    """Each device's label, by id. Old versions of iiod show it as a plain attribute."""
    try:
        context = ElementTree.fromstring((yield from _text("PRINT", "list the devices")))
    except ElementTree.ParseError:
        raise LinkError(_NOT_IIOD) from None
    labels = {}
    for device in context.iter("device"):
        if not re.fullmatch(r"[!-~]+", id_ := device.get("id", "")):
            raise LinkError(_NOT_IIOD)
        if label := device.get("label"):
            labels[id_] = label
        elif device.find("attribute[@name='label']") is not None:
            labels[id_] = yield from _text(f"READ {id_} label", f"read the label of {id_}")
    return labels


def _tell_driver(device: str, text: str, doing: str) -> Script[None]:
    payload = text.encode() + b"\0"
    command = f"WRITE {device} {_REGISTERS} {len(payload)}\r\n"
    taken, _ = yield from _number(command.encode() + payload, doing)
    if taken < len(text):
        raise LinkError(f"iiod took only part of the command to {doing}; restart it")


def _number(request: bytes, doing: str) -> Script[tuple[int, bytes]]:
    """The count that begins every answer, and what has come after its line."""
    match = yield from exchange(request, _TIMEOUT_S, re.compile(rb"(?s)\s*(\S[^\n]*)\n(.*)").match)
    if not match:
        raise LinkError("iiod does not answer; check the network, and restart the board")
    if not re.fullmatch(rb"-?[0-9]{1,9}\r?", match[1]):
        raise LinkError(_NOT_IIOD)
    if (number := int(match[1])) < 0:
        raise LinkError(f"the board could not {doing}: {_explained(-number)}")
    return number, match[2]


def _text(command: str, doing: str) -> Script[str]:
    length, data = yield from _number(f"{command}\r\n".encode(), doing)
    if length > _LONGEST_TEXT:
        raise LinkError(_NOT_IIOD)
    if (missing := length - len(data)) > 0:
        timeout = _TIMEOUT_S + missing / _SLOWEST_BYTES_PER_S
        rest = yield from exchange(b"", timeout, lambda d: d if d[missing - 1 :] else None, missing)
        if rest is None:
            raise LinkError("iiod stopped in the middle of an answer; check the network")
        data += rest
    return data[:length].decode(errors="replace").strip("\0\r\n ")


def _explained(number: int) -> str:
    name = errno.errorcode.get(number) if number <= _LAST_PORTABLE_ERRNO else None
    error = f"error {number} ({name})" if name else f"error {number}"
    if number in (errno.ENOENT, errno.EACCES, errno.EPERM):
        return f"{error}; iiod must run as root, with debugfs mounted"
    return f"{error}; see `dmesg` on the board"
