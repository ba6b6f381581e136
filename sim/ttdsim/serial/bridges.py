"""Serial-to-SPI bridges, each wired to one bus of the board."""

import binascii
from collections.abc import Generator, Mapping

from ttdsim.board import SimulatedBoard
from ttdsim.serial.device import Device, Parser

_ACK, _NAK = b"\x06", b"\x15"


class _Bridge(Device):
    def __init__(
        self, hardware: SimulatedBoard, bus: str, selects: Mapping[int, int], chips_mode: int = 0
    ) -> None:
        """`selects` gives the board's select that each of the bridge's is wired to."""
        self.hardware, self.bus, self.selects = hardware, bus, selects
        self.chips_mode, self.mode = chips_mode, 0
        super().__init__()

    def _transfer(self, pin: int, sent: bytes) -> None:
        if self.mode != self.chips_mode:  # the chips sample on the wrong edge, one bit late
            sent = (int.from_bytes(sent) >> 1).to_bytes(len(sent))
        if pin in self.selects:
            self.hardware.transfer(self.bus, self.selects[pin], sent)

    def _answer(self, pin: int, sent: bytes) -> bytes:
        if pin not in self.selects:
            return b"\xff" * len(sent)
        return self.hardware.answer(self.bus, self.selects[pin], sent)


class Serprog(_Bridge):
    """With one select it has the commands of pico-serprog. With more it can also choose one."""

    _BUFFER = 4096
    _COMMANDS = (0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x10, 0x12, 0x13, 0x14, 0x15)

    def _run(self) -> Parser:
        pins = max(self.selects) + 1
        commands = (*self._COMMANDS, 0x16) if pins > 1 else self._COMMANDS
        queries = {
            0x00: _ACK,
            0x01: _ACK + b"\x01\x00",
            0x02: _ACK + sum(1 << command for command in commands).to_bytes(32, "little"),
            0x03: _ACK + b"ttdsim".ljust(16, b"\0"),
            0x04: _ACK + b"\xff\xff",
            0x05: _ACK + b"\x08",
            0x10: _NAK + _ACK,
        }
        self._driving, self._pin = False, 0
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
            elif command == 0x16 and command in commands:
                pin = yield
                self._pin, answer = (pin, _ACK) if pin < pins else (self._pin, _NAK)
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
        received = self._answer(self._pin, sent)
        self._transfer(self._pin, sent)
        return _ACK + received[write:]


class SpiDriver(_Bridge):
    """Its selects are the pins CS, A and B. Model 1 has only SPI mode 0."""

    model = 2
    _CS, _A, _B = range(3)

    def _run(self) -> Parser:
        self._crc, self.mode = 0xFFFF, 0
        # For each pin that is low, the bytes since it fell. A and B start low.
        self._heard = {self._A: b"", self._B: b""}
        while True:
            code = yield
            letter = chr(code)
            if code >= 0x80:
                for _ in range(code % 64 + 1):
                    self._shift((yield), reading=code < 0xC0)
            elif letter == "e":
                echoed = yield
                self._out.append(echoed)
            elif letter in "ab":
                self._drive(self._A if letter == "a" else self._B, high=bool((yield) & 1))
            elif letter in "sux":
                self._drive(self._CS, high=letter != "s")
            elif letter == "m" and self.model == 2:
                self.mode = (yield) & 3
            elif letter == "?":
                self._out += self._status()

    def _drive(self, pin: int, *, high: bool) -> None:
        if not high:
            self._heard.setdefault(pin, b"")
        elif pin in self._heard:
            self._transfer(pin, self._heard.pop(pin))

    def _shift(self, byte: int, *, reading: bool) -> None:
        seen = bytes([byte])
        for pin in self._heard.keys() & self.selects.keys():
            self._heard[pin] += seen
        if reading:
            answer = 0xFF
            for pin in self._heard.keys() & self.selects.keys():
                answer &= self._answer(pin, self._heard[pin])[-1]
            self._out.append(answer)
            seen += bytes([answer])
        self._crc = binascii.crc_hqx(seen, self._crc)

    def _status(self) -> bytes:
        levels = " ".join(
            "0" if pin in self._heard else "1" for pin in (self._A, self._B, self._CS)
        )
        text = f"[spidriver{self.model} TTDSIM01 000000001 5.000 000 25.0 {levels} {self._crc:04x}"
        if self.model == 2:
            text += f" {self.mode}"
        return text.ljust(79).encode() + b"]"
