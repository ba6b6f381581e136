"""What every emulated board is to the outside: bytes in, bytes out, and a reset line."""

from abc import ABC, abstractmethod
from collections.abc import Generator

Parser = Generator[None, int, None]


class Device(ABC):
    """Subclasses are written as a loop that takes its next byte with `yield`."""

    banner = b""

    def __init__(self) -> None:
        self._out = bytearray()
        self.reset()

    def reset(self) -> bytes:
        """Restart the controller. The chips behind it keep what they have latched."""
        self._parser = self._run()
        next(self._parser)
        return self.banner

    def feed(self, data: bytes) -> bytes:
        for byte in data:
            self._parser.send(byte)
        answer, self._out = bytes(self._out), bytearray()
        return answer

    @abstractmethod
    def _run(self) -> Parser: ...

    def _take(self, count: int) -> Generator[None, int, bytes]:
        taken = bytearray()
        while len(taken) < count:
            taken.append((yield))
        return bytes(taken)

    def _take_until(self, end: int, longest: int) -> Generator[None, int, bytes]:
        """What came before the next `end`, or nothing if that was too long."""
        taken = bytearray()
        while (byte := (yield)) != end:
            if len(taken) <= longest:
                taken.append(byte)
        return bytes(taken) if len(taken) <= longest else b""
