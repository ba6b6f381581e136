"""A profile's `[[bus]]` tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ttdcompiler.spec.values.model import Frequency, Model, Name, Whole, refuse

Select = Annotated[Whole, Field(ge=0, le=4095)]
Pin = Annotated[Whole, Field(ge=0, le=254)]


class Bus(Model):
    """One data line, with its clock and selects. The pins are those of the controller, and buses
    that name the same pin share that wire."""

    name: Name
    mode: Annotated[Whole, Field(ge=0, le=3)] = 0
    clock: Annotated[Frequency, Field(ge=1e3, le=1e9)] = 1e6
    latch_select: Select | None = None
    select_pins: tuple[Pin, ...] = ()
    clock_pin: Pin | None = None
    data_pin: Pin | None = None

    def pin_of(self, select: int) -> int | None:
        """The pin that the profile states for a select."""
        return self.select_pins[select] if select < len(self.select_pins) else None

    @model_validator(mode="after")
    def _pins_come_in_pairs(self) -> Self:
        if (self.clock_pin is None) != (self.data_pin is None):
            refuse(["clock_pin: give both `clock_pin` and `data_pin`, or neither"])
        return self
