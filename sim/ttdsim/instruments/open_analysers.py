"""The two open-source network analysers, which each have a language of their own."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ttdsim.instruments.analysers import Analyser
from ttdsim.instruments.scpi import Handler, Sense, hertz

_NANO_POINTS = 101


class LibreVna(Analyser):
    """LibreVNA-GUI's server. A sweep is not there until it has once been called unfinished."""

    identity = "LibreVNA,LibreVNA-GUI,emulated,0"
    defaults: ClassVar[Mapping[str, str]] = {"DEVice:MODE": "VNA"}
    _single = _busy = False

    @property
    def free_running(self) -> bool:
        return not self._single

    def handlers(self) -> dict[str, Handler]:
        return {
            "*IDN?": lambda _: self.identity,
            "VNA:FREQuency:START": lambda text: self.tune(hertz(text), self.stop),
            "VNA:FREQuency:STOP": self.set_stop,
            "VNA:ACQuisition:POINTS": self.set_points,
            "VNA:ACQuisition:SINGLE": self._set_single,
            "VNA:ACQuisition:FINished?": self._finished,
            "VNA:TRACe:DATA?": self._data,
        }

    def _set_single(self, arguments: str) -> None:
        self._single = self._busy = arguments.upper() == "TRUE"

    def _finished(self, arguments: str) -> str:
        if not self._busy:
            return "TRUE"
        self._busy = False
        self.sweep()
        return "FALSE"

    def _data(self, name: str) -> str:
        points = zip(self.frequencies, self.traces(name)[0], strict=True)
        return ",".join(f"[{f:g},{value.real:g},{value.imag:g}]" for f, value in points)


class NanoVna:
    """Its shell echoes each line, answers it, and prompts for the next."""

    def __init__(self, sense: Sense) -> None:
        self._sense, self._s21 = sense, np.zeros(_NANO_POINTS, complex)

    def answer(self, line: str) -> bytes:
        lines = [line, *self._perform(*line.split())] if line.strip() else [line]
        return ("".join(f"{text}\r\n" for text in lines) + "ch> ").encode()

    def _perform(self, command: str, *arguments: str) -> list[str]:
        if command == "scan":
            return self._scan(arguments)
        if command == "data":
            trace = self._s21 if arguments == ("1",) else 0 * self._s21
            return [f"{value.real:.9f} {value.imag:.9f}" for value in trace]
        return [f"{command}?"]

    def _scan(self, arguments: tuple[str, ...]) -> list[str]:
        if len(arguments) not in (2, 3) or not all(word.isdecimal() for word in arguments):
            return ["usage: scan {start(Hz)} {stop(Hz)} [points]"]
        start, stop, points = [*map(int, arguments), _NANO_POINTS][:3]
        if not 0 < start <= stop:
            return ["frequency range is invalid"]
        if not 0 < points <= _NANO_POINTS:
            return [f"sweep points exceeds range {_NANO_POINTS}"]
        self._s21 = self._sense(np.linspace(start, stop, points))
        return []
