"""The SPIDriver's protocol. Writes get no answer; a running CRC in its status vouches for them."""

import binascii
import re

from ttdcompiler.base.errors import LinkError
from ttdcompiler.link.bridge import BridgeClient, BridgeFault
from ttdcompiler.link.script import Script, Step, pause

_CHUNK = 64
_WRITE, _WRITE_AND_READ = 0xC0, 0x80
_STATUS_BYTES = 80
_SYNC_TRIES = 12
_STATUS = re.compile(
    rb"\[spidriver\S*(?: +\S+){7} +(?P<select>[01]) +(?P<crc>[0-9a-f]{1,4})\b", re.I
)


class SpiDriverClient(BridgeClient):
    default_baud = 460800
    bridge = "an SPIDriver"
    confirms = "the bridge's CRC of the SPI bytes"
    _crc = 0  # in the last status
    _shifted = b""  # the SPI bytes since then

    def greet(self) -> Script[None]:
        for attempt in range(_SYNC_TRIES):
            yield from pause(0.05, b"@" * _CHUNK)  # completes any command that was cut off
            probe = bytes([0x55 + attempt])
            if (yield from self._exactly(b"e" + probe, 1)) == probe:
                yield from self._read_status(b"u")
                return
        raise LinkError("no SPIDriver answers; check the port")

    def transfer(self, sent: bytes, read: int = 0) -> Script[bytes]:
        request, answer = b"s", b""
        for start in range(0, len(sent), _CHUNK):
            chunk = sent[start : start + _CHUNK]
            request += bytes([_WRITE + len(chunk) - 1]) + chunk
        self._shifted += sent
        # A byte at a time, since the two firmwares order a longer read differently in the CRC.
        for _ in range(read):
            request += bytes([_WRITE_AND_READ, 0])
            byte = yield from self._exactly(request, 1, 2 * len(self._shifted))
            if byte is None or len(byte) != 1:
                raise BridgeFault("the SPIDriver stopped answering; check the cable")
            request, answer, self._shifted = b"", answer + byte, self._shifted + b"\0" + byte
        yield Step(request + b"u", 0)
        return answer

    def confirm(self) -> Script[None]:
        # The maker's C firmware prints the CRC with its bits reversed; the Forth one does not.
        expected = (
            binascii.crc_hqx(self._shifted, self._crc),
            _reversed(binascii.crc_hqx(self._shifted, _reversed(self._crc))),
        )
        yield from self._read_status()
        if self._crc not in expected:
            raise BridgeFault("the SPIDriver sent other bytes than it was given; check the cable")

    def _read_status(self, before: bytes = b"") -> Script[None]:
        status = yield from self._exactly(before + b"?", _STATUS_BYTES, 2 * len(self._shifted))
        match = _STATUS.match(status or b"")
        if not match:
            raise BridgeFault("the SPIDriver gave no status; check the cable")
        if match["select"] != b"1":
            raise BridgeFault("the SPIDriver left its select low; check the cable")
        self._crc, self._shifted = int(match["crc"], 16), b""


def _reversed(crc: int) -> int:
    return int(f"{crc:016b}"[::-1], 2)
