"""The band, and its subcarriers: the frequency axis of arrays, and the tones of a scene."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import POSITIVE, Frequency, Model, Whole, refuse
from ttdcompiler.spec.values.quantities import FREQUENCY

Subcarriers = Annotated[Whole, Field(ge=1, le=limits.SUBCARRIERS)]


class BandDefaults(Model):
    """A `[band]` table. What it leaves out may come from the board or from a flag."""

    carrier: Annotated[Frequency, POSITIVE] | None = None
    bandwidth: Frequency | None = None
    subcarriers: Subcarriers | None = None


class Band(Model):
    carrier: Annotated[Frequency, POSITIVE]
    bandwidth: Frequency
    subcarriers: Subcarriers = 8

    @model_validator(mode="after")
    def _stays_above_zero(self) -> Self:
        if self.bandwidth >= 2 * self.carrier:
            refuse([
                f"bandwidth: {FREQUENCY.show(self.bandwidth)} around "
                f"{FREQUENCY.show(self.carrier)} reaches 0 Hz; keep it under twice the carrier"
            ])  # fmt: skip
        return self

    @property
    def low(self) -> float:
        return self.carrier - self.bandwidth / 2

    @property
    def high(self) -> float:
        return self.carrier + self.bandwidth / 2

    @property
    def frequencies(self) -> Floats:
        """The paper's f_m: the centres of equal slices of the band."""
        count = self.subcarriers
        return self.carrier + self.bandwidth / count * (np.arange(count) - (count - 1) / 2)
