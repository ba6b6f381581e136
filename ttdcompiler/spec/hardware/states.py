"""What a device does to the signal in each of its states."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    ONE_OR_MANY,
    POSITIVE,
    Delay,
    Flag,
    Frequency,
    Loss,
    Model,
    Whole,
    refuse,
)

CellDelay = Annotated[Delay, POSITIVE, Field(le=1e-3)]


class States(Model):
    kind: Annotated[Literal["delay", "phase"], ANY_CASE]
    bits: Annotated[Whole, Field(ge=1, le=limits.BITS)] | None = None
    step: CellDelay | None = None
    cells: Annotated[tuple[CellDelay, ...], Field(min_length=1, max_length=limits.BITS)] | None = (
        None
    )
    sense: Annotated[Literal["lag", "lead"], ANY_CASE] = "lag"
    sense_confirmed: Flag = True
    band: tuple[Frequency, Frequency] | None = None
    cell_loss: Annotated[tuple[Loss, ...], ONE_OR_MANY] = (0.0,)
    switch_loss: Loss = 0.0
    response: Measurement | None = None

    @property
    def cell_count(self) -> int:
        return len(self.cells) if self.cells else self.bits or 0

    @property
    def cell_delays(self) -> tuple[float, ...]:
        return self.cells or tuple((self.step or 0.0) * 2**cell for cell in range(self.cell_count))

    @property
    def cell_losses(self) -> tuple[float, ...]:
        return self.cell_loss * self.cell_count if len(self.cell_loss) == 1 else self.cell_loss

    @model_validator(mode="after")
    def _states_are_whole(self) -> Self:
        refuse(list(self._state_problems()))
        return self

    def _state_problems(self) -> Iterator[str]:
        if self.kind == "phase" and (self.step or self.cells):
            key = "step" if self.step else "cells"
            yield f'{key}: a phase step follows from `bits`; remove it, or set kind = "delay"'
        if self.kind == "delay" and self.sense == "lead":
            yield "sense: a delay cannot lead; remove it"
        if self.cells and self.step:
            yield "step: give `bits` and `step`, or `cells`, not both"
        if self.cells and self.bits not in (None, len(self.cells)):
            yield f"bits: is {self.bits}, but {len(self.cells)} cells are listed; remove `bits`"
        if not self.cell_count:
            yield "bits: missing; add it, or name a `part`"
        elif len(self.cell_loss) not in (1, self.cell_count):
            yield f"cell_loss: give one loss, or one for each of the {self.cell_count} cells"
        if self.kind == "delay" and not (self.step or self.cells):
            yield 'step: missing; give `bits` and `step` (such as "1 ps"), or `cells`'
        if self.band and self.band[0] >= self.band[1]:
            yield "band: give the lower edge first"
