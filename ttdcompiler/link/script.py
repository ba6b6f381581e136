"""Protocols are generators with no I/O and no clock: they yield what to send and how long to
listen, and are told what came back. The same code runs on a port and on simulated time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from enum import Enum
from typing import ClassVar, NamedTuple, TypeVar

from ttdcompiler.base.arrays import Ints
from ttdcompiler.image.units import DEFAULT_BAUD, Unit
from ttdcompiler.link.cautions import refuse_harmful_startup

T = TypeVar("T")
_KEPT_BYTES = 8192  # of what a board sends before its reply
CONTROLLERS_COPY = "the controller's copy"
CHIPS_REGISTERS = "the chips' registers"
NOT_THE_LATCH = "but not their latch, which cannot be read"
BOOT_LOADER_TIMEOUT_S = 10.0  # a Mega 2560 starts its sketch 9 s after the last byte it heard
SLACK_S = 0.25  # for USB, the operating system, and the board's own work


class Step(NamedTuple):
    """Send this, then return as soon as any bytes arrive, or after `listen_s`."""

    send: bytes
    listen_s: float
    reconnect: bool = False  # first drop a network connection and make a new one


class Heard(NamedTuple):
    data: bytes
    elapsed_s: float


Script = Generator[Step, Heard, T]


def exchange(
    request: bytes, timeout_s: float, parse: Callable[[bytes], T | None], longest: int = 0
) -> Script[T | None]:
    """The first thing that `parse` finds. One deadline covers it all, however bytes trickle.

    `longest` is the length of the reply, where that may be over a few kilobytes.
    """
    received = b""
    while timeout_s > 0:
        heard = yield Step(request, timeout_s)
        request, received = b"", (received + heard.data)[-(longest + _KEPT_BYTES) :]
        if (found := parse(received)) is not None:
            return found
        timeout_s -= max(heard.elapsed_s, 1e-4)
    return None


def pause(seconds: float, request: bytes = b"") -> Script[None]:
    """Wait, and drop whatever arrives."""
    yield from exchange(request, seconds, lambda _: None)


class Beam(NamedTuple):
    """What one controller is to hold."""

    data: bytes  # its bus frames, end to end
    codes: Mapping[str, Ints]  # of the whole board, by layer or panel


class Readout(NamedTuple):
    """What a board says that it holds."""

    data: bytes
    source: str  # where it was read, in the user's words


class Holds(Enum):
    """What the host can say of the board at this moment."""

    OLD = "still has its old beam"
    UNKNOWN = "is in an unknown state"
    NEW = "has the new beam"


class Client(ABC):
    """The host's side of one protocol. Construction refuses a board that it cannot serve."""

    default_baud: ClassVar[int] = DEFAULT_BAUD

    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        self.unit = unit
        self.baud = baud or unit.link.baud or self.default_baud
        self.holds = Holds.OLD

    def deadline(self, byte_count: int) -> float:
        return SLACK_S + self.wire_time(byte_count)

    def wire_time(self, byte_count: int) -> float:
        return 10 * byte_count / self.baud

    def check_startup(self) -> None:
        """Raises InputError where the chips' start-up cannot or must not be sent."""
        refuse_harmful_startup(self.unit)

    @abstractmethod
    def greet(self) -> Script[None]:
        """Make sure of the board, and change nothing on it."""

    @abstractmethod
    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        """Returns what was verified."""

    @abstractmethod
    def read_back(self) -> Script[Readout]:
        """Ask the board what it holds."""

    def expected(self, beam: Beam) -> bytes:
        """The readout of a board that holds `beam`."""
        return beam.data

    def shows(self, readout: Readout, beam: Beam) -> bool:
        return readout.data == self.expected(beam)

    def difference(self, readout: Readout, beam: Beam) -> str:
        """Says how a readout that does not show `beam` departs from it."""
        pairs = list(zip(readout.data, self.expected(beam), strict=True))
        return f"{sum(held != sent for held, sent in pairs)} of {len(pairs)} bytes differ"
