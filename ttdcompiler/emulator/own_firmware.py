"""The emulator for a board whose profile describes its own protocol.

The beam is read out of a message in the first of three ways that works: by its codes, by its bus
bytes, or by looking the message up among an image's beams. A message counts only if the template
makes the very same one from that beam, which checks its framing and its checksum at once.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

import numpy as np
from ttdsim.board import SimulatedBoard
from ttdsim.circuit import Circuit
from ttdsim.serial.controller import Transfer
from ttdsim.serial.custom import Effect, Framing, OwnFirmware

from ttdcompiler.base.errors import InputError
from ttdcompiler.emulator.unrendering import EXAMPLES, Unrenderer
from ttdcompiler.image.image import Image
from ttdcompiler.image.units import Unit
from ttdcompiler.link.answers import Answer
from ttdcompiler.link.connection import beam_of
from ttdcompiler.link.messages import Messages
from ttdcompiler.link.script import Beam
from ttdcompiler.spec.hardware.board import Board

_Reader = Callable[[bytes], Beam | None]
_TRIALS = 4  # beams on which a way of reading must prove itself


def own_firmware(
    board: Board, unit: Unit, hardware: SimulatedBoard, drawn: Circuit, image: Image | None
) -> OwnFirmware:
    learner = _Learner(board, unit, drawn)
    read = learner.reader()
    if read:
        examples = learner.parts
    elif image:
        beams = [beam_of(image, unit, index) for index in range(image.beams)]
        messages = Messages(image.job.board, unit)
        stored = [messages.message(beam) for beam in beams]
        read = dict(zip(map(b"".join, stored), beams, strict=True)).get
        examples, learner.messages = learner.parts + stored, messages
    else:
        raise InputError(
            "--image: missing; the emulator cannot work the beam out from this `link.message`, "
            "so it needs the image whose beams it is to know"
        )

    def understand(message: bytes) -> Effect | None:
        beam = read(message)
        return learner.effect(beam) if beam else None

    zeros = {name: np.zeros_like(codes)[None] for name, codes in learner.beams[0].codes.items()}
    at_start = learner.effect(learner.messages.beams_of(zeros)[0])
    return OwnFirmware(hardware, _framings(examples, unit), understand, at_start)


class _Learner:
    def __init__(self, board: Board, unit: Unit, drawn: Circuit) -> None:
        self._board, self._unit, self._drawn = board, unit, drawn
        self.messages = Messages(board, unit)
        self.beams = self.messages.random_beams(EXAMPLES + _TRIALS)
        self.parts = [self.messages.message(beam) for beam in self.beams]
        self._whole = [b"".join(parts) for parts in self.parts]

    def reader(self) -> _Reader | None:
        for guess in self._guessers():

            def read(message: bytes, guess: _Reader = guess) -> Beam | None:
                beam = guess(message)
                return beam if beam and b"".join(self.messages.message(beam)) == message else None

            if all(read(message) for message in self._whole[EXAMPLES:]):
                return read
        return None

    def effect(self, beam: Beam) -> Effect:
        messages = self.messages
        answers = {
            messages.question("greeting"): messages.answer("greeting_reply"),
            messages.question("query"): messages.answer("query_reply", beam),
        }
        return Effect(
            self._transfers(beam.data),
            _said(messages.answer("reply", beam)),
            {question: _said(answer) for question, answer in answers.items() if question},
        )

    def _guessers(self) -> Iterator[_Reader]:
        examples, beams = self._whole[:EXAMPLES], self.beams[:EXAMPLES]
        codes = np.array([np.concatenate(list(beam.codes.values())) for beam in beams])
        yield self._by_codes(Unrenderer(examples, codes))
        yield self._by_bytes(Unrenderer(examples, np.array([list(beam.data) for beam in beams])))

    def _by_codes(self, unrenderer: Unrenderer) -> _Reader:
        groups = self._board.groups
        ends = np.cumsum([len(codes) for codes in self.beams[0].codes.values()])

        def guess(message: bytes) -> Beam | None:
            if (values := unrenderer.values_in(message)) is None or values.min() < 0:
                return None
            codes = dict(zip(groups, np.split(values[None], ends[:-1], axis=1), strict=True))
            if any(codes[name].max() >> group.code_bits for name, group in groups.items()):
                return None
            return self.messages.beams_of(codes)[0]

        return guess

    def _by_bytes(self, unrenderer: Unrenderer) -> _Reader:
        def guess(message: bytes) -> Beam | None:
            if (values := unrenderer.values_in(message)) is None:
                return None
            # The templates may also use the codes, which a spare board's switches give.
            data, spare = values.astype(np.uint8).tobytes(), SimulatedBoard(self._drawn)
            for transfer in self._transfers(data):
                spare.transfer(*transfer)
            closed = {name: spare.switches(name).closed[0] for name in self._board.groups}
            return Beam(data, {n: c @ 2 ** np.arange(c.shape[1]) for n, c in closed.items()})

        return guess

    def _transfers(self, data: bytes) -> list[Transfer]:
        pairs = zip(self._unit.frames, self._unit.split(data), strict=True)
        return [(frame.bus, frame.select, part) for frame, part in pairs]


def _said(answer: Answer | None) -> bytes:
    if answer is None:
        return b""
    ends_line = answer.encoding == "hex" or answer.example.endswith((b"\r", b"\n"))
    return answer.example if ends_line else answer.example + b"\r\n"


def _framings(examples: Sequence[list[bytes]], unit: Unit) -> list[Framing]:
    if len({len(parts) for parts in examples}) > 1:
        raise InputError("link.message: the emulator needs as many lines for every beam")
    return [_framing(messages, unit) for messages in zip(*examples, strict=True)]


def _framing(messages: Sequence[bytes], unit: Unit) -> Framing:
    """Text goes by its last character where it can, and bytes by their number."""
    alike = takewhile(lambda column: len(set(column)) == 1, zip(*messages, strict=False))
    start, end = bytes(column[0] for column in alike), messages[0][-1]
    has_length = len({len(message) for message in messages}) == 1
    has_end = len({(message[-1], message.count(end)) for message in messages}) == 1
    if has_end and (unit.link.encoding == "text" or not has_length):
        return Framing(start, end=end, ends=messages[0].count(end))
    if has_length:
        return Framing(start, length=len(messages[0]))
    raise InputError(
        "link.message: has neither a fixed length nor a fixed end, so the emulator cannot tell "
        "where it stops; end it in a line end"
    )
