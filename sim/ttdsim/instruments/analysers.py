"""Network analysers that speak SCPI, with two ports and one channel.

The board and the air lie between the ports. They are matched, so S11 and S22 are 0.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ttdsim.instruments.scpi import (
    OUT_OF_RANGE,
    Handler,
    ScpiError,
    ScpiInstrument,
    Sense,
    hertz,
    unquoted,
)
from ttdsim.response import Array

MOST_POINTS = 100_001

_FORMAT, _BYTE_ORDER = "FORMat[:DATA]", "FORMat:BORDer"
_CONTINUOUS, _TRIGGER = "INITiate#:CONTinuous", "TRIGger[:SEQuence]:SOURce"
_SWEEP_MODE = "[SENSe#:]SWEep:MODE"
_FLOATS = {"REAL,32": "f4", "REAL32": "f4", "REAL,64": "f8", "REAL": "f8"}
_ALL_FOUR = ("S11", "S12", "S21", "S22")
_COMMON = {
    _FORMAT: "ASC,0",
    _BYTE_ORDER: "NORM",
    _CONTINUOUS: "1",
    "[SENSe#:]SWEep:TYPE": "LIN",
    "[SENSe#:]SWEep:TIME": "0.01",
    "[SENSe#:]BWIDth": "10000",
    "[SENSe#:]AVERage[:STATe]": "0",
    "[SENSe#:]AVERage:COUNt": "1",
}


class Analyser(ScpiInstrument):
    def __init__(self, sense: Sense) -> None:
        super().__init__(sense)
        self.start, self.stop, self.points = 1e9, 2e9, 201
        self._s21: Array | None = None

    @property
    def frequencies(self) -> Array:
        return np.linspace(self.start, self.stop, self.points)

    @property
    def free_running(self) -> bool:
        return self.settings[_CONTINUOUS] == "1"

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "[SENSe#:]FREQuency:STARt": lambda text: self.tune(hertz(text), self.stop),
            "[SENSe#:]FREQuency:STOP": self.set_stop,
            "[SENSe#:]FREQuency:CENTer": lambda text: self._around(hertz(text), self._span),
            "[SENSe#:]FREQuency:SPAN": lambda text: self._around(self._centre, hertz(text)),
            "[SENSe#:]SWEep:POINts": self.set_points,
            "[SENSe#:]FREQuency:STARt?": lambda _: f"{self.start:+.11E}",
            "[SENSe#:]FREQuency:STOP?": lambda _: f"{self.stop:+.11E}",
            "[SENSe#:]FREQuency:CENTer?": lambda _: f"{self._centre:+.11E}",
            "[SENSe#:]FREQuency:SPAN?": lambda _: f"{self._span:+.11E}",
            "[SENSe#:]SWEep:POINts?": lambda _: str(self.points),
            "[SENSe#:]SWEep:STEP?": lambda _: f"{self._span / max(1, self.points - 1):+.11E}",
            "[SENSe#:]AVERage:CLEar": lambda _: None,
            "INITiate#[:IMMediate]": self.sweep,
        }

    def tune(self, start: float, stop: float) -> None:
        """A start past the stop takes the stop along."""
        self.start, self.stop, self._s21 = start, max(start, stop), None

    def set_stop(self, text: str) -> None:
        self.tune(min(self.start, hertz(text)), hertz(text))

    def set_points(self, text: str) -> None:
        if not 1 <= int(text) <= MOST_POINTS:
            raise ScpiError(OUT_OF_RANGE)
        self.points, self._s21 = int(text), None

    def sweep(self, arguments: str = "") -> None:
        self._s21 = self.sense(self.frequencies)

    def traces(self, *parameters: str) -> Array:
        """[parameter, point] of the last sweep. It is blank after a change of the settings."""
        if self.free_running:
            self.sweep()
        blank = np.zeros(self.points, complex)
        s21 = blank if self._s21 is None else self._s21
        return np.array([s21 if name.upper() in ("S21", "S12") else blank for name in parameters])

    def block(self, values: Array) -> str | bytes:
        """Numbers in the format that is set: text, or an IEEE 488.2 block."""
        numbers = np.ascontiguousarray(values).ravel().view(float)
        kind = _FLOATS.get(self.settings[_FORMAT].replace(" ", ""))
        if not kind:
            return ",".join(f"{number:+.11E}" for number in numbers)
        order = "<" if self.settings[_BYTE_ORDER].startswith("SWAP") else ">"
        data = numbers.astype(order + kind).tobytes()
        return f"#{len(str(len(data)))}{len(data)}".encode() + data

    @property
    def _centre(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def _span(self) -> float:
        return self.stop - self.start

    def _around(self, centre: float, span: float) -> None:
        self.tune(centre - span / 2, centre + span / 2)


class _NamedTraces(Analyser):
    quote: ClassVar[str]

    def __init__(self, sense: Sense) -> None:
        super().__init__(sense)
        self.named, self.selected = {"Trc1": "S11"}, "Trc1"

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "CALCulate#:PARameter:SELect": self._select,
            "CALCulate#:PARameter:SELect?": lambda _: self.quoted(self.selected),
            "CALCulate#:PARameter:DELete": self._delete,
            "CALCulate#:DATA?": lambda _: self.block(self.traces(self.named[self.selected])),
        }

    def quoted(self, text: str) -> str:
        return self.quote + text + self.quote

    def catalogue(self, arguments: str) -> str:
        return self.quoted(",".join(f"{name},{what}" for name, what in self.named.items()))

    def define(self, arguments: str) -> None:
        name, parameter = unquoted(arguments)
        self.named[name] = parameter

    def _select(self, arguments: str) -> None:
        if (name := unquoted(arguments)[0]) not in self.named:
            raise KeyError(name)
        self.selected = name

    def _delete(self, arguments: str) -> None:
        del self.named[unquoted(arguments)[0]]
        if self.selected not in self.named:
            self.selected = next(iter(self.named), "")


class Pna(_NamedTraces):
    identity, quote = "Keysight Technologies,N5222B,emulated,0", '"'
    defaults: ClassVar[Mapping[str, str]] = _COMMON | {
        _SWEEP_MODE: "CONT",
        _TRIGGER: "IMM",
        "[SENSe#:]AVERage:MODE": "SWE",
        "[SENSe#:]SWEep:GROups:COUNt": "1",
        "MMEMory:STORe:TRACe:FORMat:SNP": "AUTO",
    }

    @property
    def free_running(self) -> bool:
        return self.settings[_SWEEP_MODE] == "CONT"

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            _SWEEP_MODE: self._set_mode,
            "CALCulate#:PARameter[:DEFine]:EXTended": self._define_anew,
            "CALCulate#:PARameter:CATalog:EXTended?": self.catalogue,
            "CALCulate#:DATA:SNP:PORTs?": self._touchstone,
            "DISPlay:WINDow#:CATalog?": lambda _: '"1"',
            "DISPlay:WINDow#:TRACe#:FEED": lambda _: None,
            "SYSTem:ACTive:CHANnel?": lambda _: "1",
            "SYSTem:ACTive:MEASurement?": lambda _: self.quoted(self.selected),
            "SYSTem:CHANnels:CATalog?": lambda _: '"1"',
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "2",
        }

    def _set_mode(self, mode: str) -> None:
        once = mode.upper().startswith(("SING", "GRO"))
        if once:
            self.sweep()
        self.settings[_SWEEP_MODE] = "HOLD" if once else mode.upper()[:4]

    def _define_anew(self, arguments: str) -> None:
        if unquoted(arguments)[0] in self.named:
            raise ScpiError('110,"Duplicate measurement name"')
        self.define(arguments)

    def _touchstone(self, arguments: str) -> str | bytes:
        ports = unquoted(arguments)
        traces = self.traces(*(f"S{into}{out_of}" for out_of in ports for into in ports))
        parts = [part for trace in traces for part in (trace.real, trace.imag)]
        return self.block(np.array([self.frequencies, *parts]))


class Zna(_NamedTraces):
    identity, quote = "Rohde-Schwarz,ZNA26-2Port,emulated,0", "'"
    defaults: ClassVar[Mapping[str, str]] = _COMMON | {"[SENSe#:]AVERage:MODE": "AUTO"}
    _group: tuple[str, ...] = _ALL_FOUR

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "CALCulate#:PARameter:SDEFine": self.define,
            "CALCulate#:PARameter:CATalog?": self.catalogue,
            "CALCulate#:PARameter:DEFine:SGRoup": self._define_group,
            "CALCulate#:DATA:SGRoup?": lambda _: self.block(self.traces(*self._group)),
            "DISPlay[:WINDow#]:TRACe:EFEed": lambda _: None,
            "INSTrument:NSELect?": lambda _: "1",
            "INSTrument:PORT:COUNt?": lambda _: "2",
        }

    def _define_group(self, arguments: str) -> None:
        ports = unquoted(arguments)
        self._group = tuple(f"S{into}{out_of}" for into in ports for out_of in ports)


class CopperMountain(Analyser):
    identity = "CMT, C4220, emulated, 0"
    defaults: ClassVar[Mapping[str, str]] = _COMMON | {
        _FORMAT: "ASC",
        _TRIGGER: "INT",
        "TRIGger[:SEQuence]:SCOPe": "ALL",
        "TRIGger[:SEQuence]:AVERage": "0",
        "CALCulate#:PARameter:COUNt": "1",
        "CALCulate#:PARameter#:SPORt": "1",
        "DISPlay:SPLit": "1",
    }

    def __init__(self, sense: Sense) -> None:
        super().__init__(sense)
        self._numbered, self._active = dict.fromkeys(range(1, 17), "S11"), 1

    @property
    def free_running(self) -> bool:
        return super().free_running and self.settings[_TRIGGER] == "INT"

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "TRIGger[:SEQuence]:SINGle": self._trigger,
            "CALCulate#:PARameter#:DEFine": lambda text: self._numbered.update({self.suffix: text}),
            "CALCulate#:PARameter#:DEFine?": lambda _: self._numbered[self.suffix],
            "CALCulate#:PARameter#:SELect": self._select,
            "CALCulate#[:SELected]:DATA:SDATa?": self._active_trace,
            "SENSe#:DATA:CORRdata?": lambda name: self.block(self.traces(name)),
            "SENSe#:FREQuency:DATA?": lambda _: self.block(self.frequencies),
            "DISPlay:WINDow#:ACTivate": lambda _: None,
            "SERVice:CHANnel:COUNt?": lambda _: "1",
            "SERVice:CHANnel:ACTive?": lambda _: "1",
            "SERVice:CHANnel#:TRACe:ACTive?": lambda _: str(self._active),
        }

    def _trigger(self, arguments: str) -> None:
        if self.settings[_TRIGGER] != "BUS":
            raise ScpiError('-211,"Trigger ignored"')
        self.sweep()

    def _select(self, arguments: str) -> None:
        self._active = self.suffix

    def _active_trace(self, arguments: str) -> str | bytes:
        return self.block(self.traces(self._numbered[self._active]))
