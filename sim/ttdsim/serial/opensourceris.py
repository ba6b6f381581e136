"""An OpenSourceRIS, with the habits of its firmware."""

import re

from ttdsim.board import SimulatedBoard
from ttdsim.serial.device import Device, Parser


class OpenSourceRis(Device):
    banner = b"Open Source RIS (ttdsim)\n#READY!\n"

    def __init__(self, hardware: SimulatedBoard, bus: str, select: int) -> None:
        self.hardware, self.line = hardware, (bus, select)
        super().__init__()

    def _run(self) -> Parser:
        pattern = bytes(32)
        while True:
            line = yield from self._take_until(ord("\n"), 4096)
            # A `!` clears whatever was pending; a CR makes the command invalid.
            command = line[max(0, line.rfind(b"!")) :]
            if re.fullmatch(rb"!0[xX][0-9a-fA-F]{64}", command):
                pattern = bytes.fromhex(command[3:].decode())
                self.hardware.transfer(*self.line, pattern)
                self._out += b"#OK\n"
            elif command == b"?Pattern":
                self._out += b"#0X" + pattern.hex().upper().encode() + b"\n"
            elif command == b"?SerialNo":
                self._out += b"#SerNo:   1\n"
            elif command == b"!Reset":
                pattern = bytes(32)
                self._out += self.banner
