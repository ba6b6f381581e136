"""What a device does to the signal in each of its states.

A device is a cascade of cells, and bit k of its code switches cell k in. A cell adds a delay, a
phase or a loss, by the device's `kind`.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_serializer,
    model_validator,
)

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    ONE_OR_MANY,
    POSITIVE,
    Flag,
    Frequency,
    Index,
    Loss,
    Model,
    Whole,
    refuse,
)
from ttdcompiler.spec.values.quantities import DECIBELS, DELAY

_LONGEST_CELL_S = 1e-3
_DEEPEST_STATE_DB = 400


def _cell(value: object, info: ValidationInfo) -> float:
    """A loss in dB for a gain device, or else a delay in seconds."""
    kind, in_decibels = info.data.get("kind"), str(value).strip().lower().endswith("db")
    if kind == "gain" or (kind is None and in_decibels):  # a faulty kind has its own error
        return DECIBELS.parse(value)
    if in_decibels:
        raise ValueError(f'is in dB, which is for kind = "gain", and the kind is "{kind}"')
    if (delay := DELAY.parse(value)) > _LONGEST_CELL_S:
        raise ValueError(f"must be at most {DELAY.show(_LONGEST_CELL_S)}")
    return delay


Cell = Annotated[
    float,
    PlainValidator(_cell),
    POSITIVE,
    WithJsonSchema({"type": ["string", "number"], "examples": ["0.5 ps", "0.5 dB"]}),
]


class States(Model):
    kind: Annotated[Literal["delay", "phase", "gain"], ANY_CASE]
    bits: Annotated[Whole, Field(ge=1, le=limits.BITS)] | None = None
    step: Cell | None = None
    cells: Annotated[tuple[Cell, ...], Field(min_length=1, max_length=limits.BITS)] | None = None
    curve: tuple[tuple[Index, Loss], ...] = ()  # (code, loss), with straight lines between
    sense: Annotated[Literal["lag", "lead"], ANY_CASE] = "lag"
    sense_confirmed: Flag = True
    band: tuple[Frequency, Frequency] | None = None
    cell_loss: Annotated[tuple[Loss, ...], ONE_OR_MANY] = (0.0,)
    switch_loss: Loss = 0.0
    response: Measurement | None = None

    @field_serializer("step", "cells", when_used="json-unless-none")
    def _with_units(self, value: float | tuple[float, ...]) -> str | list[str]:
        exact = (DECIBELS if self.kind == "gain" else DELAY).exact
        return [exact(cell) for cell in value] if isinstance(value, tuple) else exact(value)

    @property
    def cell_count(self) -> int:
        return len(self.cells) if self.cells else self.bits or 0

    @property
    def cell_sizes(self) -> tuple[float, ...]:
        """What `cells` or `step` give each cell: seconds of delay, or for gain dB of loss."""
        return self.cells or tuple((self.step or 0.0) * 2**cell for cell in range(self.cell_count))

    @property
    def cell_delays(self) -> tuple[float, ...]:
        return self.cell_sizes if self.kind == "delay" else (0.0,) * self.cell_count

    @property
    def cell_losses(self) -> tuple[float, ...]:
        """In dB, when the cell is switched in."""
        losses = self.cell_loss * self.cell_count if len(self.cell_loss) == 1 else self.cell_loss
        if self.kind != "gain":
            return losses
        return tuple(loss + size for loss, size in zip(losses, self.cell_sizes, strict=True))

    def loss_of(self, codes: ArrayLike) -> Floats:
        """The loss in dB that the drawing gives each code, apart from that of the switches."""
        codes = np.asarray(codes) % (1 << self.cell_count)
        switched_in = codes[..., None] >> np.arange(self.cell_count) & 1
        loss = switched_in @ np.array(self.cell_losses)
        if self.curve:
            known_codes, known_losses = zip(*self.curve, strict=True)
            loss = loss + np.interp(codes, known_codes, known_losses)
        return np.asarray(loss)

    @model_validator(mode="after")
    def _states_are_whole(self) -> Self:
        refuse([*self._kind_problems(), *self._cell_problems()])
        refuse(list(self._curve_problems()))
        return self

    def _kind_problems(self) -> Iterator[str]:
        sized = self.step or self.cells
        if self.kind == "phase" and sized:
            key = "step" if self.step else "cells"
            yield f'{key}: a phase step follows from `bits`; remove it, or set kind = "delay"'
        if self.kind != "phase" and self.sense == "lead":
            yield f"sense: a {self.kind} cannot lead; remove it"
        if self.kind == "delay" and not sized:
            yield 'step: missing; give `bits` and `step` (such as "1 ps"), or `cells`'
        if self.kind == "gain" and not (sized or self.curve):
            yield 'step: missing; give `bits` and `step` (such as "0.5 dB"), `cells` or a `curve`'
        if self.kind == "gain" and sum(self.cell_sizes) > _DEEPEST_STATE_DB:
            yield (
                f"step: the last state takes off {sum(self.cell_sizes):g} dB, and the limit is "
                f"{_DEEPEST_STATE_DB} dB; use fewer bits or a smaller step"
            )
        if self.curve and (sized or self.kind != "gain"):
            yield 'curve: is for kind = "gain", in place of `step` or `cells`; remove one of them'

    def _cell_problems(self) -> Iterator[str]:
        if self.cells and self.step:
            yield "step: give `bits` and `step`, or `cells`, not both"
        if self.cells and self.bits not in (None, len(self.cells)):
            yield f"bits: is {self.bits}, but {len(self.cells)} cells are listed; remove `bits`"
        if not self.cell_count:
            yield "bits: missing; add it, or name a `part`"
        elif len(self.cell_loss) not in (1, self.cell_count):
            yield f"cell_loss: give one loss, or one for each of the {self.cell_count} cells"
        if self.band and self.band[0] >= self.band[1]:
            yield "band: give the lower edge first"

    def _curve_problems(self) -> Iterator[str]:
        codes, last = [code for code, _ in self.curve], (1 << self.cell_count) - 1
        if codes and (codes[0] != 0 or codes[-1] != last):
            yield f"curve: must begin at code 0 and end at code {last}; add their losses"
        if any(low >= high for low, high in pairwise(codes)):
            yield "curve: list the codes in rising order, each once"
