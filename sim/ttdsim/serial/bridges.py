"""Serial-to-SPI bridges, each wired to one select of the board."""

import binascii
from collections.abc import Generator

from ttdsim.serial.device import OneSelectDevice, Parser

_ACK, _NAK = b"\x06", b"\x15"


class Serprog(OneSelectDevice):
    """Has the commands of pico-serprog, which cannot choose or hold a select."""

    _BUFFER = 4096
    _COMMANDS = (0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x10, 0x12, 0x13, 0x14, 0x15)

    def _run(self) -> Parser:
        queries = {
            0x00: _ACK,
            0x01: _ACK + b"\x01\x00",
            0x02: _ACK + sum(1 << command for command in self._COMMANDS).to_bytes(32, "little"),
            0x03: _ACK + b"ttdsim".ljust(16, b"\0"),
            0x04: _ACK + b"\xff\xff",
            0x05: _ACK + b"\x08",
            0x10: _NAK + _ACK,
        }
        self._driving = False
        while True:
            command = yield
            if command == 0x12:
                answer = _ACK if (yield) & 0x08 else _NAK
            elif command == 0x13:
                answer = yield from self._spi()
            elif command == 0x14:
                clock = yield from self._take(4)
                answer = _ACK + clock if any(clock) else _NAK
            elif command == 0x15:
                self._driving, answer = bool((yield)), _ACK
            else:
                answer = queries.get(command, _NAK)
            self._out += answer

    def _spi(self) -> Generator[None, int, bytes]:
        lengths = yield from self._take(6)
        write, read = (int.from_bytes(lengths[k : k + 3], "little") for k in (0, 3))
        if max(write, read) > self._BUFFER:
            return _NAK
        sent = (yield from self._take(write)) + bytes(read)
        if not self._driving:
            return _ACK + b"\xff" * read
        received = self.hardware.answer(*self.line, sent)
        self.hardware.transfer(*self.line, sent)
        return _ACK + received[write:]


class SpiDriver(OneSelectDevice):
    def _run(self) -> Parser:
        self._crc = 0xFFFF
        self._frame: bytes | None = None  # the bytes since the select fell
        pins = {"a": 1, "b": 1}
        while True:
            code = yield
            letter = chr(code)
            if code >= 0x80:
                for _ in range(code % 64 + 1):
                    self._shift((yield), reading=code < 0xC0)
            elif letter == "e":
                echoed = yield
                self._out.append(echoed)
            elif letter in pins:
                pins[letter] = (yield) & 1
            elif letter == "s":
                self._frame = self._frame or b""
            elif letter in "ux" and self._frame is not None:
                self.hardware.transfer(*self.line, self._frame)
                self._frame = None
            elif letter == "?":
                levels = f"{pins['a']} {pins['b']} {int(self._frame is None)}"
                status = f"[spidriver1 TTDSIM01 000000001 5.000 000 25.0 {levels} {self._crc:04x}"
                self._out += status.ljust(79).encode() + b"]"

    def _shift(self, byte: int, *, reading: bool) -> None:
        seen = bytes([byte])
        if self._frame is not None:
            self._frame += seen
        if reading:
            seen += self.hardware.answer(*self.line, self._frame)[-1:] if self._frame else b"\xff"
            self._out += seen[1:]
        self._crc = binascii.crc_hqx(seen, self._crc)
