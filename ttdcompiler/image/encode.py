"""Codes to wire bytes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bytes, Ints, batches
from ttdcompiler.image.layout import Layout, Word
from ttdcompiler.spec.hardware.registers import Slot


@dataclass(frozen=True)
class _Placement:
    """One slot of all the chips of one layer."""

    group: str
    slot: Slot
    devices: Ints
    bits: Ints  # [chip, bit of the value from its MSB] in the beam's bits


def encode(layout: Layout, codes: Mapping[str, Ints]) -> Bytes:
    """[beam, byte]: each beam's frames end to end. `codes` are [beam, ...] by layer or panel."""
    blank = np.unpackbits(np.frombuffer(b"".join(f.data for f in layout.frames), np.uint8))
    placements = list(_placements(layout))
    beams = len(next(iter(codes.values())))
    wire = np.empty((beams, len(blank) // 8), np.uint8)
    for part in batches(beams, len(blank), 1 << 20):
        bits = np.tile(blank, (part.stop - part.start, 1))
        for placement in placements:
            chosen = codes[placement.group][part].reshape(len(bits), -1)[:, placement.devices]
            value = _value(placement.slot, chosen.astype(np.int64)) ^ placement.slot.inverted
            for shift, column in enumerate(placement.bits.T[::-1]):
                bits[:, column] = value >> shift & 1
        wire[part] = np.packbits(bits, axis=1)
    return wire


def _value(slot: Slot, codes: Ints) -> Ints:
    if slot.table:
        return np.asarray(np.array(slot.table)[codes])
    value = np.full_like(codes, slot.constant or 0)
    for bit in slot.code_bits or ():
        value = value << 1 | codes >> bit & 1
    return value


def _placements(layout: Layout) -> Iterator[_Placement]:
    alike: dict[tuple[str, int], list[Word]] = {}
    for word in layout.words:
        alike.setdefault((word.chip.group.name, word.register), []).append(word)
    for (_, register), words in alike.items():
        # A chip's own gain comes last, and so replaces its constant in the channels that are fed.
        groups = words[0].chip.groups
        for name, slot in ((group.name, slot) for group in groups for slot in group.chip_slots):
            if slot.register != register:
                continue
            # A channel that feeds nothing keeps zeros, apart from its constants.
            fed = [(word, word.chip.feeds[slot.channel or 0]) for word in words]
            used = [(w, d or 0) for w, d in fed if d is not None or slot.constant is not None]
            if used:
                places = [words[0].places[position] for position in slot.positions]
                bits = np.subtract.outer([word.last_bit for word, _ in used], places)
                yield _Placement(name, slot, np.array([device for _, device in used]), bits)
