"""What serial-to-SPI bridges share.

A bridge passes frames to the chips as they come, and its link has no checksum. So the host sends
the frames that carry words, reads back the chips that can be read, and only then sends the frames
that latch. At any sign of damage it greets the bridge again and repeats the whole beam.
"""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.image.layout import Frame
from ttdcompiler.image.units import Unit
from ttdcompiler.link.chips import Register, reading_order, registers_of
from ttdcompiler.link.script import (
    CHIPS_REGISTERS,
    NOT_THE_LATCH,
    Beam,
    Client,
    Holds,
    Readout,
    Script,
    exchange,
    pause,
)

_TRIES = 3
USE_OUR_FIRMWARE = "use the ttdc firmware for this board"


class BridgeFault(LinkError):
    """The bridge did not confirm a transfer. It is worth greeting it and trying again."""


class BridgeClient(Client):
    bridge: ClassVar[str]
    confirms: ClassVar[str]  # what the bridge itself vouches for
    most_selects: ClassVar[int]
    longest_frame: int = 1 << 24

    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        if (buses := len({frame.bus for frame in unit.frames})) > 1:
            raise InputError(
                f"the board needs {buses} data lines, and {self.bridge} has one; {USE_OUR_FIRMWARE}"
            )
        self.bus = unit.lines[0].bus
        self.pins = unit_pins(unit)
        if (needed := max(self.pins.values()) + 1) > self.most_selects:
            raise InputError(
                f"the board needs {needed} selects, counted from 0, and {self.bridge} has "
                f"{self.most_selects}; {USE_OUR_FIRMWARE}"
            )
        self.check_frame_length()
        words = registers_of(unit, unit.frames[: unit.data_frames])
        self._readable = [register for register in words if _can_be_read(register)]
        self._reading = list(reading_order(self._readable))

    def check_frame_length(self) -> None:
        if (size := max(len(frame.data) for frame in self.unit.frames)) > self.longest_frame:
            raise InputError(
                f"the board needs a frame of {size} bytes, and {self.bridge} takes "
                f"{self.longest_frame}; {USE_OUR_FIRMWARE}"
            )

    @abstractmethod
    def transfer(self, pin: int, sent: bytes, read: int = 0) -> Script[bytes]:
        """Under one of the bridge's selects: send these bytes, then read `read` more."""

    def watched_transfer(self, pin: int, sent: bytes) -> Script[None]:
        """For a frame that no read-back will vouch for: check it as well as the bridge can."""
        yield from self.transfer(pin, sent)

    @abstractmethod
    def confirm(self) -> Script[None]:
        """Raise BridgeFault unless the bridge vouches for every transfer since the last call."""

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        self.holds, reading = Holds.OLD, verify and bool(self._readable)
        for tries_left in reversed(range(_TRIES)):
            try:
                yield from self._write(beam, startup, reading)
                break
            except (BridgeFault, MismatchError):
                if not tries_left:
                    raise
                yield from self.greet()
        self.holds = Holds.NEW
        if not reading:
            return f"{self.confirms}, not the chips"
        if len(self._readable) < len(self.unit.frames):
            return f"{self._source()}; for the rest, only {self.confirms}"
        return self._source()

    def read_back(self) -> Script[Readout]:
        if not self._readable:
            raise InputError(f"these chips cannot be read, and {self.bridge} keeps no copy")
        return Readout((yield from self._read_registers()), self._source())

    def expected(self, beam: Beam) -> bytes:
        frames = self.unit.split(beam.data)
        return b"".join(frames[r.frame][-_value_bytes(r) :] for r in self._readable)

    def _source(self) -> str:
        read = len({id(register.chip) for register in self._readable})
        chips = sum(len(line.chips) for line in self.unit.lines)
        what = CHIPS_REGISTERS if read == chips else f"the registers of {read} of the {chips} chips"
        has_latch = any(register.chip.group.latch for register in self._readable)
        return f"{what}, {NOT_THE_LATCH}" if has_latch else what

    def _write(self, beam: Beam, startup: bool, reading: bool) -> Script[None]:
        frames, first_latch = self.unit.split(beam.data), self.unit.data_frames
        to_be_read = {register.frame for register in self._readable} if reading else set()
        # With no checksum on the link, any damaged byte may be taken for a latch.
        self.holds = Holds.UNKNOWN
        yield from self._start_up(self.unit.startup if startup else ())
        for number, data in enumerate(frames[:first_latch]):
            send = self.transfer if number in to_be_read else self.watched_transfer
            yield from send(self.pins[self.unit.frames[number].select], data)
        yield from self.confirm()
        if reading and (yield from self._read_registers()) != self.expected(beam):
            raise MismatchError(
                "the chips read back something else than was sent, so nothing was latched; check "
                "their power and the MISO wire, or pass --no-verify if it is not connected"
            )
        for frame in self.unit.frames[first_latch:]:
            yield from self.watched_transfer(self.pins[frame.select], frame.data)
        yield from self.confirm()

    def _read_registers(self) -> Script[bytes]:
        values = {}
        for step in self._reading:
            if isinstance(step, Frame):
                yield from self.transfer(self.pins[step.select], step.data)
                yield from self._wait_after(step)
            else:
                pin, size = self.pins[step.line.select], _value_bytes(step)
                values[step.frame] = yield from self.transfer(
                    pin, step.read_request()[:-size], size
                )
        yield from self.confirm()
        return b"".join(values[register.frame] for register in self._readable)

    def _start_up(self, frames: Iterable[Frame]) -> Script[None]:
        for frame in frames:
            yield from self.watched_transfer(self.pins[frame.select], frame.data)
            yield from self._wait_after(frame)

    def _wait_after(self, frame: Frame) -> Script[None]:
        if frame.wait_s:
            yield from self.confirm()  # the wait starts once the frame has really gone out
            yield from pause(frame.wait_s)

    def _exactly(self, request: bytes, count: int, backlog: int = 0) -> Script[bytes | None]:
        """The answer, once it has at least `count` bytes. `backlog` bytes may still be ahead."""
        size = backlog + len(request) + count
        timeout = self.deadline(size) + 8 * size / self.bus.clock
        return (yield from exchange(request, timeout, lambda d: d if len(d) >= count else None))


def unit_pins(unit: Unit) -> dict[int, int]:
    """The bridge's select for each of the board's: the same number, or 0 for a lone select."""
    selects = sorted({frame.select for frame in unit.frames})
    return {selects[0]: 0} if len(selects) == 1 else {select: select for select in selects}


def _value_bytes(register: Register) -> int:
    return len(register.layout.positions("data")) // 8


def _can_be_read(register: Register) -> bool:
    """Both bridges read after they write, so the data must be the frame's last whole bytes."""
    data = register.layout.positions("data")
    return bool(register.layout.read) and len(data) % 8 == 0 and max(data) == len(data) - 1
