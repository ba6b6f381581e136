"""A profile's `[[bus]]` tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ttdcompiler.spec.values.model import (
    Frequency,
    Model,
    Name,
    Whole,
    refuse,
)

Select = Annotated[Whole, Field(ge=0, le=4095)]


Pin = Annotated[Whole, Field(ge=0, le=254)]


class Bus(Model):
    """One clock and data pair, and its selects. The pins are for the Arduino sketch."""

    name: Name
    mode: Annotated[Whole, Field(ge=0, le=3)] = 0
    clock: Annotated[Frequency, Field(ge=1e3, le=1e9)] = 1e6
    latch_select: Select | None = None
    select_pins: tuple[Pin, ...] = ()
    clock_pin: Pin | None = None
    data_pin: Pin | None = None

    @model_validator(mode="after")
    def _pins_come_in_pairs(self) -> Self:
        if (self.clock_pin is None) != (self.data_pin is None):
            refuse(["clock_pin: give both `clock_pin` and `data_pin`, or neither"])
        return self
