"""Frames seen as what they do to addressed chips, and the order in which to read those chips."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from bitstring import Bits

from ttdcompiler.image.layout import Frame, frame_bytes
from ttdcompiler.image.units import Unit
from ttdcompiler.spec.hardware.registers import FrameFormat, Write
from ttdcompiler.spec.hardware.wiring import Line, PlacedChip


class Register(NamedTuple):
    """The register that one frame writes."""

    frame: int  # that frame's place among the others
    line: Line
    layout: FrameFormat
    chip: PlacedChip
    address: int

    def value_in(self, data: bytes) -> int:
        return field_of(self.layout, "data", data)

    def read_request(self) -> bytes:
        return frame_bytes(self.layout, self.chip.address, self.address, read=True)


def field_of(layout: FrameFormat, key: str, data: bytes) -> int:
    """A frame's "chip", "register" or "data"."""
    bits = Bits.from_bytes(data)
    picked = [bits[-1 - position] for position in layout.positions(key)]
    return Bits.from_bools(picked).u if picked else 0


def registers_of(unit: Unit, frames: Iterable[Frame]) -> Iterator[Register]:
    """Frames for daisy chains are passed over."""
    lines = {(line.bus.name, line.select): line for line in unit.lines}
    for number, frame in enumerate(frames):
        line = lines.get((frame.bus, frame.select))
        if line and line.frame:
            address = field_of(line.frame, "chip", frame.data)
            chip = next(chip for chip in line.chips if chip.address == address)
            register = field_of(line.frame, "register", frame.data)
            yield Register(number, line, line.frame, chip, register)


def reading_order(registers: Iterable[Register]) -> Iterator[Frame | Register]:
    """The registers to read, between the frames that turn each chip's data output on and off.

    The chips of a select share one data line, and two outputs that are on fight over it. So one
    chip is on at a time. The first to go on may find others on: an interrupted read left them so,
    or its own write was a broadcast. They are turned off, after the broadcast if there is one.
    """
    for _, of_line in groupby(registers, lambda register: id(register.line)):
        by_address = sorted(of_line, key=lambda register: register.chip.address)
        for turn, (_, run) in enumerate(groupby(by_address, lambda r: r.chip.address)):
            of_chip = list(run)
            first, part = of_chip[0], of_chip[0].chip.group
            on = _frames(first, first.chip.address, part.before_read)
            if turn > 0:
                yield from on
            elif first.chip.address == 0:
                yield from (*on, *_others_off(first))
            else:
                yield from (*_others_off(first), *on)
            yield from of_chip
            yield from _frames(first, first.chip.address, part.after_read)


def _others_off(register: Register) -> Iterator[Frame]:
    own = register.chip
    parts = {chip.address: chip.group for chip in register.line.chips}
    if own.group.broadcasts is not None:
        # A broadcast also reaches chips that are on the board but not in the profile.
        addresses = range(2 ** len(register.layout.positions("chip")))
        parts = dict.fromkeys(addresses, own.group) | parts
    for address in sorted(parts.keys() - {own.address}):
        yield from _frames(register, address, parts[address].after_read)


def _frames(beside: Register, chip: int, writes: Iterable[Write]) -> list[Frame]:
    """Writes to a chip on the select of `beside`."""
    line = beside.line
    return [
        Frame(
            line.controller,
            line.bus.name,
            line.select,
            frame_bytes(beside.layout, chip, write.address, write.value),
            write.wait,
        )
        for write in writes
    ]
