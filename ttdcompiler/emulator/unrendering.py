"""Reading numbers back out of a message, given only examples of what its template makes.

To play a board's own firmware, the emulator must undo the profile's template. It does not parse
the template. It is shown the messages for 64 random beams, and looks in them for each number.

A message is first cut up in every plausible way: into bits, into the bits of its hex digits, and
into the numbers that are written in it. A bit of a code is *found* at a place whose value, through
all the examples, is that bit or its opposite. Over 64 examples that does not happen by chance.
A code that is written as another quantity, such as degrees, is found as the written number that
rises along a straight line with it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bytes, Floats, Ints

EXAMPLES = 64
_MOST_PAIRS = 20_000_000  # of a code and a written number, to try for a straight line
_DECIMAL = re.compile(rb"-?[0-9]{1,15}(?:\.[0-9]{1,20})?")


def _raw_bits(message: bytes) -> Bytes:
    return np.unpackbits(np.frombuffer(message, np.uint8))


def _bits_of_numbers(pattern: bytes, base: int, size: int) -> Callable[[bytes], Bytes]:
    def cut(message: bytes) -> Bytes:
        numbers = (int(digits, base) for digits in re.findall(pattern, message))
        return _raw_bits(b"".join(number.to_bytes(size) for number in numbers))

    return cut


_CUTS = (
    _raw_bits,
    _bits_of_numbers(rb"[0-9A-Fa-f]", 16, 1),
    _bits_of_numbers(rb"[0-9]{1,9}", 10, 4),
    _bits_of_numbers(rb"[0-9A-Fa-f]{1,8}", 16, 4),
)


def _written_numbers(message: bytes) -> Floats:
    return np.array([float(number) for number in _DECIMAL.findall(message)])


@dataclass(frozen=True)
class _Line:
    """A value is `offset + slope * number`, for the written number at `place`."""

    place: int
    slope: float
    offset: float


class Unrenderer:
    def __init__(self, messages: Sequence[bytes], values: Ints) -> None:
        """`values` are [example, value]: the numbers that each message was made from."""
        self._cuts = [cut for cut in _CUTS if len({len(cut(m)) for m in messages}) == 1]
        seen = np.array([self._bits(message) for message in messages])
        self._bit_count = seen.shape[1]
        places = {_course(column): place for place, column in enumerate(seen.T)}
        self._weights = 2 ** np.arange(int(values.max()).bit_length())
        wanted = (values[..., None] // self._weights % 2).astype(np.uint8)  # [example, value, bit]
        courses = (_course(column) for column in wanted.reshape(len(values), -1).T)
        # A bit that is not found is taken from place 0, which is always 0.
        self._places = np.array([places.get(c, 0) for c in courses]).reshape(wanted.shape[1:])
        self._inverted = np.where(self._places > 0, wanted[0] ^ seen[0, self._places], 0)
        always_set = wanted.all(axis=0)
        self._inverted[always_set], self._places[always_set] = 1, 0
        found = np.array([self._by_bits(bits) for bits in seen])
        unfound = np.flatnonzero((found != values).any(axis=0))
        self._lines = _straight_lines(messages, values, unfound)

    def values_in(self, message: bytes) -> Ints | None:
        """A value that the examples never showed is 0. The caller must check the result."""
        bits, numbers = self._bits(message), _written_numbers(message) if self._lines else ()
        if len(bits) != self._bit_count:
            return None
        values = self._by_bits(bits)
        for index, line in self._lines.items():
            if line.place >= len(numbers):
                return None
            values[index] = np.clip(
                round(line.offset + line.slope * numbers[line.place]), -1, 1 << 32
            )
        return values

    def _bits(self, message: bytes) -> Bytes:
        return np.concatenate([np.zeros(1, np.uint8), *(cut(message) for cut in self._cuts)])

    def _by_bits(self, bits: Bytes) -> Ints:
        return np.asarray((bits[self._places] ^ self._inverted) @ self._weights)


def _course(bits: Bytes) -> bytes:
    """How a bit runs through the examples. A bit and its opposite have the same course."""
    return bytes((bits ^ bits[0]).tobytes())


def _straight_lines(messages: Sequence[bytes], values: Ints, unfound: Ints) -> dict[int, _Line]:
    written = [_written_numbers(message) for message in messages]
    if len({len(row) for row in written}) > 1 or len(unfound) * len(written[0]) > _MOST_PAIRS:
        return {}
    numbers = np.array(written)
    varying = np.flatnonzero(np.ptp(numbers, axis=0) > 0)
    centred = numbers[:, varying] - numbers[:, varying].mean(axis=0)
    directions = centred / np.linalg.norm(centred, axis=0)
    lines = {}
    for index in unfound.tolist() if len(varying) else ():
        place = int(varying[np.abs(values[:, index] @ directions).argmax()])
        slope, offset = np.polyfit(numbers[:, place], values[:, index], 1)
        if (np.rint(offset + slope * numbers[:, place]) == values[:, index]).all():
            lines[index] = _Line(place, slope, offset)
    return lines
