"""Shift registers and addressed chips. Every array's first axis runs over copies of the board."""

from collections.abc import Sequence

import numpy as np

from ttdsim.circuit import Addressing, Chip, Select
from ttdsim.response import Array

UNKNOWN = 2  # a flip-flop that nothing has set since power-up


def number(bits: Array) -> Array:
    """Bits on the last axis, MSB first, as an integer."""
    return np.asarray(bits @ (1 << np.arange(bits.shape[-1], dtype=np.int64))[::-1])


def _shifted(register: Array, incoming: Array) -> Array:
    """Index 0 is the flip-flop at the input, and so holds the bit that came last."""
    return np.hstack([incoming[:, ::-1], register])[:, : register.shape[1]]


class DaisyChain:
    def __init__(self, select: Select, copies: int) -> None:
        self.select = select
        ends = np.cumsum([chip.type.width for chip in select.chips])
        self._starts = np.concatenate([[0], ends[:-1]])
        self._shift = np.full((copies, ends[-1]), UNKNOWN, np.uint8)
        self._outputs = self._shift

    def clock(self, bits: Array) -> None:
        self._shift = _shifted(self._shift, bits)

    def rising_edge(self, select: int) -> bool:
        """Returns whether anything was latched."""
        latched_by = self.select.latched_by
        if select != (self.select.number if latched_by is None else latched_by):
            return False
        self._outputs = self._shift
        return True

    def levels(self, chips: Sequence[int], register: int, bits: Sequence[int]) -> Array:
        """[copy, chip, bit] of the latched outputs."""
        return self._outputs[:, np.add.outer(self._starts[list(chips)], bits)]


class _RegisterFile:
    def __init__(self, chip: Chip, copies: int) -> None:
        self.latch = chip.type.latch
        self.read_enable = chip.type.read_enable
        self.broadcast_register = chip.type.broadcast_register
        self.unset = np.full(copies, -1, np.int64)
        self.written: dict[int, Array] = {}
        self.applied: dict[int, Array] = {}
        self._recent: list[tuple[Array, Array]] = [(self.unset, self.unset)] * len(self.latch)

    def write(self, copies: Array, register: int, value: Array) -> bool:
        self.written[register] = np.where(copies, value, self.written.get(register, self.unset))
        if self.latch:
            following = [*self._recent[1:], (np.array(register), value)]
            self._recent = [
                (np.where(copies, new[0], old[0]), np.where(copies, new[1], old[1]))
                for new, old in zip(following, self._recent, strict=True)
            ]
        for seen, wanted in zip(self._recent, self.latch, strict=True):
            copies = copies & (seen[0] == wanted[0]) & (seen[1] == wanted[1])
        if not copies.any():
            return False
        for address, pending in self.written.items():
            self.applied[address] = np.where(copies, pending, self.applied.get(address, self.unset))
        return True

    @property
    def output_on(self) -> bool:
        """Of the first copy. A chip with no such switch drives the line only when it is read."""
        wanted = dict(self.read_enable)
        return all(self.written.get(r, self.unset)[0] == value for r, value in wanted.items())

    def read(self, register: int) -> int:
        return max(0, int(self.written.get(register, self.unset)[0]))


class AddressedChips:
    def __init__(self, select: Select, addressing: Addressing, copies: int) -> None:
        self.select, self._format = select, addressing
        self._files = [_RegisterFile(chip, copies) for chip in select.chips]
        self._at = {
            chip.address: file for chip, file in zip(select.chips, self._files, strict=True)
        }
        self._shift = np.full((copies, addressing.length), UNKNOWN, np.uint8)

    def clock(self, bits: Array) -> None:
        self._shift = _shifted(self._shift, bits)

    def rising_edge(self, select: int) -> bool:
        if select != self.select.number:
            return False
        frame, layout = self._shift, self._format
        self._shift = np.full_like(frame, UNKNOWN)
        is_write = (
            (frame != UNKNOWN).all(axis=1)
            & ~frame[:, list(layout.read)].any(axis=1)
            & frame[:, list(layout.ones)].all(axis=1)
        )
        chip, register, value = (
            number(frame[:, list(bits)]) for bits in (layout.chip, layout.register, layout.data)
        )
        latched = False
        for address, target in set(
            zip(chip[is_write].tolist(), register[is_write].tolist(), strict=True)
        ):
            hit = is_write & (chip == address) & (register == target)
            for file in self._listeners(address, target):
                latched |= file.write(hit, target, value)
        return latched

    def _listeners(self, address: int, register: int) -> list[_RegisterFile]:
        return [
            file
            for own_address, file in self._at.items()
            if address == own_address or (address == 0 and register == file.broadcast_register)
        ]

    def answer(self, sent: bytes) -> bytes:
        """What comes back while `sent`, the start of a frame, is clocked in. An idle line is 1."""
        layout, size = self._format, -(-self._format.length // 8)
        frame = np.unpackbits(np.frombuffer(sent[:size].ljust(size, b"\0"), np.uint8))[::-1]
        reply = np.ones_like(frame)
        file = self._at.get(int(number(frame[list(layout.chip)])))
        if file and file.output_on and frame[list(layout.read)].any():
            value = file.read(int(number(frame[list(layout.register)])))
            if any(o.read_enable and o.output_on for o in self._files if o is not file):
                value = 0  # a clash: the other chip has nothing to say, and holds the line low
            reply[list(layout.data[::-1])] = value >> np.arange(len(layout.data)) & 1
        return np.packbits(reply[::-1]).tobytes().ljust(len(sent), b"\xff")[: len(sent)]

    def levels(self, chips: Sequence[int], register: int, bits: Sequence[int]) -> Array:
        files = [self._files[chip] for chip in chips]
        values = np.stack([file.applied.get(register, file.unset) for file in files], axis=1)
        values = values[..., None]
        return np.where(values < 0, UNKNOWN, values >> np.array(bits) & 1).astype(np.uint8)
