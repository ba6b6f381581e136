"""A board with small firmware of its own, which takes a beam as one message or a few."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ttdsim.board import SimulatedBoard
from ttdsim.serial.controller import Transfer
from ttdsim.serial.device import Device, Parser


class Framing(NamedTuple):
    """How the firmware knows where a message begins and ends."""

    start: bytes  # what it always begins with
    length: int = 0  # 0: it ends at its `ends`-th `end` byte
    end: int = 0
    ends: int = 1

    def is_whole(self, data: bytearray) -> bool:
        if self.length:
            return len(data) >= self.length
        return data[-1] == self.end and data.count(self.end) >= self.ends


class Effect(NamedTuple):
    """What the firmware does with a beam that it has understood."""

    transfers: Sequence[Transfer]
    reply: bytes
    answers: Mapping[bytes, bytes]  # to its greeting and its query, from then on


class OwnFirmware(Device):
    def __init__(
        self,
        hardware: SimulatedBoard,
        framings: Sequence[Framing],
        understand: Callable[[bytes], Effect | None],
        at_start: Effect,
    ) -> None:
        """There is one framing for each message of a beam. `understand` is given them all, end
        to end. What it does not understand gets no reply, and changes nothing."""
        self.hardware, self._framings = hardware, framings
        self._understand, self._at_start = understand, at_start
        super().__init__()

    def _run(self) -> Parser:
        self._answers = self._at_start.answers
        self._messages: list[bytes] = []
        pending = bytearray()
        while True:
            pending.append((yield))
            while pending and (used := self._digest(pending)):
                del pending[:used]

    def _digest(self, pending: bytearray) -> int:
        """How many of the bytes are done with. 0 waits for more."""
        for question, answer in self._answers.items():
            if pending == question:
                self._out += answer
                return len(pending)
        if any(question.startswith(pending) for question in self._answers):
            return 0
        first = self._framings[0]
        if first.start != self._framings[-1].start and pending.startswith(first.start):
            self._messages = []  # the host has begun again
        framing = self._framings[len(self._messages)]
        if framing.length and not pending.startswith(framing.start[:1]):
            return 1
        if not framing.is_whole(pending):
            return 0
        if self._accept(bytes(pending)) or not framing.length:
            return len(pending)
        return 1  # a true start may lie within the bad packet

    def _accept(self, message: bytes) -> bool:
        self._messages.append(message)
        if len(self._messages) < len(self._framings):
            self._out += self._at_start.reply
            return True
        effect, self._messages = self._understand(b"".join(self._messages)), []
        if effect:
            for transfer in effect.transfers:
                self.hardware.transfer(*transfer)
            self._out += effect.reply
            self._answers = effect.answers
        return effect is not None
