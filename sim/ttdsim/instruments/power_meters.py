"""Instruments that read a power. Each holds its last result until it is triggered again."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ttdsim.instruments.scpi import NO_DATA, Handler, ScpiError, ScpiInstrument, Sense, hertz

_CONTINUOUS = "INITiate#:CONTinuous"
_UNIT = "UNIT#:POWer"
_MEASURING = 1 << 4


class _PowerMeter(ScpiInstrument):
    """The source is taken to be at the frequency that the meter is set to."""

    def __init__(self, sense: Sense) -> None:
        super().__init__(sense)
        self.frequency = 50e6
        self.milliwatts: float | None = None

    def tune(self, arguments: str) -> None:
        self.frequency = hertz(arguments)

    def trigger(self, arguments: str = "") -> None:
        self.milliwatts = float(np.abs(self.sense(np.array([self.frequency]))[0]) ** 2)

    def fetch(self, arguments: str = "") -> str:
        if self.settings[_CONTINUOUS] == "1":
            self.trigger()
        return self.shown(self.milliwatts)

    def shown(self, milliwatts: float | None) -> str:
        if milliwatts is None:
            raise ScpiError(NO_DATA)
        if self.settings[_UNIT] == "W":
            return f"{milliwatts / 1e3:.8E}"
        return f"{10 * math.log10(max(milliwatts, 1e-20)):+.8E}"


class KeysightMeter(_PowerMeter):
    identity = "Keysight Technologies,N1914A,emulated,0"
    defaults: ClassVar[Mapping[str, str]] = {_CONTINUOUS: "1", _UNIT: "DBM"}

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "[SENSe#:]FREQuency": self.tune,
            "INITiate#[:IMMediate]": self.trigger,
            "FETCh#?": self.fetch,
        }


class Nrp(_PowerMeter):
    """It gives watts, and its result is not there until it has once said that it is busy."""

    identity = "Rohde&Schwarz,NRP18S,emulated,0"
    defaults: ClassVar[Mapping[str, str]] = {
        _CONTINUOUS: "0",
        _UNIT: "W",
        "[SENSe#:]FUNCtion": '"POW:AVG"',
        "FORMat[:DATA]": "ASC",
    }
    _busy = False

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "[SENSe#:]FREQuency": self.tune,
            "INITiate[:IMMediate]": self._start,
            "STATus:OPERation:CONDition?": self._condition,
            "FETCh?": self.fetch,
        }

    def _start(self, arguments: str) -> None:
        self._busy = True

    def _condition(self, arguments: str) -> str:
        if not self._busy:
            return "0"
        self._busy = False
        self.trigger()
        return str(_MEASURING)


class Fsw(_PowerMeter):
    """Its marker reads the signal only once it has been sent to the peak."""

    identity = "Rohde&Schwarz,FSW-26,emulated,0"
    defaults: ClassVar[Mapping[str, str]] = {
        _CONTINUOUS: "1",
        _UNIT: "DBM",
        "[SENSe:]FREQuency:SPAN": "26500000000",
    }
    _at_peak = False

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "[SENSe:]FREQuency:CENTer": self.tune,
            "INITiate#[:IMMediate]": self.trigger,
            "CALCulate#:MARKer#:MAXimum[:PEAK]": self._to_peak,
            "CALCulate#:MARKer#:Y?": lambda _: self.fetch() if self._at_peak else self.shown(1e-12),
        }

    def _to_peak(self, arguments: str) -> None:
        self._at_peak = True
