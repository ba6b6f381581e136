"""Where each chip's words lie in the bytes of one beam.

Every beam of a board is the same list of frames, and only the words inside them differ. So the
frames are laid out once, blank, and `encode` later writes each beam's codes into the blanks.

- A daisy chain is one frame, in which each chip has one word.
- An addressed chip gets one frame for each register that it needs, with its address filled in.
- The frames that latch come after all of those, so that the whole beam changes as one.

The frames of a beam are kept end to end in one row of bytes. A `Word` says which bits of that row
are its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from bitstring import BitArray, Bits

from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.registers import FrameFormat, Write
from ttdcompiler.spec.hardware.wiring import Line, PlacedChip, wire_up

SequenceName = Literal["startup", "latch", "before_read", "after_read"]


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


class _Blank(NamedTuple):
    """The room for one word in a frame."""

    chip: PlacedChip
    register: int
    bits_after: int  # from the end of the chip's share to the end of the frame
    places: tuple[int, ...]  # as in `Word`


class _BlankFrame(NamedTuple):
    data: bytes
    blanks: list[_Blank]


def lay_out(board: Board) -> Layout:
    lines = wire_up(board)
    frames, words, last_bit = list[Frame](), list[Word](), -1
    for line in lines:
        for data, blanks in _addressed(line, line.frame) if line.frame else [_chained(line)]:
            last_bit += 8 * len(data)
            words += [
                Word(line, b.chip, b.register, len(frames), last_bit - b.bits_after, b.places)
                for b in blanks
            ]
            frames.append(_frame(line, data))
    return Layout(lines, [*frames, *sequence_frames(lines, "latch"), *_latch_pulses(lines)], words)


def _chained(line: Line) -> _BlankFrame:
    """The padding goes in front, and falls off the far end of the chain."""
    bits_after = length = sum(chip.group.word_width for chip in line.chips)
    blanks = []
    for chip in line.chips:
        bits_after -= chip.group.word_width
        blanks.append(_Blank(chip, 0, bits_after, tuple(range(chip.group.word_width))))
    return _BlankFrame(_whole_bytes(length).to_bytes(), blanks)


def _addressed(line: Line, frame: FrameFormat) -> Iterator[_BlankFrame]:
    places = frame.positions("data")[::-1]
    for chip in line.chips:
        needed = (
            slot.register
            for slot in chip.group.chip_slots
            if slot.channel is None or chip.feeds[slot.channel] is not None
        )
        for register in dict.fromkeys(needed):
            data = frame_bytes(frame, chip.address, register)
            yield _BlankFrame(data, [_Blank(chip, register, 0, places)])


def _latch_pulses(lines: list[Line]) -> list[Frame]:
    """One empty frame for each bus whose daisy chains share a latch line."""
    pulses = (
        Frame(line.controller, line.bus.name, line.bus.latch_select, b"")
        for line in lines
        if line.bus.latch_select is not None and not line.frame
    )
    return list(dict.fromkeys(pulses))


@lru_cache(maxsize=1 << 12)  # the same frames recur on every select
def frame_bytes(
    frame: FrameFormat, chip: int, register: int, data: int = 0, *, read: bool = False
) -> bytes:
    """One write to an addressed chip, or the request for one read."""
    bits = _whole_bytes(frame.bits)

    def indices(key: str) -> list[int]:
        """A profile counts bits back from the last on the wire."""
        return [len(bits) - 1 - position for position in frame.positions(key)]

    bits.set(True, indices("ones"))
    bits.set(read, indices("read"))
    for key, value in (("chip", chip), ("register", register), ("data", data)):
        if field := indices(key):
            levels = Bits(u=int(value), length=len(field)).to_bools()
            for index, bit in zip(field, levels, strict=True):
                bits.set(bit, index)
    return bits.to_bytes()


def _whole_bytes(length: int) -> BitArray:
    """Zeros for a frame of `length` bits and the padding in front of it."""
    return BitArray.from_zeros(length + -length % 8)


def sequence_frames(lines: list[Line], sequence: SequenceName) -> list[Frame]:
    """That sequence's writes, for every addressed chip. The start-up includes `enable`.

    Address 0 goes first, because on some parts its reset reaches all chips of the select.
    """
    frames = []
    for line in lines:
        if not line.frame:
            continue
        for chip in sorted(line.chips, key=lambda chip: chip.address):
            writes: tuple[Write, ...] = getattr(chip.group, sequence)
            if sequence == "startup":
                writes += chip.group.enable
            for write in writes:
                data = frame_bytes(line.frame, chip.address, write.address, write.value)
                frames.append(_frame(line, data, write.wait))
    return frames


def _frame(line: Line, data: bytes, wait_s: float = 0.0) -> Frame:
    return Frame(line.controller, line.bus.name, line.select, data, wait_s)
