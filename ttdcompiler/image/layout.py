"""Where each chip's words lie in the bytes of one beam."""

from collections.abc import Iterator
from dataclasses import dataclass

from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.registers import FrameFormat, Write
from ttdcompiler.spec.hardware.wiring import Line, PlacedChip, wire_up


@dataclass(frozen=True)
class Frame:
    """Lower the select, send `data` MSB first, raise the select, then wait `wait_s`."""

    controller: str
    bus: str
    select: int
    data: bytes
    wait_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Word:
    """A register of an addressed chip, or a chip's share of a daisy chain."""

    line: Line
    chip: PlacedChip
    register: int
    frame: int
    last_bit: int  # of the chip's share or its frame, counted from the beam's first bit
    places: tuple[int, ...]  # for each bit of the word from the LSB, how far before `last_bit`


@dataclass(frozen=True)
class Layout:
    lines: list[Line]
    frames: list[Frame]  # with addresses and latch writes in place, and all words zero
    words: list[Word]


def lay_out(board: Board) -> Layout:
    """All words come first and all latches last, so that the beam changes as one."""
    layout, offset = Layout(wire_up(board), [], []), 0
    for line in layout.lines:
        for data, words in _addressed(line, line.frame) if line.frame else [_chained(line)]:
            offset += 8 * len(data)
            layout.words.extend(
                Word(line, chip, register, len(layout.frames), offset - 1 - after, places)
                for chip, register, after, places in words
            )
            layout.frames.append(_frame(line, data))
    layout.frames.extend(sequence_frames(layout.lines, "latch"))
    pulses = (
        Frame(line.controller, line.bus.name, line.bus.latch_select, b"")
        for line in layout.lines
        if line.bus.latch_select is not None and not line.frame
    )
    layout.frames.extend(dict.fromkeys(pulses))
    return layout


# A frame's bytes; and for each word its chip, register, the bits that follow it, and its places.
_Transfer = tuple[bytes, list[tuple[PlacedChip, int, int, tuple[int, ...]]]]


def _chained(line: Line) -> _Transfer:
    """The padding goes in front, and falls off the far end of the chain."""
    after = total = sum(chip.group.word_width for chip in line.chips)
    words = []
    for chip in line.chips:
        after -= chip.group.word_width
        words.append((chip, 0, after, tuple(range(chip.group.word_width))))
    return bytes(-(-total // 8)), words


def _addressed(line: Line, frame: FrameFormat) -> Iterator[_Transfer]:
    places = frame.positions("data")[::-1]
    for chip in line.chips:
        needed = (
            slot.register
            for slot in chip.group.chip_slots
            if slot.channel is None or chip.feeds[slot.channel] is not None
        )
        for register in dict.fromkeys(needed):
            yield frame_bytes(frame, chip.address, register), [(chip, register, 0, places)]


def frame_bytes(
    frame: FrameFormat, chip: int, register: int, data: int = 0, *, read: bool = False
) -> bytes:
    word = 0
    values = {"chip": chip, "register": register, "data": data, "read": -int(read), "ones": -1}
    for key, value in values.items():
        for bit, position in enumerate(reversed(frame.positions(key))):
            word |= (value >> bit & 1) << position
    return word.to_bytes(-(-frame.bits // 8))


def sequence_frames(lines: list[Line], sequence: str) -> list[Frame]:
    """Every chip's "startup", "latch", "before_read" or "after_read" writes.

    Address 0 goes first, because on some parts its reset reaches all chips of the select.
    """
    frames = []
    for line in lines:
        for chip in sorted(line.chips, key=lambda chip: chip.address) if line.frame else ():
            writes: tuple[Write, ...] = getattr(chip.group, sequence)
            if sequence == "startup":
                writes += chip.group.enable
            frames += [
                _frame(line, frame_bytes(line.frame, chip.address, w.address, w.value), w.wait)
                for w in writes
                if line.frame
            ]
    return frames


def _frame(line: Line, data: bytes, wait_s: float = 0.0) -> Frame:
    return Frame(line.controller, line.bus.name, line.select, data, wait_s)
