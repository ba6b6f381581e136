"""One controller's share of an image: what its firmware and the host must agree on."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.image.layout import Frame, Layout, lay_out, sequence_frames
from ttdcompiler.image.words import Words
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.hardware.wiring import Line, controllers

DEFAULT_BAUD = 115200
MOST_BEAM_BYTES = 0xFFFF  # the ttdc protocol counts them in 16 bits
_STORED_BYTES = 20_000  # of an Uno's 32 kB of flash


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    link: Link
    lines: list[Line]
    frames: list[Frame]
    data_frames: int  # the first frames carry words; the rest latch them
    startup: list[Frame]
    columns: Ints  # its bytes among those of a beam
    fingerprint: int

    @property
    def size(self) -> int:
        return len(self.columns)

    @property
    def enables(self) -> bool:
        """Whether its start-up has writes that the fingerprint does not vouch for."""
        return any(chip.group.enable for line in self.lines for chip in line.chips)

    @property
    def startup_check(self) -> int:
        """By which the host tells whether firmware holds this very start-up."""
        return zlib.crc32(b"".join(frame.data for frame in self.startup))

    def beam(self, words: Words, index: int) -> bytes:
        return bytes(words.wire[words.existing(index), self.columns])

    def stored_beams(self, words: Words) -> list[bytes]:
        """The first beams, as many as the exported firmware keeps."""
        return [self.beam(words, k) for k in range(min(words.beams, _STORED_BYTES // self.size))]

    def split(self, beam: bytes) -> list[bytes]:
        ends = np.cumsum([len(frame.data) for frame in self.frames]).tolist()
        return [beam[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def layout_of(words: Words) -> Layout:
    layout = lay_out(words.job.board)
    if _shapes(layout.frames) != _shapes(words.transfers):
        raise InputError("the image's frames do not fit its board; compile it again")
    return layout


def _shapes(frames: Iterable[Frame]) -> list[tuple[str, str, int, int]]:
    return [(frame.controller, frame.bus, frame.select, len(frame.data)) for frame in frames]


def units_of(board: Board, layout: Layout) -> list[Unit]:
    owners = np.repeat([f.controller for f in layout.frames], [len(f.data) for f in layout.frames])
    units = []
    for name, link in controllers(board).items():
        lines = [line for line in layout.lines if line.controller == name]
        units.append(
            Unit(
                name,
                link,
                lines,
                frames=[frame for frame in layout.frames if frame.controller == name],
                data_frames=len({w.frame for w in layout.words if w.line.controller == name}),
                startup=sequence_frames(lines, "startup"),
                columns=np.flatnonzero(owners == name),
                fingerprint=_fingerprint(board, lines),
            )
        )
    return units


def _fingerprint(board: Board, lines: list[Line]) -> int:
    """Of the hardware as drawn and wired. Names, signs, calibrations and faults stay out of it,
    so that learning more about a board does not call for new firmware.

    Firmware in the field holds this number, so what goes into it must never change.
    """
    groups = {chip.group.name: chip.group for line in lines for chip in line.chips}
    buses = list(dict.fromkeys(line.bus.name for line in lines))
    number = {name: index for index, name in enumerate(groups)}
    wiring = []
    for line in lines:
        select = [buses.index(line.bus.name), line.select, line.bus.mode, line.bus.latch_select]
        chips = [[number[chip.group.name], chip.address, chip.feeds] for chip in line.chips]
        wiring.append([select, chips])
    parts = [[board.shape_of(group), _signature(group)] for group in groups.values()]
    return zlib.crc32(json.dumps([wiring, parts]).encode())


def _signature(group: Layer | Panel) -> list[object]:
    drawn = [
        [slot.channel, slot.register, slot.positions, slot.table, slot.constant, slot.inverted]
        for slot in group.chip_slots
    ]
    keys = ("chip", "register", "data", "ones")
    frame = group.frame and [group.frame.bits, *map(group.frame.positions, keys)]
    writes = [[[w.address, w.value] for w in steps] for steps in (group.latch, group.startup)]
    cells = [f"{cell:.6e}" for cell in group.cell_sizes]
    return [cells, group.word_width, drawn, frame, writes]
