"""A board that opening the port resets, in simavr behind its real boot loader."""

from firmware.controllers import MEGA, avr
from firmware.test_conformance import HELLO, framed
from support import traffic

from ttdcompiler import connect


def test_a_mega_leaves_its_loader_when_greeted_and_a_running_one_does_not_wait(cn0566, tmp_path):
    sent = []

    def trace(direction, data):
        if direction == ">":
            sent.append(data)

    with avr(cn0566, tmp_path, MEGA) as served, connect(cn0566, served.port, trace=trace) as board:
        board.set_beam(2)
        assert served.transfers() == traffic(cn0566, 2)
    hello, _latch = sent
    assert hello == b"\0" + framed(1, HELLO)
