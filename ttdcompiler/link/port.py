"""The one module that touches a serial port."""

import errno
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import serial
from serial.tools import list_ports as usb

from ttdcompiler.base.errors import LinkError
from ttdcompiler.link.channel import Channel, Trace
from ttdcompiler.link.script import Heard, Step

_POLL_S = 0.02  # fixed, because each change of pyserial's timeout reconfigures the port
_WRITE_TIMEOUT_S = 5.0
_QUEUE_BYTES = 4096  # what the operating system may hold before a write must wait

# Windows' own error numbers. It denies access to a port only when another program has it open.
_WINDOWS_ERRORS = {2: errno.ENOENT, 3: errno.ENOENT, 5: errno.EBUSY, 32: errno.EBUSY}


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    usb: str | None  # vendor:product
    serial_number: str | None


def list_ports() -> list[PortInfo]:
    """The serial ports of this computer. None of them is opened."""
    return [
        PortInfo(
            port.device,
            port.description,
            None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            port.serial_number,
        )
        for port in sorted(usb.comports())
    ]


class Port(Channel):
    """An open serial port, held exclusively."""

    def __init__(self, url: str, baud: int, trace: Trace | None = None) -> None:
        super().__init__(trace)
        try:
            # pyserial raises DTR, without which a Pico stays silent.
            self._serial = serial.serial_for_url(url, baud, timeout=_POLL_S, exclusive=True)
        except Exception as error:  # each URL handler and platform has its own
            raise LinkError(_why_not_open(url, error)) from None
        if not url.lower().startswith("rfc2217:"):  # which has no write timeout
            self._serial.write_timeout = _WRITE_TIMEOUT_S + 2 * 10 * _QUEUE_BYTES / baud
        self._keep_dtr_after_close()

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _perform(self, step: Step) -> Heard:
        start, data = time.monotonic(), b""
        try:
            if step.send:
                self._trace(">", step.send)
            for offset in range(0, len(step.send), _QUEUE_BYTES):
                self._serial.write(step.send[offset : offset + _QUEUE_BYTES])
            # A read waits for a whole poll, so a shorter wait is slept.
            while not data and (left_s := step.listen_s - (time.monotonic() - start)) > 0:
                if left_s < _POLL_S:
                    time.sleep(left_s)
                    break
                data = self._serial.read(max(1, self._serial.in_waiting))
            if step.listen_s > 0 and (more := self._serial.in_waiting):
                data += self._serial.read(more)
        except OSError as error:
            raise LinkError(f"the link broke ({error}); check the cable") from None
        if data:
            self._trace("<", data)
        return Heard(data, time.monotonic() - start)

    def _keep_dtr_after_close(self) -> None:
        """Or else the next open would pulse DTR and reset an Arduino, which forgets its copy."""
        if sys.platform != "win32":
            import termios

            with suppress(OSError, termios.error):
                settings = termios.tcgetattr(self._serial.fileno())
                settings[2] &= ~termios.HUPCL
                termios.tcsetattr(self._serial.fileno(), termios.TCSANOW, settings)


def _error_number(error: Exception) -> int | None:
    """On Windows pyserial keeps only the text of the error's repr. Its words are in the user's
    language, but it ends in the number: PermissionError(13, 'Zugriff verweigert', None, 5)."""
    if windows := re.search(r"Error\(\d+, .*, (\d+)\)$", str(error), re.S):
        return _WINDOWS_ERRORS.get(int(windows[1]))
    if (number := getattr(error, "winerror", None)) is not None:
        return _WINDOWS_ERRORS.get(number)
    return getattr(error, "errno", None)


def _why_not_open(url: str, error: Exception) -> str:
    code, text = _error_number(error), str(error)
    if code == errno.ENOENT:
        return "there is no such port; plug the board in, and find its name with `ttdc ports`"
    if code in (errno.EBUSY, errno.EAGAIN):
        return "the port is busy; close the program that has it open, such as a serial monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            "you may not open the port; add yourself to its group (`sudo usermod -aG dialout "
            "$USER` on most Linux systems) and log in again"
        )
    if "://" in url:
        return f"cannot open it ({text}); check the URL, and that its server is running"
    return f"this is not a usable serial port ({text}); find the right one with `ttdc ports`"
