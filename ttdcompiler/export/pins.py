"""Which pin of the controller carries each clock, data line and select."""

from collections.abc import Iterator
from itertools import combinations
from typing import Literal, NamedTuple

from ttdcompiler.base.errors import Problems
from ttdcompiler.spec.hardware.bus import Bus

_FREE_UNO_PINS = (10, 9, 8, 7, 6, 5, 4, 3, 2, 14, 15, 16, 17, 18, 19)


class Wire(NamedTuple):
    pin: int
    bus: Bus
    job: Literal["clock_pin", "data_pin", "select"]
    select: int | None = None

    @property
    def is_latch(self) -> bool:
        return self.job == "select" and self.select == self.bus.latch_select

    def __str__(self) -> str:
        what = f"select {self.select}" if self.job == "select" else f"the {self.job}"
        return f"{what} of {self.bus.name!r}"


def wires_of(selects: list[tuple[Bus, int]]) -> list[Wire]:
    """Selects without a stated pin take an Uno's free pins, from 10 down."""
    buses = list({bus.name: bus for bus, _ in selects}.values())
    wires = []
    for bus in buses:
        if bus.clock_pin is not None and bus.data_pin is not None:
            wires += [Wire(bus.clock_pin, bus, "clock_pin"), Wire(bus.data_pin, bus, "data_pin")]
    taken = {wire.pin for wire in wires} | {bus.pin_of(select) for bus, select in selects}
    free = (pin for pin in _FREE_UNO_PINS if pin not in taken)
    problems = Problems(_hardware_spi_problems(buses))
    for bus, select in selects:
        pin = bus.pin_of(select)
        if pin is None:
            pin = next(free, None)
        if pin is None:
            problems.append(f"bus {bus.name!r}: out of pins; list its `select_pins`")
        else:
            wires.append(Wire(pin, bus, "select", select))
    problems += _clashes(wires)
    problems.raise_any()
    return wires


def _hardware_spi_problems(buses: list[Bus]) -> Iterator[str]:
    names = [bus.name for bus in buses if bus.clock_pin is None]
    if len(names) > 1:
        yield (
            f"bus: {names[0]!r} and {names[1]!r} would both use the hardware SPI pins; give "
            "all but one a `clock_pin` and a `data_pin`, and compile again"
        )


def _clashes(wires: list[Wire]) -> Iterator[str]:
    for first, second in combinations(wires, 2):
        if first.pin == second.pin and (mend := _why_not_shared(first, second)):
            yield f"bus: pin {first.pin} serves both {first} and {second}; {mend}"


def _why_not_shared(first: Wire, second: Wire) -> str | None:
    """Different buses may share a clock, a select or a latch, each only with its like."""
    alike = (first.job, first.is_latch) == (second.job, second.is_latch)
    if not alike or first.job == "data_pin" or first.bus.name == second.bus.name:
        return "change one"
    if first.job == "clock_pin" and first.bus.mode != second.bus.mode:
        return "buses on one clock need the same `mode`"
    uses_hardware = first.bus.clock_pin is None or second.bus.clock_pin is None
    if first.job == "select" and not first.is_latch and uses_hardware:
        return "change one, or give both buses a `clock_pin` and a `data_pin`"
    return None
