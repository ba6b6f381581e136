"""A bad cable and a shaky supply, between a host and a device."""

import random
from dataclasses import dataclass

from ttdsim.serial.device import Device


@dataclass(frozen=True)
class Faults:
    """Each is a chance for each byte. `reset` restarts the controller as a byte arrives."""

    drop: float = 0.0
    flip: float = 0.0
    repeat: float = 0.0
    delay: float = 0.0
    reset: float = 0.0


class FaultyLink:
    LONGEST_DELAY_S = 0.6

    def __init__(self, device: Device, faults: Faults, seed: int = 0) -> None:
        self.device, self.faults = device, faults
        self._random = random.Random(seed)

    def feed(self, data: bytes) -> tuple[bytes, float]:
        """The device's answer, and how long it is held up."""
        data, answer, start = self._damaged(data), b"", 0
        for index in self._hits(self.faults.reset, len(data)):
            answer += self.device.feed(data[start:index]) + self.device.reset()
            start = index + 1
        answer = self._damaged(answer + self.device.feed(data[start:]))
        return answer, self._delay(len(data) + len(answer))

    def _delay(self, count: int) -> float:
        delays = self._hits(self.faults.delay, count)
        return sum(self._random.random() * self.LONGEST_DELAY_S for _ in delays)

    def _hits(self, chance: float, count: int) -> list[int]:
        return [k for k in range(count) if self._random.random() < chance] if chance else []

    def _damaged(self, data: bytes) -> bytes:
        octets = bytearray(data)
        for index in self._hits(self.faults.flip, len(octets)):
            octets[index] ^= 1 << self._random.randrange(8)
        for index in reversed(self._hits(self.faults.repeat, len(octets))):
            octets.insert(index, octets[index])
        for index in reversed(self._hits(self.faults.drop, len(octets))):
            del octets[index]
        return bytes(octets)


class FaultyConnection(FaultyLink):
    """The same faults under TCP, which sends a damaged packet again and drops a repeated one.

    So a `drop` or a `flip` only holds the answer up. A `reset` ends the connection.
    """

    RESEND_S = 0.2

    def feed(self, data: bytes) -> tuple[bytes, float]:
        if resets := self._hits(self.faults.reset, len(data)):
            # It may come in the middle of a command, or between a command and its answer.
            self.device.feed(data[: resets[0] + 1])
            raise ConnectionResetError
        answer = self.device.feed(data)
        size = len(data) + len(answer)
        damaged = self._hits(self.faults.drop, size) + self._hits(self.faults.flip, size)
        return answer, self.RESEND_S * len(damaged) + self._delay(size)
