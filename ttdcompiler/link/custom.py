"""A board's own serial protocol, as its profile describes it.

The host knows nothing of such a board but what it answers, so success is only as sure as those
answers, and the receipt says which they were.

On a wrong or missing answer the whole beam is sent again. But the board may have kept half of the
failed message, and may join the repeat to it and answer as if all were well. So a repeat is
believed only if the query confirms it, or if the board takes the message once more. A message of
bare codes has no mark by which the board could find its start again, so it needs the query.
"""

from typing import NamedTuple

from ttdcompiler.base.errors import InputError, LinkError, MismatchError, Problems, TtdcError
from ttdcompiler.image.units import Unit
from ttdcompiler.link.answers import Answer, has_several_lines, shown
from ttdcompiler.link.messages import Messages
from ttdcompiler.link.script import (
    BOOT_LOADER_TIMEOUT_S,
    Beam,
    Client,
    Holds,
    Readout,
    Script,
    Step,
    pause,
)
from ttdcompiler.spec.hardware.board import Board

_TRIES = 4  # more survive a worse cable, and take longer to report a dead one
_BOOT_S = 2.0  # opening the port resets an Arduino, which then hears nothing for about this long
_PAUSE_S = 0.02  # for a board that does not say when it is ready for more
_QUIET_S = 0.1  # after this much silence, a line with no line end is over
_DRAIN_S = 1e-6  # time enough to take what has arrived already
_KEPT_BYTES = 8192  # of what a board sends beside its answer
_ANSWER_TO_THE_QUERY = "the board's answer to the query"
_OUT_OF_STEP = "a board that lost a byte would shift every later beam, so reset it first"


class _Response(NamedTuple):
    as_expected: bool
    heard: bytes


class _Dialogue(NamedTuple):
    """What is said to set one beam."""

    parts: list[bytes]  # of the message
    reply: Answer | None  # to each part
    query_reply: Answer | None  # None if the query is not to be asked


