"""What common Arduino boards keep their pins for.

A sketch is exported without knowing which board will run it, so a collision is a warning that
names the boards. The numbers are those of each core's pins_arduino.h.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ttdcompiler.export.pins import Wire


class Arduino(NamedTuple):
    name: str
    serial: tuple[int, ...]  # of the port to the host; none where that is the chip's own USB
    spi: tuple[int, int, int]  # clock, data out, data in


_ARDUINOS = (
    Arduino("Uno", (0, 1), (13, 11, 12)),
    Arduino("Nano", (0, 1), (13, 11, 12)),
    Arduino("Mega 2560", (0, 1), (52, 51, 50)),
    Arduino("Leonardo", (), (15, 16, 14)),
    Arduino("Uno R4", (), (13, 11, 12)),
    Arduino("Nano Every", (24, 25), (13, 11, 12)),
    Arduino("ESP32", (3, 1), (18, 23, 19)),
    Arduino("Raspberry Pi Pico", (), (18, 19, 16)),
)

# The first ESP32 runs its program from a flash chip on 6 to 11, and 34 to 39 are only inputs.
_NO_ESP32_OUTPUT = frozenset([*range(6, 12), *range(34, 40)])


def pin_warnings(wires: list[Wire], uses_spi: bool) -> Iterator[str]:
    """The SPI pins are free for other uses unless a bus of this sketch is on them."""
    for pin in dict.fromkeys(wire.pin for wire in wires):
        users = " and ".join(str(wire) for wire in wires if wire.pin == pin)
        owners = {
            "the serial port to the host": [a.name for a in _ARDUINOS if pin in a.serial],
            "the hardware SPI": [a.name for a in _ARDUINOS if uses_spi and pin in a.spi],
        }
        for owner, boards in owners.items():
            if boards:
                yield (
                    f"pin {pin} ({users}) belongs to {owner} on the {_listed(boards)}; if that is "
                    "your controller, choose another pin in the profile's [[bus]]"
                )


def pins_that_an_esp32_cannot_drive(wires: list[Wire]) -> list[int]:
    return sorted({wire.pin for wire in wires} & _NO_ESP32_OUTPUT)


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
