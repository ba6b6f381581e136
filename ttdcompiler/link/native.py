"""The host's side of the ttdc protocol, which docs/protocol.md specifies.

A beam goes over in two steps. Its bytes are first *staged* in the controller, which changes
nothing on the chips. One last request then names the beam's check, and the controller latches
only if its stage has that check. Whatever the cable does, the chips hold a whole beam.

There are two levels of retry:

- A request that gets no answer is sent again as it is, since every command is safe to repeat.
- A *round* is one attempt at the whole beam. If a request stays unanswered, the host says HELLO,
  whose reply tells which beam the board holds: perhaps the latch got through and only its answer
  was lost. If not, the next round begins. If the board refuses the check, its stage was not what
  the host believed, so the next round stages every byte.

All along, `holds` is what the host may truthfully say if it is stopped at that moment.
"""

import struct
import zlib
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ttdcompiler.base.errors import LinkError, MismatchError
from ttdcompiler.image.units import Unit
from ttdcompiler.link import frames
from ttdcompiler.link.frames import Command, Hello, Reply, Status
from ttdcompiler.link.script import (
    BOOT_LOADER_TIMEOUT_S,
    CONTROLLERS_COPY,
    Beam,
    Client,
    Holds,
    Readout,
    Script,
    exchange,
)

# More tries survive a worse cable, and take longer to report a dead one.
_TRIES = 8
_LATCH_TRIES = 3  # few, since a HELLO tells more than another latch does
_ROUNDS = 6

# Opening the port resets an Arduino. Most leave their boot loader within two seconds, but a Mega
# 2560 stays in it while bytes keep coming: until it is told to leave, or after 9 s of silence.
_BOOT_TRIES = 9
_LAST_BOOT_TRIES = 6
_LEAVE_BOOT_LOADER = bytes.fromhex("1b 01 00 03 0e 11 01 01 06")  # STK500v2: leave programming
_BOOT_LOADER_BAUD = 115200  # at any other rate the loader hears that command as noise

_READ_BYTES = 128
_LEAST_PAYLOAD = 16

# What a slow controller may need beyond the time on its wires.
_SHIFT_S_PER_BYTE = 2e-4
_CHECK_S_PER_BYTE = 5e-5
_STARTUP_S_PER_FRAME = 2e-3


class _Request(NamedTuple):
    command: Command
    payload: bytes = b""
    before: bytes = b""  # sent ahead of each try; the controller drops it as a damaged frame


class _Answer(NamedTuple):
    reply: Reply | None  # None if every try went unanswered
    tries: int


