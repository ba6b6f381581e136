"""A part: a device, and how its chip is told which state to take."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from bitstring import Bits
from pydantic import Field, field_validator, model_validator

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.hardware.registers import (
    WORD_BITS,
    FrameFormat,
    RegisterField,
    Slot,
    Write,
    bit_positions,
)
from ttdcompiler.spec.hardware.states import States
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    POSITIVE,
    Flag,
    Index,
    Name,
    Table,
    Texts,
    Version,
    Voltage,
    Whole,
    refuse,
)

Sequence = Annotated[tuple[Write, ...], Field(max_length=256)]
_SEQUENCES = ("startup", "enable", "latch", "before_read", "after_read")


class OwnGain(States):
    """A part's `[gain]` table: the gain of each channel of a chip that also steers.

    It takes over one of the part's constant fields, but only for designs that need it.
    """

    kind: Annotated[Literal["gain"], ANY_CASE] = "gain"
    field: Name
    value: str = "code"
    tables: dict[str, tuple[Index, ...]] = Field(default_factory=dict)


class Part(States):
    name: Name
    version: Version = 1
    part: Name | None = None  # the part whose keys this one inherits
    description: str = ""
    sources: Texts = ()
    unconfirmed: Texts = ()

    bit_order: Annotated[Literal["msb", "lsb"], ANY_CASE] = "msb"
    invert: Flag | tuple[Index, ...] = False
    complementary: Flag = False
    word_bits: Annotated[Whole, Field(ge=1, le=WORD_BITS)] | None = None

    channels: Annotated[Whole, Field(ge=1, le=64)] = 1
    fields: Annotated[tuple[RegisterField, ...], Field(alias="field", max_length=64)] = ()
    tables: dict[str, tuple[Index, ...]] = Field(default_factory=dict)
    use_free_bits: Flag = False
    gain: OwnGain | None = None
    frame: FrameFormat | None = None
    startup: Sequence = ()
    enable: Sequence = ()  # the rest of the start-up, which stays out of the fingerprint
    latch: Sequence = ()
    before_read: Sequence = ()
    after_read: Sequence = ()
    # A write to this register of the chip at address 0 reaches every chip on the select.
    broadcast_register: Index | None = None
    logic_voltage: Annotated[Voltage, POSITIVE] | None = None

    @field_validator("invert", mode="before")
    @classmethod
    def _flag_or_bits(cls, value: object) -> object:
        if isinstance(value, bool) or (
            isinstance(value, list | tuple) and all(type(b) is int and 0 <= b < 99 for b in value)
        ):
            return value
        raise ValueError("must be true, false, or a list of code bits such as [0, 3]")

    @property
    def free_fields(self) -> list[RegisterField]:
        return [field for field in self.fields if field.free]

    @property
    def freed_fields(self) -> list[RegisterField]:
        """The free fields that are bits of the code, and no longer copies."""
        return self.free_fields if self.use_free_bits else []

    @property
    def code_bits(self) -> int:
        """Bits of a code: the cells, then the free bits if a calibration sets them."""
        return self.cell_count + len(self.freed_fields)

    @cached_property
    def word_width(self) -> int:
        if self.frame:
            return len(self.frame.positions("data"))
        return self.word_bits or 1 + max(max(slot.positions) for slot in self.chip_slots)

    @property
    def broadcasts(self) -> int | None:
        """`broadcast_register`, also for an ADAR1000 that was stored before that key existed."""
        frame, reads = self.frame, [(write.address, write.value) for write in self.before_read]
        if self.broadcast_register is None and frame and reads == [(0x00, 0x18)]:
            return 0x00 if (frame.bits, frame.positions("chip")) == (24, (22, 21)) else None
        return self.broadcast_register

    @property
    def slots(self) -> tuple[Slot, ...]:
        """The fields that belong to this device, and not to another on the same chip."""
        return self.chip_slots

    @cached_property
    def chip_slots(self) -> tuple[Slot, ...]:
        """Every field of every channel, with the chip's own gain at its constant."""
        if not self.fields:
            return tuple(self._plain_slots())
        slots = (slot for field in self.fields for slot in self._slots_of(field))
        return tuple(sorted(slots, key=lambda slot: slot.channel or 0))

    def gain_keys(self) -> Table:
        """The chip's own gain as the fields of a part, which has only the gain's bits."""
        assert self.gain
        (taken,) = (field for field in self.fields if field.name == self.gain.field)
        return {key: getattr(self.gain, key) for key in States.model_fields} | {
            "part": self.part,
            "channels": self.channels,
            "frame": self.frame,
            "word_bits": self.word_width,
            "fields": (taken.model_copy(update={"value": self.gain.value}),),
            "tables": self.gain.tables,
        }

    def _plain_slots(self) -> Iterator[Slot]:
        """The code on a plain shift register: channel 0 is sent first."""
        width, lines = self.cell_count, 2 if self.complementary else 1
        code_bits = tuple(reversed(range(width)))
        if isinstance(self.invert, bool):
            inverted = Bits.from_bools([self.invert] * width)
        else:
            inverted = Bits.from_bools([bit in self.invert for bit in code_bits])
        places = code_bits if self.bit_order == "msb" else code_bits[::-1]
        for channel in range(self.channels):
            base = (self.channels - 1 - channel) * width * lines
            true_lines = tuple(base + (place + 1) * lines - 1 for place in places)
            yield Slot("code", channel, 0, true_lines, code_bits, inverted=inverted.u)
            if self.complementary:
                complements = tuple(position - 1 for position in true_lines)
                yield Slot("code_n", channel, 0, complements, code_bits, inverted=(~inverted).u)

    def _slots_of(self, field: RegisterField) -> Iterator[Slot]:
        source = field.value.strip().removeprefix("~")
        is_inverted = field.value.strip().startswith("~")
        code_bits: tuple[int, ...] | None = None
        table = constant = None
        if field.free and self.use_free_bits:
            code_bits = (self.cell_count + self.free_fields.index(field),)
        elif source in self.tables:
            table = self.tables[source]
        elif re.fullmatch(r"[0-9]{1,10}", source):
            constant = int(source)
        elif match := re.fullmatch(r"code(?:\[(.*)\])?", source):
            code_bits = bit_positions(match[1] or f"{self.cell_count - 1}:0")
            if max(code_bits) >= self.cell_count:
                raise ValueError(f"the code has {self.cell_count} bits, counted from 0")
        else:
            mend = suggest(source, ["code", *self.tables])
            raise ValueError(f"value {source!r} is no number, code bit or table; {mend}")
        count = max(len(field.at), len(field.registers))
        if {len(field.at), len(field.registers)} - {1, self.channels} or (
            count < self.channels and constant is None
        ):
            raise ValueError(f"list `register` or `at` for each of the {self.channels} channels")
        for channel in range(count):
            positions = bit_positions(field.at[channel % len(field.at)])
            needed = len(code_bits) if code_bits else max(table or (constant or 0,)).bit_length()
            if needed > len(positions) or (code_bits and needed != len(positions)):
                raise ValueError(f"the value has {needed} bits, but `at` names {len(positions)}")
            yield Slot(
                field.name,
                channel if count == self.channels else None,
                field.registers[channel % len(field.registers)],
                positions,
                code_bits,
                table,
                constant,
                inverted=Bits.from_ones(len(positions)).u if is_inverted else 0,
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(list(self._field_problems()))
        refuse([*self._word_problems(), *self._coverage_problems(), *self._sequence_problems()])
        refuse(self._gain_problems())
        return self

    def _field_problems(self) -> Iterator[str]:
        if self.code_bits > limits.BITS:
            yield f"use_free_bits: makes a code of more than {limits.BITS} bits"
        if isinstance(self.invert, tuple) and max(self.invert, default=0) >= self.cell_count:
            yield f"invert: the code's bits are 0 to {self.cell_count - 1}"
        if self.fields and (self.bit_order == "lsb" or self.invert or self.complementary):
            yield (
                "field: `bit_order`, `invert` and `complementary` are for plain shift registers; "
                'with fields, write at = "0:7" or value = "~code"'
            )
        for name, table in self.tables.items():
            if len(table) != 1 << self.code_bits:
                yield f"tables.{name}: has {len(table)} rows; list all {1 << self.code_bits} states"
        for number, field in enumerate(self.fields):
            if any(other.name == field.name for other in self.fields[:number]):
                yield f"field[{number}]: the name {field.name!r} is used twice; rename one"
            if field.free and not re.fullmatch(r"code\[[0-9]+\]", field.value):
                yield f'field[{number}]: a free field copies one bit, as in value = "code[6]"'
            try:
                list(self._slots_of(field))
            except ValueError as error:
                yield f"field[{number}]: {error}"

    def _word_problems(self) -> Iterator[str]:
        registers = 1 << len(self.frame.positions("register")) if self.frame else 1
        owners: dict[tuple[int, int], str] = {}
        yield from limits.excess(
            "channels: the word's width", self.word_width, WORD_BITS, "use fewer"
        )
        for slot in self.chip_slots:
            who = repr(slot.name)
            if self.channels > 1 and slot.channel is not None:
                who += f" of channel {slot.channel}"
            if slot.register >= registers:
                yield f"field: {who} is in register {slot.register:#x}, which `frame` cannot reach"
            if max(slot.positions) >= self.word_width:
                yield f"field: {who} lies outside the word's {self.word_width} bits; move it"
            for bit in slot.positions:
                if (other := owners.setdefault((slot.register, bit), who)) != who:
                    yield (
                        f"field: {who} overlaps {other} at bit {bit} of register "
                        f"{slot.register:#x}; move one of them"
                    )
                    break

    def _coverage_problems(self) -> Iterator[str]:
        """The chip must be able to tell every state from every other."""
        own = [slot for slot in self.chip_slots if slot.channel == 0]
        carried = sum({1 << bit for slot in own for bit in slot.code_bits or ()})
        tables = [slot.table for slot in own if slot.table]
        if not tables:
            if lost := [bit for bit in range(self.code_bits) if not carried >> bit & 1]:
                yield f"field: no field carries code bits {lost}; add one"
            return
        first: dict[tuple[int, ...], int] = {}
        for state, row in enumerate(zip(*tables, strict=True)):
            if (twin := first.setdefault((state & carried, *row), state)) != state:
                yield f"tables: states {twin} and {state} send the same bits; correct one"
                return

    def _gain_problems(self) -> list[str]:
        if not self.gain:
            return []
        if self.kind == "gain":
            return ["gain: is for a chip that also shifts phase or delays; remove it"]
        constants = {s.name: s for s in self.chip_slots if s.constant is not None}
        if not (resting := constants.get(self.gain.field)):
            mend = suggest(self.gain.field, constants) if constants else "add one"
            return [f"gain.field: must name a field whose value is a number; {mend}"]
        alone = Part.model_construct(name=self.name, **self.gain_keys())
        if problems := list(alone._field_problems()) or list(alone._coverage_problems()):
            return [f"gain: {problem.partition(': ')[2]}" for problem in problems]
        strongest = int(alone.loss_of(range(1 << alone.cell_count)).argmin())
        if (full := alone.slots[0].bits_of(strongest)) != resting.bits_of(0):
            return [f"gain.field: {resting.name!r} must rest at full gain; set it to {full.u:#x}"]
        return []

    def _sequence_problems(self) -> Iterator[str]:
        data = {slot.register: slot.name for slot in self.chip_slots}
        if self.broadcast_register in data:
            yield (
                f"broadcast_register: is also used by field {data[self.broadcast_register]!r}, "
                "so all chips would take chip 0's setting; correct one of them"
            )
        for key in _SEQUENCES:
            for number, write in enumerate(getattr(self, key)):
                if not self.frame:
                    yield f"{key}: needs an addressed chip; add a `frame` table"
                elif write.address >> len(self.frame.positions("register")):
                    yield f"{key}[{number}]: `frame` cannot reach register {write.address:#x}"
                elif write.value >> self.word_width:
                    yield f"{key}[{number}]: {write.value:#x} exceeds {self.word_width} data bits"
                elif key not in ("startup", "enable") and write.address in data:
                    yield (
                        f"{key}[{number}]: register {write.address:#x} is also used by field "
                        f"{data[write.address]!r}; move one of them"
                    )
                elif key == "latch" and write.wait:
                    yield f"latch[{number}]: only a start-up write can wait; remove `wait`"
