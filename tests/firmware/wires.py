"""Receivers on a controller's pins. They know the wiring, and nothing of how a beam is sent."""

import re
from dataclasses import dataclass, field

import numpy as np
from ttdsim.board import SimulatedBoard

from ttdcompiler.verify.circuit import circuit_of

_BUS = re.compile(r'// Bus "(.*)": (?:clock on pin (\d+), data on pin (\d+))?.*((?:\n//   .*)+)')


@dataclass
class Receiver:
    bus: str
    select: int
    select_pin: object
    clock_pin: object  # None on the hardware SPI pins
    data_pin: object
    mode: int
    bits: list = field(default_factory=list)


def wired_as_commented(board, sketch):
    """A receiver for each select, wired as the comment at the head of the sketch says."""
    modes = {bus.name: bus.mode for bus in board.buses}
    return [
        Receiver(bus, int(select), pin, clock or None, data or None, modes.get(bus, 0))
        for bus, clock, data, selects in _BUS.findall(sketch)
        for select, pin in re.findall(r"select (\d+) on pin (\d+)", selects)
    ]


def heard(receivers, log, gated=True):
    """(bus, select, bytes) for each rise of a select. Selects have pull-ups.

    A receiver that is not `gated` shifts at every clock, whatever its select does, as a 74HC595.
    """
    levels, transfers = {receiver.select_pin: 1 for receiver in receivers}, []
    for kind, pin, value in (row.split() for row in log.splitlines()):
        edge = levels.get(pin), int(value)
        if kind == "pin":
            levels[pin] = int(value)
        for receiver in receivers:
            listening = not gated or not levels[receiver.select_pin]
            sampling_edge = (0, 1) if receiver.mode in (0, 3) else (1, 0)
            if kind == "spi":
                if listening and receiver.clock_pin is None:
                    receiver.bits += map(int, f"{int(value):08b}")
            elif pin == receiver.clock_pin and edge == sampling_edge and listening:
                receiver.bits.append(levels.get(receiver.data_pin, 0))
            elif pin == receiver.select_pin and edge == (0, 1):
                stray = len(receiver.bits) % 8
                assert not (gated and stray), "a select rose in the middle of a byte"
                data = np.packbits(np.array(receiver.bits[stray:], np.uint8)).tobytes()
                transfers.append((receiver.bus, receiver.select, data))
                receiver.bits = [] if gated else receiver.bits
    return transfers


def chips_after(image, transfers):
    """What the switches of a fresh simulated board hold after these transfers."""
    board = SimulatedBoard(circuit_of(image.job.board, image.job.band.carrier))
    for transfer in transfers:
        board.transfer(*transfer)
    assert not list(board.complaints())
    return {name: board.switches(name).closed.tolist() for name in image.codes}