class CustomClient(Client):
    def __init__(self, board: Board, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        self.messages = Messages(board, unit)
        Problems(self.messages.problems()).raise_any()
        self._link = unit.link
        self._greeting = self.messages.question("greeting")
        self._greeting_reply = self.messages.answer("greeting_reply")
        self._query = self.messages.question("query")
        (self._sample,) = self.messages.random_beams(1)
        self.messages.answer("reply", self._sample)  # so that its mistakes show before a port opens
        self._unseen = self.messages.unseen_by_query() if self._link.query_reply else ""

    def check_startup(self) -> None:
        if self.unit.startup:
            raise InputError(
                "--startup: a custom protocol carries beams alone, and the board's firmware must "
                "start its chips; leave the flag out"
            )

    def greet(self) -> Script[None]:
        boot_time = self._link.boot_time
        if boot_time is None:
            boot_time = 0.0 if self._greeting_reply else _BOOT_S
        yield from pause(boot_time)
        if not self._greeting:
            return
        heard = b""
        for attempt in range(_TRIES):
            if attempt == _TRIES - 1 and not heard and self._link.boot_time is None:
                yield from pause(BOOT_LOADER_TIMEOUT_S)  # a Mega 2560 starts only after silence
            response = yield from self._say(self._greeting, self._greeting_reply)
            if response.as_expected:
                return
            heard = response.heard or heard
        raise self._failure("greeting", heard, self._greeting_reply)

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        dialogue = _Dialogue(
            self.messages.message(beam),
            self.messages.answer("reply", beam),
            self.messages.answer("query_reply", beam) if verify else None,
        )
        self.holds = Holds.UNKNOWN
        try:
            basis = yield from self._attempt(dialogue)
        except (LinkError, MismatchError) as error:
            if self.messages.is_bare and not dialogue.query_reply:
                raise type(error)(f"{error}; {_OUT_OF_STEP}") from None
            basis = yield from self._repeat(dialogue)
        self.holds = Holds.NEW
        return basis

    def read_back(self) -> Script[Readout]:
        """Not knowing which beam to expect, it listens for the whole time-out."""
        sample = self.messages.answer("query_reply", self._sample)
        if not self._query or not sample:
            raise InputError("this board cannot be read: its profile's [link] has no `query`")
        for _ in range(_TRIES):
            response = yield from self._listen(self._query, None, 2 * len(sample.example))
            if response.heard:
                return Readout(response.heard, self._query_basis())
        raise self._failure("query", b"", None)

    def shows(self, readout: Readout, beam: Beam) -> bool:
        held = self.messages.answer("query_reply", beam)
        return held is not None and held.is_in(readout.data, ended=True)

    def difference(self, readout: Readout, beam: Beam) -> str:
        return self._contrast(readout.data, self.messages.answer("query_reply", beam))

    def _attempt(self, dialogue: _Dialogue) -> Script[str]:
        """Returns what its success rests on."""
        basis = "nothing: the message was sent, and no answer was asked of the board"
        for part in dialogue.parts:
            response = yield from self._say(part, dialogue.reply, to_the_end=self._has_lines(part))
            if not response.as_expected:
                raise self._failure("message", response.heard, dialogue.reply)
            if dialogue.reply:
                answered = dialogue.reply.found_in(response.heard, ended=True) or response.heard
                basis = f"only that the board answered {shown(answered, self._link.encoding)}"
        if self._query and dialogue.query_reply:
            response = yield from self._say(self._query, dialogue.query_reply)
            if not response.as_expected:
                raise self._failure("query", response.heard, dialogue.query_reply)
            basis = self._query_basis()
        return basis

    def _repeat(self, dialogue: _Dialogue) -> Script[str]:
        """All the tries after the first."""
        tries = 1
        while True:
            tries += 1
            try:
                basis = yield from self._attempt(dialogue)
                yield from pause(self._link.timeout)  # a late answer must vouch for nothing more
                return basis if dialogue.query_reply else (yield from self._attempt(dialogue))
            except (LinkError, MismatchError):
                if tries == _TRIES:
                    raise

    def _has_lines(self, message: bytes) -> bool:
        return self._link.encoding == "text" and has_several_lines(message)

    def _say(
        self, request: bytes, answer: Answer | None, *, to_the_end: bool = False
    ) -> Script[_Response]:
        """`to_the_end` is for several lines, of which the board may take one and refuse one."""
        if answer:
            response = yield from self._listen(request, answer, len(answer.example))
            if to_the_end and response.as_expected:
                heard = response.heard + (yield from self._rest(self.wire_time(len(request))))
                response = _Response(not answer.refuses_a_line(request, heard), heard)
            yield from pause(self._link.pause or 0.0)
            return response
        rest_s = _PAUSE_S if self._link.pause is None else self._link.pause
        # Closing the port too soon would cut the message short.
        yield from pause(self.wire_time(len(request)) + rest_s, request)
        return _Response(True, b"")

    def _listen(self, request: bytes, answer: Answer | None, length: int) -> Script[_Response]:
        """Send, and gather bytes until they hold the answer or the time is up."""
        for _ in range(_KEPT_BYTES):  # what came before the request cannot answer it
            if not (yield Step(b"", _DRAIN_S)).data:
                break
        heard, left_s = b"", self._link.timeout + self.wire_time(len(request) + length)
        while left_s > 0:
            lacks_line_end = answer is not None and answer.is_in(heard, ended=True)
            step = yield Step(request, _QUIET_S if lacks_line_end else left_s)
            request, heard = b"", (heard + step.data)[-(length + _KEPT_BYTES) :]
            if (lacks_line_end and not step.data) or (answer and answer.is_in(heard)):
                return _Response(True, heard)
            left_s -= max(step.elapsed_s, 1e-4)
        return _Response(False, heard)

    def _rest(self, sending_s: float) -> Script[bytes]:
        """What the board says until it falls silent."""
        heard, left_s = b"", self._link.timeout + sending_s
        while left_s > 0 and (step := (yield Step(b"", _QUIET_S + sending_s))).data:
            heard = (heard + step.data)[-_KEPT_BYTES:]
            left_s -= max(step.elapsed_s, 1e-4)
        return heard

    def _failure(self, key: str, heard: bytes, answer: Answer | None) -> TtdcError:
        if not heard:
            return LinkError(
                f"no answer to the {key} at {self.baud} baud; check the port, and the `{key}`, "
                "`baud` and `timeout` of the profile's [link]"
            )
        return MismatchError(
            f"to the {key}, {self._contrast(heard, answer)}; check the port, and that the "
            "profile's [link] is for this firmware"
        )

    def _contrast(self, heard: bytes, answer: Answer | None) -> str:
        assert answer
        return f"the board answered {shown(heard, answer.encoding)}, not {answer}"

    def _query_basis(self) -> str:
        if self._unseen:
            return f"{_ANSWER_TO_THE_QUERY}, which does not show {self._unseen}"
        return _ANSWER_TO_THE_QUERY
