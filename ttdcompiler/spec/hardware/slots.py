"""From the fields that a part lists to a `Slot` for each channel, and what can clash there."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bitstring import Bits

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.hardware.registers import FrameFormat, RegisterField, Slot, bit_positions


class Source(NamedTuple):
    """Where a field's value comes from. Exactly one of the three is set."""

    code_bits: tuple[int, ...] | None = None
    table: tuple[int, ...] | None = None
    constant: int | None = None


def plain_slots(
    width: int,
    channels: int,
    invert: bool | tuple[int, ...],
    *,
    lsb_first: bool,
    complementary: bool,
) -> Iterator[Slot]:
    """Codes of `width` bits on a plain shift register. Channel 0 is sent first."""
    code_bits, lines = tuple(reversed(range(width))), 2 if complementary else 1
    if isinstance(invert, bool):
        inverted = Bits.from_bools([invert] * width)
    else:
        inverted = Bits.from_bools([bit in invert for bit in code_bits])
    places = code_bits[::-1] if lsb_first else code_bits
    for channel in range(channels):
        base = (channels - 1 - channel) * width * lines
        true_lines = tuple(base + (place + 1) * lines - 1 for place in places)
        yield Slot("code", channel, 0, true_lines, code_bits, inverted=inverted.u)
        if complementary:
            complements = tuple(position - 1 for position in true_lines)
            yield Slot("code_n", channel, 0, complements, code_bits, inverted=(~inverted).u)


def source_of(value: str, cells: int, tables: Mapping[str, tuple[int, ...]]) -> Source:
    """What a field's `value` names. Raises ValueError with the mend."""
    name = value.strip().removeprefix("~")
    if name in tables:
        return Source(table=tables[name])
    if re.fullmatch(r"[0-9]{1,10}", name):
        return Source(constant=int(name))
    if match := re.fullmatch(r"code(?:\[(.*)\])?", name):
        code_bits = bit_positions(match[1] or f"{cells - 1}:0")
        if max(code_bits) >= cells:
            raise ValueError(f"the code has {cells} bits, counted from 0")
        return Source(code_bits=code_bits)
    mend = suggest(name, ["code", *tables])
    raise ValueError(f"value {name!r} is no number, code bit or table; {mend}")


def field_slots(field: RegisterField, source: Source, channels: int) -> Iterator[Slot]:
    """One for each channel, or one for a constant of the whole chip. Raises ValueError."""
    code_bits, table, constant = source
    listed = {len(field.at), len(field.registers)}
    count = max(listed)
    if listed - {1, channels} or (count < channels and constant is None):
        raise ValueError(f"list `register` or `at` for each of the {channels} channels")
    needed = len(code_bits) if code_bits else max(table or (constant or 0,)).bit_length()
    is_inverted = field.value.strip().startswith("~")
    for channel in range(count):
        positions = bit_positions(field.at[channel % len(field.at)])
        if needed > len(positions) or (code_bits and needed != len(positions)):
            raise ValueError(f"the value has {needed} bits, but `at` names {len(positions)}")
        yield Slot(
            field.name,
            channel if count == channels else None,
            field.registers[channel % len(field.registers)],
            positions,
            *source,
            inverted=Bits.from_ones(len(positions)).u if is_inverted else 0,
        )


def placement_problems(
    slots: Sequence[Slot], word_width: int, frame: FrameFormat | None, channels: int
) -> Iterator[str]:
    """Every slot must lie inside a word that can be written, and have its bits to itself."""
    registers = 2 ** len(frame.positions("register")) if frame else 1
    owners: dict[tuple[int, int], str] = {}
    for slot in slots:
        who = repr(slot.name)
        if channels > 1 and slot.channel is not None:
            who += f" of channel {slot.channel}"
        if slot.register >= registers:
            yield f"field: {who} is in register {slot.register:#x}, which `frame` cannot reach"
        if max(slot.positions) >= word_width:
            yield f"field: {who} lies outside the word's {word_width} bits; move it"
        for bit in slot.positions:
            if (other := owners.setdefault((slot.register, bit), who)) != who:
                yield (
                    f"field: {who} overlaps {other} at bit {bit} of register "
                    f"{slot.register:#x}; move one of them"
                )
                break


def coverage_problems(slots: Sequence[Slot], code_bits: int) -> Iterator[str]:
    """The chip must be able to tell every state from every other."""
    own = [slot for slot in slots if slot.channel == 0]
    carried = {bit for slot in own for bit in slot.code_bits or ()}
    tables = [slot.table for slot in own if slot.table]
    if not tables:
        if lost := [bit for bit in range(code_bits) if bit not in carried]:
            yield f"field: no field carries code bits {lost}; add one"
        return
    mask = sum(2**bit for bit in carried)
    first: dict[tuple[int, ...], int] = {}
    for state, row in enumerate(zip(*tables, strict=True)):
        if (twin := first.setdefault((state & mask, *row), state)) != state:
            yield f"tables: states {twin} and {state} send the same bits; correct one"
            return
