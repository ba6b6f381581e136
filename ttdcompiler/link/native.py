"""The host's side of the ttdc protocol: stage, check, then latch in one step."""

import struct
import zlib
from collections.abc import Sequence
from functools import partial

from ttdcompiler.base.errors import LinkError, MismatchError
from ttdcompiler.image.units import Unit
from ttdcompiler.link import frames
from ttdcompiler.link.frames import Command, Hello, Reply, Status
from ttdcompiler.link.script import CONTROLLERS_COPY, Beam, Client, Holds, Readout, Script, exchange

_BOOT_TRIES = 16  # an Arduino spends up to two seconds in its boot loader
_TRIES = 8
_LATCH_TRIES = 3
_ROUNDS = 6
_READ_BYTES = 128
_LEAST_PAYLOAD = 16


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
        self._shift_s = unit.size * (8 / clock + 2e-4)

    def greet(self) -> Script[None]:
        if not (yield from self._say_hello(_BOOT_TRIES)):
            raise LinkError(
                f"no answer at {self.baud} baud; check the port, and that the board runs the "
                "firmware from `ttdc export --format firmware`, or name its --protocol"
            )

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        """The check is part of the latch, so it is made whatever `verify` says."""
        self.holds = Holds.OLD
        check, everything = self._check_of(beam.data), False
        header = frames.LATCH_HEADER.pack(check, startup)
        for _ in range(_ROUNDS):
            hello = self._hello or (yield from self._ask())
            before, reply = self.holds, None
            if final := (yield from self._stage(hello, beam.data, header, everything)):
                self.holds = Holds.UNKNOWN
                waits = sum(frame.wait_s + 2e-3 for frame in self.unit.startup) * startup
                reply, tries = yield from self._request(*final, _LATCH_TRIES, self._shift_s + waits)
            if reply is None:
                hello = yield from self._ask()
                has_it = hello.holds_beam and hello.check == check
                if has_it and self.holds is Holds.UNKNOWN and not startup:
                    break
                if hello.holds_beam and not has_it:
                    self.holds = Holds.OLD
            elif reply.status == Status.OK:
                if reply.payload != struct.pack("<I", check):
                    raise MismatchError("the controller latched something else than was sent")
                break
            else:
                # Refused. An earlier try may still have latched, before the board was reset.
                self.holds, everything = before if tries == 1 else Holds.UNKNOWN, True
        else:
            if reply is not None:
                raise MismatchError("the controller keeps refusing the beam; check its firmware")
            raise LinkError("too many frames were lost; check the cable, or lower the baud rate")
        self.holds = Holds.NEW
        self._hello, self._staged = hello, beam.data
        return CONTROLLERS_COPY

    def read_back(self) -> Script[Readout]:
        hello, beam = (yield from self._ask()), b""
        while hello.holds_beam and len(beam) < self.unit.size:
            wanted = frames.RUN_HEADER.pack(len(beam), min(_READ_BYTES, self.unit.size - len(beam)))
            reply, _ = yield from self._request(Command.READ, wanted, _TRIES)
            if reply is None:
                raise LinkError("the board stopped answering; check its cable and power")
            if reply.status != Status.OK or not reply.payload:
                break
            beam += reply.payload
        if self._check_of(beam) != hello.check or len(beam) != self.unit.size:
            raise MismatchError("the controller has latched no beam since it restarted; flash one")
        return Readout(beam, CONTROLLERS_COPY)

    def _check_of(self, beam: bytes) -> int:
        return zlib.crc32(beam, self.unit.fingerprint)

    def _stage(
        self, hello: Hello, beam: bytes, header: bytes, everything: bool
    ) -> Script[tuple[Command, bytes] | None]:
        """Send all but the request that latches, and return that. None if the board fell silent."""
        staged, self._staged, self._hello = self._staged, None, None  # unknown until the latch
        has_ours = (hello.stored_beams, hello.stored_check) == self._stored_identity
        if has_ours and beam in self._stored and not everything:
            return Command.SELECT, header + struct.pack("<H", self._stored[beam])
        if everything:
            changed = list(range(len(beam)))
        elif staged is not None:
            changed = [
                k for k, (old, new) in enumerate(zip(staged, beam, strict=True)) if old != new
            ]
        else:
            changed = [
                offset
                for part, digest in zip(frames.sections(len(beam)), hello.digests, strict=True)
                if not hello.holds_beam or zlib.crc32(beam[part.start : part.stop]) & 0xFF != digest
                for offset in part
            ]
        *early, last = frames.stage_payloads(beam, changed, hello.payload_bytes - len(header))
        for payload in early:
            reply, _ = yield from self._request(Command.STAGE, payload, _TRIES)
            if reply is None:
                return None
        return Command.LATCH, header + last

    def _ask(self) -> Script[Hello]:
        if hello := (yield from self._say_hello(_TRIES)):
            return hello
        raise LinkError("the board stopped answering; check its cable and power")

    def _say_hello(self, tries: int) -> Script[Hello | None]:
        self._hello = self._staged = None
        reply, _ = yield from self._request(Command.HELLO, b"", tries)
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

    def _request(
        self, command: Command, payload: bytes, tries: int, work_s: float = 0.0
    ) -> Script[tuple[Reply | None, int]]:
        """The reply, and the tries that it took. Every command is safe to repeat."""
        self._sequence = (self._sequence + 1) % 256
        frame = frames.request_frame(self._sequence, command, payload)
        timeout = self.deadline(len(frame) + _READ_BYTES) + work_s + self.unit.size * 5e-5
        for attempt in range(1, tries + 1):
            request, self._in_step = b"\0" * (not self._in_step) + frame, False
            reply = yield from exchange(
                request, timeout, partial(frames.find_reply, self._sequence, command)
            )
            if reply:
                self._in_step = True
                return reply, attempt
        return None, tries
