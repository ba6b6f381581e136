"""Measured responses: the content of a calibration file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Index, Model, Name, Version, refuse

CALIBRATION_VERSION = 1  # the newest that we read, and the one that we write

Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Level = Annotated[float, Field(strict=True, ge=-100, le=400)]


class MeasuredState(Model):
    """S21 = 10^(-loss_db/20) exp(j phase_deg - j 2 pi f delay_s).

    Phase is unwrapped over frequency. A single value holds at every frequency.
    """

    code: Annotated[Index, Field(lt=1 << limits.BITS)]
    label: str = ""
    delay_s: Annotated[float, Field(strict=True, ge=-1, le=1)] = 0.0
    phase_deg: Annotated[tuple[Number, ...], Field(min_length=1)] = (0.0,)
    loss_db: Annotated[tuple[Level, ...], Field(min_length=1)] = (0.0,)


class Measurement(Model):
    """The states of a part type, a layer or one device; or the paths to the antennas.

    For paths, a state's `code` is the antenna's index.
    """

    source: str = ""
    kind: Literal["delay", "phase", "gain", "path"]
    part: Name | None = None
    layer: Name | None = None
    chain: Index | None = None
    index: Index | None = None
    frequencies_hz: tuple[Number, ...] = ()
    states: Annotated[tuple[MeasuredState, ...], Field(alias="state", min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = []
        if any(low >= high for low, high in pairwise(self.frequencies_hz)):
            problems.append("frequencies_hz: must rise from one point to the next")
        if len({state.code for state in self.states}) < len(self.states):
            problems.append("state: a code is listed twice; keep one")
        lengths = {1, len(self.frequencies_hz)}
        problems += [
            f"state[{number}]: give one phase and loss, or one for each of frequencies_hz"
            for number, state in enumerate(self.states)
            if not {len(state.phase_deg), len(state.loss_db)} <= lengths
        ]
        refuse(problems)
        return self

    @property
    def codes(self) -> list[int]:
        return [state.code for state in self.states]

    def response(self, frequencies: Floats) -> Complexes:
        """S21 as [state, frequency]."""
        loss = np.array([self._at(frequencies, state.loss_db) for state in self.states])
        return np.asarray(10 ** (-loss / 20) * np.exp(1j * self.phase(frequencies)))

    def phase(self, frequencies: Floats) -> Floats:
        """Unwrapped phase in radians, as [state, frequency]."""
        return np.array([
            np.radians(self._at(frequencies, state.phase_deg))
            - 2 * np.pi * frequencies * state.delay_s
            for state in self.states
        ])  # fmt: skip

    def group_delays(self, low: float, high: float) -> Floats:
        """Each state's delay: the slope of a line through its phase from `low` to `high`."""
        if len(self.frequencies_hz) < 2:
            return np.array([state.delay_s for state in self.states])
        first, last = self.frequencies_hz[0], self.frequencies_hz[-1]
        # Over a sliver of the sweep the slope would be the analyser's noise.
        margin = max(0.0, (last - first) / 10 - (high - low)) / 2
        grid = np.linspace(max(first, low - margin), min(last, high + margin), 201)
        offsets = grid - grid.mean()
        phase = self.phase(grid)
        slope = (phase - phase[:, :1]) @ offsets / (offsets @ offsets)
        return np.asarray(-slope / (2 * np.pi))

    def _at(self, frequencies: Floats, values: tuple[float, ...]) -> Floats:
        if len(values) == 1:
            return np.full(len(frequencies), values[0])
        return np.asarray(np.interp(frequencies, self.frequencies_hz, values))


class CalibrationFile(Model):
    format: Literal["ttdcompiler-calibration"]
    version: Version
    measured: Annotated[tuple[Measurement, ...], Field(min_length=1)]
