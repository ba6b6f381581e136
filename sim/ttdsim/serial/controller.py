"""A controller that speaks the ttdc protocol, written from docs/protocol.md."""

import struct
from collections.abc import Sequence
from zlib import crc32

from cobs import cobs

from ttdsim.board import SimulatedBoard
from ttdsim.serial.device import Device, Parser

Transfer = tuple[str, int, bytes]  # bus, select, bytes

_PAYLOAD_BYTES = 200
_OK, _BAD_REQUEST, _BAD_CHECK, _NO_BEAM = (bytes([status]) for status in range(4))


class Controller(Device):
    banner = b"ttdsim controller\r\n\0"

    def __init__(
        self,
        hardware: SimulatedBoard,
        fingerprint: int,
        frames: Sequence[Transfer],
        startup: Sequence[Transfer] = (),
        stored: Sequence[bytes] = (),
    ) -> None:
        """Only the lengths of `frames` matter: they say how a beam is cut up."""
        self.hardware, self.fingerprint = hardware, fingerprint
        self.frames, self.startup, self.stored = frames, startup, stored
        self.size = sum(len(data) for _, _, data in frames)
        super().__init__()

    def _run(self) -> Parser:
        self._live, self._staged, self._holds = bytes(self.size), bytearray(self.size), False
        while True:
            frame = yield from self._take_until(0, _PAYLOAD_BYTES + 7)
            try:
                message: bytes = cobs.decode(frame)
            except cobs.DecodeError:
                continue
            body = message[:-4]
            if len(body) >= 2 and body[1] < 0x80 and message[-4:] == struct.pack("<I", crc32(body)):
                reply = bytes([body[0], body[1] | 0x80]) + self._execute(body[1], body[2:])
                self._out += cobs.encode(reply + struct.pack("<I", crc32(reply))) + b"\0"

    def _execute(self, command: int, payload: bytes) -> bytes:
        match command, len(payload):
            case 1, 0:
                return self._hello()
            case 2, _:
                return _OK if self._stage(payload) else _BAD_REQUEST
            case 3, length if length >= 5 and self._stage(payload[5:]):
                return self._latch(*struct.unpack_from("<IB", payload))
            case 4, 7:
                check, flags, index = struct.unpack("<IBH", payload)
                if index >= len(self.stored):
                    return _NO_BEAM
                self._staged[:] = self.stored[index]
                return self._latch(check, flags)
            case 5, 3:
                offset, count = struct.unpack("<HB", payload)
                if count <= 128 and offset + count <= self.size:
                    return _OK + self._live[offset : offset + count] if self._holds else _NO_BEAM
            case 6, 0:
                return _OK + struct.pack("<I", crc32(b"".join(data for *_, data in self.startup)))
        return _BAD_REQUEST

    def _hello(self) -> bytes:
        self._staged[:] = self._live
        eighths = (self._live[k * self.size // 8 : (k + 1) * self.size // 8] for k in range(8))
        board = struct.pack("<BIHB", 1, self.fingerprint, self.size, _PAYLOAD_BYTES)
        stored = struct.pack("<HI", len(self.stored), crc32(b"".join(self.stored)))
        live = struct.pack("<?I", self._holds, crc32(self._live, self.fingerprint))
        return _OK + board + stored + live + bytes(crc32(part) & 0xFF for part in eighths)

    def _stage(self, runs: bytes) -> bool:
        staged = self._staged.copy()
        while runs:
            if len(runs) < 3:
                return False
            offset, count = struct.unpack_from("<HB", runs)
            if len(runs) < 3 + count or offset + count > self.size:
                return False
            staged[offset : offset + count], runs = runs[3 : 3 + count], runs[3 + count :]
        self._staged = staged
        return True

    def _latch(self, check: int, flags: int) -> bytes:
        if crc32(self._staged, self.fingerprint) != check:
            return _BAD_CHECK
        self._live = rest = bytes(self._staged)
        self._holds = True
        for transfer in self.startup if flags & 1 else ():
            self.hardware.transfer(*transfer)
        for bus, select, shape in self.frames:
            self.hardware.transfer(bus, select, rest[: len(shape)])
            rest = rest[len(shape) :]
        return _OK + struct.pack("<I", crc32(self._live, self.fingerprint))
