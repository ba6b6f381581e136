"""Codes to wire bytes.

Each field says which bits a code gives it (`Slot.bits_of`). That makes a table with a row for
each code, and numpy then copies those bits to their places in all chips and all beams at once.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ttdcompiler.base.arrays import Bytes, Ints, batches
from ttdcompiler.image.layout import Layout, Word
from ttdcompiler.spec.hardware.part import Part
from ttdcompiler.spec.hardware.registers import Slot

_BITS_AT_ONCE = 1 << 20  # more is no faster, and takes more memory


@dataclass(frozen=True)
class _Placement:
    """One slot of all the chips of one layer."""

    group: str
    code_bits: int
    slot: Slot
    devices: Ints  # [chip]
    columns: Ints  # [chip, bit of the value from its MSB] among the beam's bits


def encode(layout: Layout, codes: Mapping[str, Ints]) -> Bytes:
    """[beam, byte]: each beam's frames end to end. `codes` are [beam, ...] by layer or panel."""
    bits_by_code = cache(_bits_by_code)
    blank = np.unpackbits(np.frombuffer(b"".join(f.data for f in layout.frames), np.uint8))
    placements = [(p, bits_by_code(_anywhere(p.slot), p.code_bits)) for p in _placements(layout)]
    beams = len(next(iter(codes.values())))
    wire = np.empty((beams, len(blank) // 8), np.uint8)
    for part in batches(beams, len(blank), _BITS_AT_ONCE):
        bits = np.tile(blank, (part.stop - part.start, 1))
        for placement, table in placements:
            chosen = codes[placement.group][part].reshape(len(bits), -1)[:, placement.devices]
            bits[:, placement.columns] = table.take(chosen, axis=0)
        wire[part] = np.packbits(bits, axis=1)
    return wire


def _bits_by_code(slot: Slot, code_bits: int) -> Bytes:
    """[code, bit]"""

    def row(code: int) -> Bytes:
        return np.array(slot.bits_of(code).to_bools(), np.uint8)

    if slot.table:
        return np.array([row(code) for code in range(2**code_bits)])
    # Without a lookup table, a bit of the code always flips the same bits of the field.
    table = row(0)[None]
    for bit in range(code_bits):
        table = np.vstack([table, table ^ row(2**bit) ^ table[0]])
    return table


def _anywhere(slot: Slot) -> Slot:
    """Without its place, so that the same field of every channel compares equal."""
    return replace(slot, channel=None, register=0, positions=(0,) * len(slot.positions))


def _placements(layout: Layout) -> Iterator[_Placement]:
    alike: dict[tuple[str, int], list[Word]] = {}
    for word in layout.words:
        alike.setdefault((word.chip.group.name, word.register), []).append(word)
    for words in alike.values():
        # A chip's own gain comes last, and so replaces its constant in the channels that are fed.
        for group in words[0].chip.groups:
            for slot in group.chip_slots:
                if slot.register == words[0].register:
                    yield from _placement(group, slot, words)


def _placement(group: Part, slot: Slot, words: list[Word]) -> Iterator[_Placement]:
    """A channel that feeds nothing keeps zeros, apart from its constants."""
    channel = slot.channel or 0
    if slot.constant is None:
        words = [word for word in words if word.chip.feeds[channel] is not None]
    if words:
        devices = np.array([word.chip.feeds[channel] or 0 for word in words])
        places = [words[0].places[position] for position in slot.positions]
        columns = np.subtract.outer([word.last_bit for word in words], places)
        yield _Placement(group.name, group.code_bits, slot, devices, columns)
