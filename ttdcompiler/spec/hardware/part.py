"""A part: a device, and how its chip is told which state to take."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.hardware.registers import (
    WORD_BITS,
    FrameFormat,
    RegisterField,
    Slot,
    Write,
)
from ttdcompiler.spec.hardware.slots import (
    Source,
    coverage_problems,
    field_slots,
    placement_problems,
    plain_slots,
    source_of,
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
            return tuple(
                plain_slots(
                    self.cell_count,
                    self.channels,
                    self.invert,
                    lsb_first=self.bit_order == "lsb",
                    complementary=self.complementary,
                )
            )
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

    def _slots_of(self, field: RegisterField) -> Iterator[Slot]:
        if field in self.freed_fields:
            source = Source(code_bits=(self.cell_count + self.free_fields.index(field),))
        else:
            source = source_of(field.value, self.cell_count, self.tables)
        return field_slots(field, source, self.channels)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(list(self._field_problems()))
        slots, width = self.chip_slots, self.word_width
        refuse([
            *limits.excess("channels: the word's width", width, WORD_BITS, "use fewer"),
            *placement_problems(slots, width, self.frame, self.channels),
            *coverage_problems(slots, self.code_bits),
            *self._sequence_problems(),
        ])  # fmt: skip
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
        problems = list(alone._field_problems())
        if problems := problems or list(coverage_problems(alone.slots, alone.code_bits)):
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
