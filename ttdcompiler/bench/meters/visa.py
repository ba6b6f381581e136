"""An instrument at a VISA address, driven by the lines in its file. No other address is opened."""

import re
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyvisa

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError, LinkError, TtdcError
from ttdcompiler.bench.meters import answers
from ttdcompiler.bench.rig import Reading
from ttdcompiler.spec.hardware.instrument import Instrument, Wait
from ttdcompiler.spec.values.quantities import FREQUENCY

_ERRORS_PATIENCE_S = 2.0  # an instrument need not keep an error queue
_FIRST_POLL_S, _LONGEST_POLL_S = 0.0005, 0.05
_LONGEST_ANSWER = 1 << 20
_FREQUENCY_SLIP = 1e-5  # LibreVNA prints six digits


class _Silence(LinkError):
    """No answer came in time."""


class VisaMeter:
    def __init__(
        self, instrument: Instrument, address: str, frequencies: Floats, timeout_s: float
    ) -> None:
        self._instrument, self._address = instrument, address
        self._frequencies, self._timeout_s = frequencies, timeout_s
        start, stop = frequencies[0], frequencies[-1]
        self._fields = {
            "carrier": f"{(start + stop) / 2:.0f}",
            "start": f"{start:.0f}",
            "stop": f"{stop:.0f}",
            "points": str(len(frequencies)),
        }
        self._unsent = ""
        self._resource = self._open()

    def set_up(self) -> None:
        if self._instrument.prompt:
            self._drain()
        self._send(self._instrument.setup)
        if self._instrument.errors:
            self._require_no_error(self._instrument.errors)

    def read(self) -> Reading:
        instrument = self._instrument
        self._send(instrument.trigger)
        if instrument.wait:
            self._wait(instrument.wait)
        answer = self._ask(instrument.fetch)
        try:
            return self._reading(answers.numbers_in(answer))
        except answers.NotANumber:
            raise
        except ValueError as error:
            raise LinkError(
                f"{self._address}: {instrument.fetch!r} gave {answer[:60]!r}, which is no reading "
                f"in {instrument.gives} ({error}); check that {instrument.name} is the instrument "
                "at this address"
            ) from None

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    def _reading(self, numbers: Floats) -> Reading:
        gives, points = self._instrument.gives, len(self._frequencies)
        if gives == "f,re,im":
            if len(numbers) != 3 * points:
                raise ValueError(f"it has {len(numbers)} numbers for {points} points")
            rows = numbers.reshape(-1, 3)
            if not np.allclose(rows[:, 0], self._frequencies, rtol=_FREQUENCY_SLIP):
                swept = " to ".join(map(FREQUENCY.show, rows[[0, -1], 0]))
                raise InputError(f"{self._address}: swept {swept}; the band is outside its range")
            return answers.sweep(rows[:, 1:].ravel(), points)
        if gives == "re,im":
            return answers.sweep(numbers, points)
        if len(numbers) != 1:
            raise ValueError(f"it has {len(numbers)} numbers")
        return answers.milliwatts(float(numbers[0]), gives)

    def _open(self) -> Any:
        try:
            pyvisa.rname.parse_resource_name(self._address)
        except (ValueError, IndexError):
            raise InputError(
                f"--resource: {self._address[:80]!r} is no VISA address; write it like "
                "TCPIP0::HOST::5025::SOCKET, USB0::0x2A8D::0x0601::SERIAL::INSTR or "
                "ASRL/dev/ttyACM0::INSTR"
            ) from None
        with self._reporting("cannot open it"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the buses that pyvisa-py has no driver for
            resource: Any = pyvisa.ResourceManager().open_resource(
                self._address, open_timeout=int(1000 * self._timeout_s)
            )
            resource.read_termination = self._instrument.prompt or "\n"
            if self._instrument.baud:
                resource.baud_rate = self._instrument.baud
        return resource

    def _send(self, commands: Iterable[str]) -> None:
        for command in commands:
            if self._instrument.prompt:
                if complaint := self._ask(command):
                    raise LinkError(f"{self._address}: {command!r} gave {complaint[:80]!r}")
            elif "?" in command:
                self._ask(command)
            else:
                self._write(command, answered=False)

    def _write(self, command: str, *, answered: bool) -> str:
        line = re.sub(r"\{(\w+)\}", lambda field: self._fields[field[1]], command)
        self._unsent += line + self._instrument.line_end
        # On a socket, a second small write would wait 40 ms for the first to be acknowledged.
        if answered or not self._address.upper().endswith("SOCKET"):
            data, self._unsent = self._unsent.encode(), ""
            with self._reporting(f"cannot send {line!r}"):
                self._resource.write_raw(data)
        return line

    def _ask(self, command: str, timeout_s: float | None = None) -> str:
        line = self._write(command, answered=True)
        answer = self._listen(f"{line!r}", timeout_s or self._timeout_s)
        if self._instrument.prompt:
            answer = answer.removesuffix(self._instrument.prompt).strip().removeprefix(line)
        return answer.strip()

    def _listen(self, asked: str, timeout_s: float) -> str:
        end, heard = self._instrument.prompt or "", ""
        deadline = time.monotonic() + timeout_s
        with self._reporting(f"no answer to {asked} in {timeout_s:g} s"):
            self._resource.timeout = 1000 * timeout_s
            # VISA stops at the last character of a prompt, which may also stand in the answer.
            while not heard or not heard.endswith(end):
                if time.monotonic() > deadline or len(heard) > _LONGEST_ANSWER:
                    raise TimeoutError
                part = self._resource.read_bytes(_LONGEST_ANSWER, break_on_termchar=True)
                heard += part.decode("latin-1")
        return heard

    def _drain(self) -> None:
        """Drop a shell's greeting, and whatever an earlier run left unread."""
        self._ask("")
        deadline = time.monotonic() + self._timeout_s
        with suppress(_Silence):
            while time.monotonic() < deadline:
                self._listen("", _LONGEST_POLL_S)

    def _wait(self, wait: Wait) -> None:
        deadline, pause = time.monotonic() + self._timeout_s, _FIRST_POLL_S
        while not _is_done(wait, answer := self._ask(wait.query)):
            if time.monotonic() > deadline:
                raise LinkError(
                    f"{self._address}: the reading did not finish in {self._timeout_s:g} s "
                    f"({wait.query!r} still gives {answer[:40]!r}); check the instrument's "
                    "trigger, or raise --timeout"
                )
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_POLL_S)

    def _require_no_error(self, query: str) -> None:
        with suppress(_Silence):
            answer = self._ask(query, min(_ERRORS_PATIENCE_S, self._timeout_s))
            if re.match(r"[+-]?[1-9]\d*\s*,", answer):
                raise InputError(
                    f"{self._address}: refused the setup of {self._instrument.name}: "
                    f"{answer[:120]}; check the instrument's model, and that it covers the band"
                )

    @contextmanager
    def _reporting(self, what: str) -> Iterator[None]:
        try:
            yield
        except TtdcError:
            raise
        except Exception as error:  # each VISA backend has its own, and some a bare Exception
            code = getattr(error, "error_code", None)
            if isinstance(error, TimeoutError) or code == pyvisa.constants.VI_ERROR_TMO:
                raise _Silence(
                    f"{self._address}: the instrument is silent: {what}\nCheck that it is on and "
                    f"is a {self._instrument.name}; for a slow sweep, raise --timeout."
                ) from None
            cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:300]
            raise LinkError(
                f"{self._address}: {what} ({cause}); check the address, and that the instrument "
                "is on"
            ) from None


def _is_done(wait: Wait, answer: str) -> bool:
    if wait.busy_bit is None:
        return answer.upper().lstrip("+") == str(wait.answer).upper().lstrip("+")
    try:
        return not int(float(answer)) >> wait.busy_bit & 1
    except (ValueError, OverflowError):
        return False
