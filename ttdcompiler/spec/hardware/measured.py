"""Measured responses: the content of a calibration file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Flag, Index, Model, Name, Whole, refuse

CALIBRATION_VERSION = 2  # the newest that we read, and the one that we write

Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Level = Annotated[float, Field(strict=True, ge=-100, le=400)]

Labels = Literal[
    "code", "bin", "bin-lsb", "hex", "gray", "down", "rank", "volts", "deg", "ps", "ns", "db"
]
"""How the states' labels were read. The last four are settings, which a part turns into codes."""

Guess = Literal["kind", "sign", "first", "first-device", "first-chain"]
"""What the source left open, and the board may contradict: the kind of part, whether a positive
phase is a lead, and whether the labels, the devices or the chains count from 0."""

Topic = Literal["kind", "step", "sense", "loss", "jump", "band"]
"""What a measurement is checked for."""


class MeasuredState(Model):
    """S21 = 10^(-loss_db/20) exp(j phase_deg - j 2 pi f delay_s).

    Phase is unwrapped over frequency. A single value holds at every frequency.
    """

    code: Annotated[Index, Field(lt=1 << limits.BITS)]
    label: str = ""
    file: str = ""
    delay_s: Annotated[float, Field(strict=True, ge=-1, le=1)] = 0.0
    phase_deg: Annotated[tuple[Number, ...], Field(min_length=1)] = (0.0,)
    loss_db: Annotated[tuple[Level, ...], Field(min_length=1)] = (0.0,)


class Measurement(Model):
    """The states of a part type, a layer or one device; or the paths to the antennas.

    For paths, a state's `code` is the antenna's index. `accepted` lists the checks that the user
    has overruled. A measurement without that key was never offered the choice, so the checks
    warn about it and do not refuse it.
    """

    source: str = ""
    kind: Literal["delay", "phase", "gain", "path"]
    part: Name | None = None
    layer: Name | None = None
    chain: Index | None = None
    index: Index | None = None
    labels: Labels = "code"
    guessed: tuple[Guess, ...] = ()
    accepted: tuple[Topic, ...] | None = None
    fitted: Flag = False  # relative values from a fit, which no drawing predicts
    free_bits: Flag = False  # the codes hold the free bits' levels, even where all are 0
    spot_hz: Annotated[Number, Field(gt=0)] | None = None  # the only frequency that was measured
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
        size = 10 ** (-self.loss(frequencies) / 20)
        return np.asarray(size * np.exp(1j * self.phase(frequencies)))

    def loss(self, frequencies: Floats) -> Floats:
        """In dB, as [state, frequency]."""
        return self._at(frequencies, [state.loss_db for state in self.states])

    def phase(self, frequencies: Floats) -> Floats:
        """Unwrapped phase in radians, as [state, frequency]."""
        phase = np.radians(self._at(frequencies, [state.phase_deg for state in self.states]))
        delays = np.array([state.delay_s for state in self.states])
        return np.asarray(phase - 2 * np.pi * frequencies * delays[:, None])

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

    def _at(self, frequencies: Floats, curves: list[tuple[float, ...]]) -> Floats:
        # Making arrays of the curves is most of the cost, so take only the points needed.
        points = np.array(self.frequencies_hz)
        start = max(0, int(np.searchsorted(points, frequencies.min(initial=np.inf))) - 1)
        stop = int(np.searchsorted(points, frequencies.max(initial=0))) + 1
        values = np.empty((len(curves), len(frequencies)))
        for row, curve in zip(values, curves, strict=True):
            if len(curve) == 1 or not len(frequencies):
                row[:] = curve[0]
            else:
                row[:] = np.interp(frequencies, points[start:stop], curve[start:stop])
        return values


class CalibrationFile(Model):
    format: Literal["ttdcompiler-calibration"]
    version: Annotated[Whole, Field(ge=1, le=CALIBRATION_VERSION)]
    measured: Annotated[tuple[Measurement, ...], Field(min_length=1)]
