"""The OpenSourceRIS's own text protocol."""

import re

from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.image.units import Unit
from ttdcompiler.link.script import (
    CONTROLLERS_COPY,
    Beam,
    Client,
    Holds,
    Readout,
    Script,
    exchange,
    pause,
)

_PATTERN_BYTES = 32
_TRIES = 5


class OpenSourceRisClient(Client):
    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        if [len(frame.data) for frame in unit.frames] != [_PATTERN_BYTES]:
            raise InputError(
                f"an OpenSourceRIS takes one frame of {_PATTERN_BYTES} bytes, and this board sends "
                f"{unit.size} bytes in {len(unit.frames)}; choose another protocol"
            )

    def greet(self) -> Script[None]:
        yield from pause(0.05)
        if not (yield from self._command(b"?SerialNo", rb"#SerNo: *\d+", 3 * _TRIES)):
            raise LinkError(
                f"no OpenSourceRIS answers at {self.baud} baud; check the port and power"
            )

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        """The protocol has no checksum, so a damaged pattern shows only in the read-back."""
        self.holds = Holds.UNKNOWN
        command = b"!0x" + beam.data.hex().upper().encode()
        for _ in range(_TRIES):
            accepted = yield from self._command(command, rb"#OK", 1)
            if accepted and not verify:
                self.holds = Holds.NEW
                return "only that the controller answered #OK"
            if (held := (yield from self._pattern())) == beam.data:
                self.holds = Holds.NEW
                return CONTROLLERS_COPY
        raise MismatchError(f"the surface holds {held.hex()}, not what was sent")

    def read_back(self) -> Script[Readout]:
        return Readout((yield from self._pattern()), CONTROLLERS_COPY)

    def _pattern(self) -> Script[bytes]:
        if match := (yield from self._command(b"?Pattern", rb"#0X([0-9A-F]{64})", _TRIES)):
            return bytes.fromhex(match[1].decode())
        raise LinkError("the surface stopped answering; check its cable and power")

    def _command(self, line: bytes, answer: bytes, tries: int) -> Script[re.Match[bytes] | None]:
        """Lines end in LF alone: the firmware drops a command that holds a CR."""
        parse = re.compile(answer + rb"\r?\n").search
        for _ in range(tries):
            if match := (yield from exchange(line + b"\n", self.deadline(160), parse)):
                return match
            yield from pause(0.02, b"\n")  # ends whatever the firmware still holds
        return None
