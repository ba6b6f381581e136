"""What serial-to-SPI bridges share: one select, and chips that may or may not be readable."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.image.layout import Frame, frame_bytes, sequence_frames
from ttdcompiler.image.units import Unit
from ttdcompiler.link.script import Beam, Client, Holds, Readout, Script, exchange, pause

_TRIES = 3


class BridgeFault(LinkError):
    """The bridge did not confirm a transfer. It is worth greeting it and trying again."""


class BridgeClient(Client):
    bridge: ClassVar[str]
    confirms: ClassVar[str]  # what the bridge itself vouches for
    longest_frame: int = 1 << 24

    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        self.line = unit.lines[0]
        selects = {(frame.bus, frame.select) for frame in unit.frames}
        mend = "use the ttdc firmware for this board"
        if len(selects) > 1:
            raise InputError(
                f"the board needs {len(selects)} selects, and {self.bridge} has one; {mend}"
            )
        if mode := self.line.bus.mode:
            raise InputError(
                f"the board needs SPI mode {mode}, and {self.bridge} has mode 0; {mend}"
            )
        self.check_frame_length()

    def check_frame_length(self) -> None:
        if (size := max(len(frame.data) for frame in self.unit.frames)) > self.longest_frame:
            raise InputError(
                f"the board needs a frame of {size} bytes, and {self.bridge} takes "
                f"{self.longest_frame}; use the ttdc firmware for this board"
            )

    @abstractmethod
    def transfer(self, sent: bytes, read: int = 0) -> Script[bytes]:
        """Under one select: send these bytes, then read `read` more."""

    @abstractmethod
    def confirm(self) -> Script[None]:
        """Raise BridgeFault unless the bridge vouches for every transfer since the last call."""

    @property
    def readable(self) -> bool:
        """Both bridges read after they write, so the data must be the frame's last whole bytes."""
        frame = self.line.frame
        data = frame.positions("data") if frame and frame.read else ()
        return bool(data) and len(data) % 8 == 0 and max(data) == len(data) - 1

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        self.holds, reading = Holds.OLD, verify and self.readable
        for tries_left in reversed(range(_TRIES)):
            try:
                yield from self._write(beam.data, startup, reading)
                break
            except (BridgeFault, MismatchError):
                if not tries_left:
                    raise
                yield from self.greet()
        self.holds = Holds.NEW
        return "the chips' registers" if reading else f"{self.confirms}, not the chips"

    def _write(self, beam: bytes, startup: bool, reading: bool) -> Script[None]:
        frames, split = self.unit.split(beam), self.unit.data_frames
        # With no checksum on the link, any damaged byte may be taken for a latch.
        self.holds = Holds.UNKNOWN
        yield from self._send(self.unit.startup if startup else ())
        for data in frames[:split]:
            yield from self.transfer(data)
        yield from self.confirm()
        if reading and (yield from self._read_registers()) != beam:
            raise MismatchError(
                "the chips read back something else than was sent, so nothing was latched; check "
                "their power and the MISO wire, or pass --no-verify if it is not connected"
            )
        for data in frames[split:]:
            yield from self.transfer(data)
        yield from self.confirm()

    def read_back(self) -> Script[Readout]:
        if not self.readable:
            raise InputError(f"these chips cannot be read, and {self.bridge} keeps no copy")
        return Readout((yield from self._read_registers()), "the chips' registers")

    def _read_registers(self) -> Script[bytes]:
        """The beam's bytes, with every data field as the chips give it."""
        layout, split = self.line.frame, self.unit.data_frames
        assert layout
        size = len(layout.positions("data")) // 8
        read_bit = int.from_bytes(frame_bytes(layout, 0, 0, read=True))
        yield from self._send(sequence_frames([self.line], "before_read"))
        beam = b""
        for frame in self.unit.frames[:split]:
            request = (int.from_bytes(frame.data) | read_bit).to_bytes(len(frame.data))
            beam += frame.data[:-size] + (yield from self.transfer(request[:-size], size))
        yield from self._send(sequence_frames([self.line], "after_read"))
        yield from self.confirm()
        return beam + b"".join(frame.data for frame in self.unit.frames[split:])

    def _send(self, frames: Iterable[Frame]) -> Script[None]:
        for frame in frames:
            yield from self.transfer(frame.data)
            if frame.wait_s:
                yield from self.confirm()  # the wait starts once the frame has really gone out
                yield from pause(frame.wait_s)

    def _exactly(self, request: bytes, count: int, backlog: int = 0) -> Script[bytes | None]:
        """The answer, once it has at least `count` bytes."""
        size = backlog + len(request) + count
        timeout = self.deadline(size) + 8 * size / self.line.bus.clock
        return (yield from exchange(request, timeout, lambda d: d if len(d) >= count else None))
