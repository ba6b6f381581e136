"""The messages of the ttdc protocol. docs/protocol.md specifies them."""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from cobs import cobs

VERSION = 1
SECTIONS = 8
END = b"\0"  # ends a frame, and is what a controller sends when it has started
RUN_HEADER = struct.Struct("<HB")
LATCH_HEADER = struct.Struct("<IB")
HELLO_REPLY = struct.Struct(f"<BIHBHI?I{SECTIONS}s")
_REPLY = 0x80


class Command(IntEnum):
    HELLO = 1
    STAGE = 2
    LATCH = 3
    SELECT = 4
    READ = 5
    STARTUP_CHECK = 6


class Status(IntEnum):
    OK = 0
    BAD_REQUEST = 1
    BAD_CHECK = 2
    NO_BEAM = 3


class Reply(NamedTuple):
    status: int
    payload: bytes


class Hello(NamedTuple):
    version: int
    fingerprint: int
    beam_bytes: int
    payload_bytes: int
    stored_beams: int
    stored_check: int
    holds_beam: bool
    check: int
    digests: bytes


def request_frame(sequence: int, command: int, payload: bytes) -> bytes:
    message = bytes([sequence, command]) + payload
    return bytes(cobs.encode(message + struct.pack("<I", zlib.crc32(message)))) + END


def find_reply(sequence: int, command: int, received: bytes) -> Reply | None:
    """The answer to this request, among banners, damaged frames and late answers to others."""
    for frame in received.split(END)[:-1]:
        try:
            decoded: bytes = cobs.decode(frame)
        except cobs.DecodeError:
            continue
        message, crc = decoded[:-4], int.from_bytes(decoded[-4:], "little")
        ours = len(message) >= 3 and message.startswith(bytes([sequence, command | _REPLY]))
        if ours and zlib.crc32(message) == crc:
            return Reply(message[2], message[3:])
    return None


def offsets_that_differ(beam: bytes, hello: Hello) -> list[int]:
    """Every offset of each section of the beam whose digest is not the board's."""
    offsets: list[int] = []
    for section, digest in enumerate(hello.digests):
        start, end = (k * len(beam) // SECTIONS for k in (section, section + 1))
        if not hello.holds_beam or zlib.crc32(beam[start:end]) & 0xFF != digest:
            offsets += range(start, end)
    return offsets


def stage_payloads(beam: bytes, changed: list[int], room: int) -> Iterator[bytes]:
    """The changed offsets as runs, packed into payloads of at most `room` bytes."""
    runs: list[range] = []
    for offset in changed:
        # A short gap costs less to send than the header of another run.
        if runs and offset - runs[-1].stop <= RUN_HEADER.size:
            runs[-1] = range(runs[-1].start, offset + 1)
        else:
            runs.append(range(offset, offset + 1))
    payload = b""
    for run in runs:
        start, end = run.start, run.stop
        while start < end:
            if len(payload) + RUN_HEADER.size >= room:
                yield payload
                payload = b""
            count = min(end - start, room - len(payload) - RUN_HEADER.size)
            payload += RUN_HEADER.pack(start, count) + beam[start : start + count]
            start += count
    yield payload
