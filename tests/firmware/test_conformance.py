"""One suite, written from docs/protocol.md, for the emulator, the C core and the AVR binary."""

import struct
from zlib import crc32

import pytest
import serial
from boards_on_ports import emulated
from cobs import cobs
from firmware.controllers import avr, host_core
from support import traffic

from ttdcompiler.image.layout import sequence_frames
from ttdcompiler.image.units import layout_of

HELLO, STAGE, LATCH, SELECT, READ, STARTUP_CHECK = range(1, 7)
OK, BAD_REQUEST, BAD_CHECK, NO_BEAM = range(4)


def framed(sequence, command, payload=b""):
    message = bytes([sequence, command]) + payload
    return cobs.encode(message + struct.pack("<I", crc32(message))) + b"\0"


def run_of(offset, data):
    return struct.pack("<HB", offset, len(data)) + data


class Peer:
    def __init__(self, served, line):
        self.served, self.line, self.sequence = served, line, 0
        line.timeout = 60
        line.write(b"\0" + framed(100, HELLO))
        while bytes([100, 0x81]) not in (frame := line.read_until(b"\0")):
            assert frame, "the controller does not answer"
        self.fresh = self.hello(), self.ask(READ, struct.pack("<HB", 0, 1))
        self.fingerprint = self.fresh[0][1]

    def ask(self, command, payload=b""):
        """The very next frame must be the answer."""
        self.sequence = (self.sequence + 1) % 256
        self.line.write(framed(self.sequence, command, payload))
        reply = cobs.decode(self.line.read_until(b"\0")[:-1])
        assert reply[-4:] == struct.pack("<I", crc32(reply[:-4]))
        assert reply[:2] == bytes([self.sequence, command | 0x80])
        return reply[2], reply[3:-4]

    def hello(self):
        status, payload = self.ask(HELLO)
        assert status == OK
        return struct.unpack("<BIHBHIBI8s", payload)

    def head(self, beam, flags=0):
        return struct.pack("<IB", crc32(beam, self.fingerprint), flags)

    def sent_during(self, command, payload):
        before = len(self.served.transfers())
        return self.ask(command, payload)[0], self.served.transfers()[before:]


@pytest.fixture(scope="module", params=["emulator", "core", "avr"])
def peer(request, cn0566, tmp_path_factory):
    start = {"core": host_core, "avr": avr}.get(request.param)
    board = (
        start(cn0566, tmp_path_factory.mktemp("board")) if start else emulated(cn0566, stored=True)
    )
    with board as served, serial.Serial(served.port) as line:
        yield Peer(served, line)


@pytest.fixture
def beams(cn0566, peer):
    """The board holds beam 0."""
    beams = [row.tobytes() for row in cn0566.wire]
    assert peer.ask(LATCH, peer.head(beams[0]) + run_of(0, beams[0]))[0] == OK
    return beams


def test_a_fresh_board_describes_itself_and_holds_nothing(peer, beams):
    (version, _, size, payload, stored, stored_check, holds, *_), read = peer.fresh
    assert (version, size, payload, holds) == (1, 78, 200, 0)
    assert (stored, stored_check) == (3, crc32(b"".join(beams)))
    assert read == (NO_BEAM, b"")


def test_hello_and_read_tell_the_live_beam(peer, beams):
    eighths = bytes(crc32(beams[0][k * 78 // 8 : (k + 1) * 78 // 8]) & 0xFF for k in range(8))
    peer.ask(STAGE, run_of(0, beams[1]))
    assert peer.ask(READ, struct.pack("<HB", 5, 70)) == (OK, beams[0][5:75])
    assert peer.hello()[-3:] == (1, crc32(beams[0], peer.fingerprint), eighths)


def test_nothing_moves_until_the_latch_which_is_safe_to_repeat(peer, beams, cn0566):
    assert peer.sent_during(STAGE, run_of(40, beams[2][40:]) + run_of(0, beams[2][:10])) == (OK, [])
    for _ in range(2):
        latch = peer.head(beams[2]) + run_of(10, beams[2][10:40])
        assert peer.sent_during(LATCH, latch) == (OK, traffic(cn0566, 2))


def test_a_half_staged_beam_or_another_boards_is_not_latched(peer, beams):
    assert peer.sent_during(LATCH, peer.head(beams[1]) + run_of(0, beams[1][:40])) == (
        BAD_CHECK,
        [],
    )
    foreign = struct.pack("<IB", crc32(beams[1], peer.fingerprint ^ 1), 0)
    assert peer.sent_during(LATCH, foreign + run_of(0, beams[1])) == (BAD_CHECK, [])


def test_hello_returns_the_stage_to_the_live_beam(peer, beams):
    peer.ask(STAGE, run_of(0, beams[1]))
    peer.hello()
    assert peer.ask(LATCH, peer.head(beams[0])) == (OK, peer.head(beams[0])[:4])


def test_stored_beams_are_selected_by_index(peer, beams, cn0566):
    assert peer.sent_during(SELECT, peer.head(beams[1]) + b"\1\0") == (OK, traffic(cn0566, 1))
    assert peer.sent_during(SELECT, peer.head(beams[1]) + b"\2\0") == (BAD_CHECK, [])
    assert peer.sent_during(SELECT, peer.head(beams[1]) + b"\3\0") == (NO_BEAM, [])


def test_startup_goes_first_when_asked_for(peer, beams, cn0566):
    status, sent = peer.sent_during(LATCH, peer.head(beams[0], flags=1))
    startup = sequence_frames(layout_of(cn0566).lines, "startup")
    assert (status, sent[0][2].hex()) == (OK, "000081")
    assert sent == [(frame.bus, frame.select, frame.data) for frame in startup] + traffic(cn0566, 0)


def test_the_startup_check_covers_the_bytes_of_the_startup(peer, beams, cn0566):
    _, sent = peer.sent_during(LATCH, peer.head(beams[0], flags=1))
    startup = b"".join(data for *_, data in sent[: -len(cn0566.frames())])
    assert peer.ask(STARTUP_CHECK) == (OK, struct.pack("<I", crc32(startup)))


@pytest.mark.parametrize(
    ("command", "payload"),
    [
        (9, b""),
        (HELLO, b"x"),
        (STARTUP_CHECK, b"x"),
        (STAGE, run_of(0, b"ab") + run_of(77, b"ab")),
        (STAGE, run_of(0xFFFF, b"ab")),
        (STAGE, run_of(0, b"abc")[:-1]),
        (LATCH, b"1234"),
        (READ, struct.pack("<HB", 70, 9)),
    ],
)
def test_a_bad_request_changes_nothing(peer, beams, command, payload):
    assert peer.sent_during(command, payload) == (BAD_REQUEST, [])
    assert peer.ask(LATCH, peer.head(beams[0]))[0] == OK


def test_damaged_frames_get_no_answer(peer, beams):
    good = framed(7, LATCH, peer.head(beams[1]) + run_of(0, beams[1]))
    flipped, overlong = (
        good[:30] + bytes([good[30] ^ 0x40]) + good[31:],
        framed(7, STAGE, bytes(201)),
    )
    for damaged in (flipped, good[:20] + good[21:], good[:9] + b"\0", overlong, framed(7, 0x81)):
        peer.line.write(damaged)
        assert peer.hello()[-2] == crc32(beams[0], peer.fingerprint)
