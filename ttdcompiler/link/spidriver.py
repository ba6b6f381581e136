"""The SPIDriver's protocol. Writes get no answer; a running CRC in its status vouches for them.

Its CS pin is select 0. Its plain outputs A and B serve as selects 1 and 2, and are left alone
where the board does not use them.
"""

import binascii
import re
from typing import NamedTuple

from bitstring import Bits

from ttdcompiler.base.errors import InputError, LinkError
from ttdcompiler.link.bridge import USE_OUR_FIRMWARE, BridgeClient, BridgeFault
from ttdcompiler.link.script import Script, Step, pause

_CHUNK = 64
_WRITE, _WRITE_AND_READ = 0xC0, 0x80
_STATUS_BYTES = 80
_SYNC_TRIES = 12
_STATUS = re.compile(
    rb"\[spidriver(?P<model>\S*)(?: +\S+){5} +(?P<A>[01]) +(?P<B>[01]) +(?P<CS>[01])"
    rb" +(?P<crc>[0-9a-f]{1,4})\b(?: +(?P<mode>[0-3]))?",
    re.I,
)


class _Pin(NamedTuple):
    name: str
    lower: bytes
    lift: bytes


_PINS = (_Pin("CS", b"s", b"u"), _Pin("A", b"a\0", b"a\1"), _Pin("B", b"b\0", b"b\1"))


class SpiDriverClient(BridgeClient):
    default_baud = 460800
    bridge = "an SPIDriver"
    confirms = "the bridge's CRC of the SPI bytes"
    most_selects = len(_PINS)
    _crc = 0  # in the last status
    _shifted = b""  # the SPI bytes since then

    def greet(self) -> Script[None]:
        yield from self._synchronize()
        status = yield from self._status(b"".join(pin.lift for pin in self._used_pins()))
        if status["model"] == b"2":
            # It keeps the mode that it was last given, and its CRC is the same in every mode.
            status = yield from self._status(b"m" + bytes([self.bus.mode]))
        elif self.bus.mode:
            raise InputError(
                f"the board needs SPI mode {self.bus.mode}, and only an SPIDriver 2 has modes "
                f"other than 0; {USE_OUR_FIRMWARE}"
            )
        self._check_pins(status)

    def transfer(self, pin: int, sent: bytes, read: int = 0) -> Script[bytes]:
        request, answer = _PINS[pin].lower + self._writing(sent), b""
        # A byte at a time, since the two firmwares order a longer read differently in the CRC.
        for _ in range(read):
            request += bytes([_WRITE_AND_READ, 0])
            byte = yield from self._exactly(request, 1, 2 * len(self._shifted))
            if byte is None or len(byte) != 1:
                raise BridgeFault("the SPIDriver stopped answering; check the cable")
            request, answer, self._shifted = b"", answer + byte, self._shifted + b"\0" + byte
        yield Step(request + _PINS[pin].lift, 0)
        return answer

    def watched_transfer(self, pin: int, sent: bytes) -> Script[None]:
        """The CRC is the same whether or not the select fell, so the status must show that."""
        yield from self._confirm(_PINS[pin].lower + self._writing(sent), low=_PINS[pin])
        yield from self._confirm(_PINS[pin].lift)

    def confirm(self) -> Script[None]:
        if self._shifted:
            yield from self._confirm(b"")

    def _used_pins(self) -> list[_Pin]:
        return [_PINS[pin] for pin in self.pins.values()]

    def _synchronize(self) -> Script[None]:
        for attempt in range(_SYNC_TRIES):
            yield from pause(0.05, b"@" * _CHUNK)  # completes any command that was cut off
            probe = bytes([0x55 + attempt])
            if (yield from self._exactly(b"e" + probe, 1)) == probe:
                return
        raise LinkError("no SPIDriver answers; check the port")

    def _writing(self, sent: bytes) -> bytes:
        self._shifted += sent
        chunks = (sent[start : start + _CHUNK] for start in range(0, len(sent), _CHUNK))
        return b"".join(bytes([_WRITE + len(chunk) - 1]) + chunk for chunk in chunks)

    def _confirm(self, commands: bytes, low: _Pin | None = None) -> Script[None]:
        # The maker's C firmware prints the CRC with its bits reversed; the Forth one does not.
        expected = (
            binascii.crc_hqx(self._shifted, self._crc),
            _reversed(binascii.crc_hqx(self._shifted, _reversed(self._crc))),
        )
        self._check_pins((yield from self._status(commands)), low)
        if self._crc not in expected:
            raise BridgeFault("the SPIDriver sent other bytes than it was given; check the cable")

    def _status(self, commands: bytes) -> Script[re.Match[bytes]]:
        text = yield from self._exactly(commands + b"?", _STATUS_BYTES, 2 * len(self._shifted))
        if not (status := _STATUS.match(text or b"")):
            raise BridgeFault("the SPIDriver gave no status; check the cable")
        self._crc, self._shifted = int(status["crc"], 16), b""
        return status

    def _check_pins(self, status: re.Match[bytes], low: _Pin | None = None) -> None:
        for pin in self._used_pins():
            is_low = status[pin.name] == b"0"
            if is_low != (pin == low):
                level = "low" if is_low else "high"
                raise BridgeFault(f"the SPIDriver left its {pin.name} pin {level}; check the cable")
        if status["mode"] and int(status["mode"]) != self.bus.mode:
            raise BridgeFault(f"the SPIDriver is not in SPI mode {self.bus.mode}; check the cable")


def _reversed(crc: int) -> int:
    return int(Bits(u=crc, length=16)[::-1].u)
