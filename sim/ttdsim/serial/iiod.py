"""A Linux board's `iiod`, and the kernel drivers behind it, as far as registers go."""

import errno
import re
from collections.abc import Generator, Sequence
from xml.sax.saxutils import quoteattr

from ttdsim.board import SimulatedBoard
from ttdsim.circuit import Select
from ttdsim.serial.device import Device, Parser

_LONGEST_LINE = 1024
_LONGEST_VALUE = 79
_REGISTERS = ["DEBUG", "direct_reg_access"]
_C_INTEGER = re.compile(rb"\s*(?:0[xX](?P<hex>[0-9a-fA-F]+)|(?P<octal>0[0-7]*)|([0-9]+))")

# libiio checks a context against the grammar that it comes with.
_DOCTYPE = (
    "<!DOCTYPE context [<!ELEMENT context (device)*>"
    "<!ELEMENT device (attribute | debug-attribute)*>"
    "<!ELEMENT attribute EMPTY><!ELEMENT debug-attribute EMPTY>"
    "<!ATTLIST context name CDATA #REQUIRED description CDATA #IMPLIED>"
    "<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED label CDATA #IMPLIED>"
    "<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"
)


class Driver:
    """The driver of one addressed chip. It turns a register and a value into a frame."""

    def __init__(
        self, hardware: SimulatedBoard, select: Select, address: int, name: str, label: str
    ) -> None:
        assert select.addressing
        self.hardware, self.name, self.label = hardware, name, label
        self.register = 0  # the last one named, by whichever client: a read is of this one
        self._line, self._layout, self._address = (
            (select.bus, select.number),
            select.addressing,
            address,
        )
        self._type = next(chip.type for chip in select.chips if chip.address == address)
        self._written: dict[int, int] = {}

    def write(self, value: int) -> None:
        self._written[self.register] = value
        self._send(self._address, self.register, value)

    def read(self) -> int:
        if not self._layout.read:  # the driver of a chip that cannot be read keeps a copy
            return self._written.get(self.register, 0)
        for register, value in self._type.read_enable:
            self._send(self._address, register, value)
            if self._address == 0 and register == self._type.broadcast_register:
                for other in range(1, 2 ** len(self._layout.chip)):
                    self._send(other, register, 0)
        request = self._frame(self._address, self.register, 0, reading=True)
        answer = int.from_bytes(self.hardware.answer(*self._line, request))
        for register, _ in self._type.read_enable:
            self._send(self._address, register, 0)
        return int("".join(str(answer >> bit & 1) for bit in self._layout.data), 2)

    def _send(self, chip: int, register: int, value: int) -> None:
        self.hardware.transfer(*self._line, self._frame(chip, register, value, reading=False))

    def _frame(self, chip: int, register: int, value: int, *, reading: bool) -> bytes:
        layout = self._layout
        high = [*layout.ones, *(layout.read if reading else ())]
        for bits, number in (layout.chip, chip), (layout.register, register), (layout.data, value):
            high += [bit for place, bit in enumerate(reversed(bits)) if number >> place & 1]
        return sum(1 << bit for bit in high).to_bytes((layout.length + 7) // 8)


class Iiod:
    def __init__(self, drivers: Sequence[Driver]) -> None:
        # Ids follow the order in which the kernel found the chips. On a CN0566 that is backwards.
        self.drivers = {f"iio:device{k}": driver for k, driver in enumerate(reversed(drivers))}

    def session(self) -> "Session":
        return Session(self)

    def context(self) -> bytes:
        devices = "".join(
            f'<device id="{id_}" name={quoteattr(driver.name)} label={quoteattr(driver.label)}>'
            '<attribute name="label"/><debug-attribute name="direct_reg_access"/></device>'
            for id_, driver in self.drivers.items()
        )
        head = f'<?xml version="1.0" encoding="utf-8"?>{_DOCTYPE}'
        return f'{head}<context name="xml" description="ttdsim">{devices}</context>'.encode()


class Session(Device):
    """One client's connection."""

    def __init__(self, daemon: Iiod) -> None:
        self.daemon = daemon
        super().__init__()

    def _run(self) -> Parser:
        while True:
            line = yield from self._take_until(ord("\n"), _LONGEST_LINE)
            match line.decode("latin-1").split():
                case [] | ["EXIT"]:
                    pass
                case ["VERSION"]:
                    self._out += b"0.24.ttdsim \n"
                case ["TIMEOUT", _]:
                    self._out += b"0\n"
                case ["PRINT"]:
                    self._out += _counted(self.daemon.context())
                case ["READ", device, *attribute]:
                    self._out += self._read(device, attribute)
                case ["WRITE", device, *attribute, length] if re.fullmatch("[0-9]{1,6}", length):
                    self._out += b"%d\n" % (yield from self._write(device, attribute, int(length)))
                case _:
                    self._out += b"%d\n" % -errno.EINVAL

    def _read(self, device: str, attribute: list[str]) -> bytes:
        if not (driver := self.daemon.drivers.get(device)):
            return b"%d\n" % -errno.ENODEV
        if attribute == ["label"]:
            return _counted(driver.label.encode() + b"\0")
        if attribute == _REGISTERS:
            return _counted(b"0x%X\0" % driver.read())
        return b"%d\n" % -errno.ENOENT

    def _write(self, device: str, attribute: list[str], length: int) -> Generator[None, int, int]:
        text = yield from self._take(length)
        if not (driver := self.daemon.drivers.get(device)):
            return -errno.ENODEV
        if attribute != _REGISTERS:
            return -errno.ENOENT
        if length > _LONGEST_VALUE or not (register := _C_INTEGER.match(text)):
            return -errno.EINVAL
        driver.register = _integer(register)
        if value := _C_INTEGER.match(text, register.end()):
            driver.write(_integer(value))
        return length


def _counted(text: bytes) -> bytes:
    return b"%d\n%s\n" % (len(text), text)


def _integer(match: re.Match[bytes]) -> int:
    """As the kernel's sscanf reads "%i"."""
    return int(match["hex"], 16) if match["hex"] else int(match[0], 8 if match["octal"] else 10)