class NativeClient(Client):
    def __init__(self, unit: Unit, baud: int | None = None, stored: Sequence[bytes] = ()) -> None:
        """`stored` are the beams that firmware exported from this image would hold."""
        super().__init__(unit, baud)
        self._stored = {beam: index for index, beam in enumerate(stored)}
        self._stored_identity = len(stored), zlib.crc32(b"".join(stored))
        self._sequence = 0
        self._hello: Hello | None = None
        self._staged: bytes | None = None  # the board's stage, where we know it
        self._in_step = False  # False: a partial frame may wait in the board's receiver
        clock = min(line.bus.clock for line in unit.lines)
        self._shift_s = unit.size * (8 / clock + _SHIFT_S_PER_BYTE)
        self._startup_s = sum(frame.wait_s + _STARTUP_S_PER_FRAME for frame in unit.startup)

    def greet(self) -> Script[None]:
        """The first HELLO goes at once, so that a board that is running never waits."""
        if (yield from self._say_hello(1)):
            return
        if (yield from self._say_hello(_BOOT_TRIES, before=_LEAVE_BOOT_LOADER)):
            return
        if self.baud != _BOOT_LOADER_BAUD:
            yield from exchange(b"", BOOT_LOADER_TIMEOUT_S, lambda got: frames.END in got or None)
        if not (yield from self._say_hello(_LAST_BOOT_TRIES)):
            raise LinkError(
                f"no answer at {self.baud} baud; check the port, and that the board runs the "
                "firmware from `ttdc export --format firmware`, or name its --protocol"
            )

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        """The check is part of the latch, so it is made whatever `verify` says."""
        self.holds = Holds.OLD
        if startup and self.unit.enables:
            yield from self._make_sure_of_startup()
        check = self._check_of(beam.data)
        header = frames.LATCH_HEADER.pack(check, startup)
        work_s = self._shift_s + (self._startup_s if startup else 0.0)
        stage_everything = False
        for _ in range(_ROUNDS):
            hello = self._hello or (yield from self._ask())
            held_before, answer = self.holds, _Answer(None, 0)
            if latch := (yield from self._stage(hello, beam.data, header, stage_everything)):
                self.holds = Holds.UNKNOWN
                answer = yield from self._request(latch, _LATCH_TRIES, work_s)
            if answer.reply is None:
                hello = yield from self._ask()
                has_it = hello.holds_beam and hello.check == check
                # A HELLO cannot tell whether the start-up was sent, so that needs another round.
                if has_it and self.holds is Holds.UNKNOWN and not startup:
                    break
                if hello.holds_beam and not has_it:
                    self.holds = Holds.OLD
            elif answer.reply.status == Status.OK:
                if answer.reply.payload != struct.pack("<I", check):
                    raise MismatchError("the controller latched something else than was sent")
                break
            else:
                stage_everything = True
                # After several tries, an earlier one may have latched before the board was reset.
                if answer.tries == 1:
                    self.holds = held_before
        else:
            if answer.reply is not None:
                raise MismatchError("the controller keeps refusing the beam; check its firmware")
            raise LinkError("too many frames were lost; check the cable, or lower the baud rate")
        self.holds = Holds.NEW
        self._hello, self._staged = hello, beam.data
        return CONTROLLERS_COPY

    def read_back(self) -> Script[Readout]:
        hello, beam = (yield from self._ask()), b""
        while hello.holds_beam and len(beam) < self.unit.size:
            wanted = frames.RUN_HEADER.pack(len(beam), min(_READ_BYTES, self.unit.size - len(beam)))
            reply = (yield from self._request(_Request(Command.READ, wanted), _TRIES)).reply
            if reply is None:
                raise LinkError("the board stopped answering; check its cable and power")
            if reply.status != Status.OK or not reply.payload:
                break
            beam += reply.payload
        if self._check_of(beam) != hello.check or len(beam) != self.unit.size:
            raise MismatchError("the controller has latched no beam since it restarted; flash one")
        return Readout(beam, CONTROLLERS_COPY)

    def _make_sure_of_startup(self) -> Script[None]:
        """Older firmware has the same fingerprint, but would reset the chips and leave them off."""
        reply = (yield from self._request(_Request(Command.STARTUP_CHECK), _TRIES)).reply
        if reply is None:
            raise LinkError("the board stopped answering; check its cable and power")
        if reply != Reply(Status.OK, struct.pack("<I", self.unit.startup_check)):
            raise MismatchError(
                "the firmware holds another start-up than the image; export and upload new "
                "firmware, or leave --startup out"
            )

    def _check_of(self, beam: bytes) -> int:
        return zlib.crc32(beam, self.unit.fingerprint)

    def _stage(
        self, hello: Hello, beam: bytes, header: bytes, everything: bool
    ) -> Script[_Request | None]:
        """Send all but the request that latches, and return that. None if the board fell silent."""
        staged, self._staged, self._hello = self._staged, None, None  # unknown until the latch
        has_ours = (hello.stored_beams, hello.stored_check) == self._stored_identity
        if has_ours and beam in self._stored and not everything:
            return _Request(Command.SELECT, header + struct.pack("<H", self._stored[beam]))
        if everything:
            changed = list(range(len(beam)))
        elif staged is not None:
            changed = [
                k for k, (old, new) in enumerate(zip(staged, beam, strict=True)) if old != new
            ]
        else:
            changed = frames.offsets_that_differ(beam, hello)
        *early, last = frames.stage_payloads(beam, changed, hello.payload_bytes - len(header))
        for payload in early:
            answer = yield from self._request(_Request(Command.STAGE, payload), _TRIES)
            if answer.reply is None:
                return None
        return _Request(Command.LATCH, header + last)

    def _ask(self) -> Script[Hello]:
        if hello := (yield from self._say_hello(_TRIES)):
            return hello
        raise LinkError("the board stopped answering; check its cable and power")

    def _say_hello(self, tries: int, before: bytes = b"") -> Script[Hello | None]:
        self._hello = self._staged = None
        reply = (yield from self._request(_Request(Command.HELLO, before=before), tries)).reply
        if reply is None:
            return None
        version = reply.payload[0] if reply.payload else 0
        if version != frames.VERSION or len(reply.payload) < frames.HELLO_REPLY.size:
            raise MismatchError(
                f"the board speaks protocol version {version}, and this ttdcompiler speaks "
                f"{frames.VERSION}; upgrade whichever is older"
            )
        hello = Hello(*frames.HELLO_REPLY.unpack_from(reply.payload))
        if (hello.fingerprint, hello.beam_bytes) != (self.unit.fingerprint, self.unit.size):
            raise MismatchError(
                f"this is another board: it has fingerprint {hello.fingerprint:08x} and "
                f"{hello.beam_bytes} bytes a beam, and the image is for "
                f"{self.unit.fingerprint:08x} with {self.unit.size}; check the port, or export "
                "and upload new firmware"
            )
        if hello.payload_bytes < _LEAST_PAYLOAD:
            raise MismatchError(f"the board takes payloads of under {_LEAST_PAYLOAD} bytes")
        self._hello = hello
        return hello

    def _request(self, request: _Request, tries: int, work_s: float = 0.0) -> Script[_Answer]:
        """`work_s` is how long the board may be busy before it answers."""
        self._sequence = (self._sequence + 1) % 256
        frame = frames.request_frame(self._sequence, request.command, request.payload)
        find_reply = partial(frames.find_reply, self._sequence, request.command)
        work_s += self.unit.size * _CHECK_S_PER_BYTE
        timeout = self.deadline(len(frame) + _READ_BYTES) + work_s
        for attempt in range(1, tries + 1):
            sent = frame if self._in_step else request.before + frames.END + frame
            self._in_step = False
            if reply := (yield from exchange(sent, timeout, find_reply)):
                self._in_step = True
                return _Answer(reply, attempt)
        return _Answer(None, tries)
