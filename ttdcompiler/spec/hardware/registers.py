"""How a chip takes its bits: fields, frames and write sequences."""

import re
from dataclasses import dataclass
from typing import Annotated, Self

from bitstring import Bits
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ONE_OR_MANY,
    Delay,
    Flag,
    Index,
    Model,
    Name,
    Whole,
    refuse,
)

WORD_BITS = 256


def bit_positions(text: str) -> tuple[int, ...]:
    """The positions that "7:0", "0:7" or "7,5,3,1" name, the value's MSB first."""
    positions: list[int] = []
    for run in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,3})\s*(?::\s*([0-9]{1,3})\s*)?", run)
        if not match or len(positions) > 32:
            raise ValueError(f'{text[:40]!r} names no bits; write "7:0", "3" or "7,5,3,1"')
        first, last = int(match[1]), int(match[2] or match[1])
        step = 1 if last >= first else -1
        positions += range(first, last + step, step)
    if len(set(positions)) < len(positions) or len(positions) > 32:
        raise ValueError(f"{text!r} must name at most 32 bits, each of them once")
    return tuple(positions)


def _checked_bits(text: str) -> str:
    bit_positions(text)
    return text


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


_TEXT_OR_NUMBER = BeforeValidator(_number_as_text, json_schema_input_type=str | int)
BitList = Annotated[str, _TEXT_OR_NUMBER, AfterValidator(_checked_bits)]


class RegisterField(Model):
    """Bits of a chip's word. `register` and `at` take one entry, or one for each channel."""

    name: Name
    at: Annotated[tuple[BitList, ...], Field(min_length=1), ONE_OR_MANY]
    registers: Annotated[tuple[Index, ...], Field(alias="register", min_length=1), ONE_OR_MANY] = (
        0,
    )
    value: Annotated[str, _TEXT_OR_NUMBER] = "code"
    free: Flag = False


class FrameFormat(Model):
    """One write to an addressed chip. Bit 0 is the last on the wire."""

    bits: Annotated[Whole, Field(ge=1, le=56)]
    data: BitList
    chip: BitList | None = None
    register_at: Annotated[BitList | None, Field(alias="register")] = None
    read: BitList | None = None
    ones: BitList | None = None

    def positions(self, key: str) -> tuple[int, ...]:
        text = getattr(self, "register_at" if key == "register" else key)
        return bit_positions(text) if text else ()

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        owners: dict[int, str] = {}
        problems = []
        for key in ("read", "ones", "chip", "register", "data"):
            for bit in self.positions(key):
                if bit >= self.bits:
                    problems.append(f"{key}: lies outside the frame's {self.bits} bits; move it")
                elif owners.setdefault(bit, key) != key:
                    problems.append(f"{key}: overlaps {owners[bit]!r}; move one of them")
        refuse(problems)
        return self


class Write(Model):
    """One step of a start-up, latch or read-back sequence."""

    address: Annotated[Index, Field(alias="register")] = 0
    value: Index
    wait: Annotated[Delay, Field(ge=0, le=10)] = 0.0


@dataclass(frozen=True)
class Slot:
    """A field of one channel, resolved. Exactly one of the three sources is set."""

    name: str
    channel: int | None  # None: a constant of the whole chip
    register: int
    positions: tuple[int, ...]  # the value's MSB first
    code_bits: tuple[int, ...] | None = None
    table: tuple[int, ...] | None = None
    constant: int | None = None
    inverted: int = 0  # mask over the value

    def bits_of(self, code: int) -> Bits:
        """What the field holds, MSB first, when its device has this code."""
        if self.code_bits:
            cells = Bits(u=code, length=limits.BITS).to_bools()[::-1]
            value = Bits.from_bools([cells[bit] for bit in self.code_bits])
        else:
            number = self.table[code] if self.table else self.constant
            value = Bits(u=number, length=len(self.positions))
        return value ^ Bits(u=self.inverted, length=len(value)) if self.inverted else value
