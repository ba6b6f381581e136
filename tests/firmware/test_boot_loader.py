"""A board that opening the port resets, in simavr behind its real boot loader."""

from firmware.controllers import MEGA, avr
from firmware.test_conformance import HELLO, framed
from support import traffic

from ttdcompiler import connect

LEAVE_BOOT_LOADER = bytes.fromhex("1b 01 00 03 0e 11 01 01 06")  # as docs/protocol.md gives it


def requests_to_set(image, beam, port):
    sent = []

    def trace(direction, data):
        if direction == ">":
            sent.append(data)

    with connect(image, port, trace=trace) as board:
        board.set_beam(beam)
    return sent


def test_a_mega_flashes_at_the_first_try_and_a_running_one_does_not_wait(cn0566, tmp_path):
    with avr(cn0566, tmp_path, MEGA) as served:
        after_reset = requests_to_set(cn0566, 1, served.port)
        running = requests_to_set(cn0566, 2, served.port)
        assert served.transfers() == traffic(cn0566, 1) + traffic(cn0566, 2)
    assert any(LEAVE_BOOT_LOADER in data for data in after_reset)
    assert running[0] == after_reset[0] == b"\0" + framed(1, HELLO)
    assert len(running) <= 3  # the HELLO and the latch; a busy PC may need one of them twice
