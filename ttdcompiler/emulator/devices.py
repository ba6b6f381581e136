"""The simulated controller for each protocol."""

from ttdsim.board import SimulatedBoard
from ttdsim.circuit import Circuit
from ttdsim.serial.bridges import Serprog, SpiDriver
from ttdsim.serial.controller import Controller, Transfer
from ttdsim.serial.device import Device
from ttdsim.serial.iiod import Driver, Iiod
from ttdsim.serial.opensourceris import OpenSourceRis

from ttdcompiler.base.errors import InputError
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Frame
from ttdcompiler.image.units import MOST_BEAM_BYTES, Unit
from ttdcompiler.link.bridge import unit_pins
from ttdcompiler.link.iio import labels_of


def outside_device(protocol: str, unit: Unit, hardware: SimulatedBoard) -> Device:
    line = unit.lines[0]
    if protocol == "opensourceris":
        return OpenSourceRis(hardware, line.bus.name, line.select)
    bridge = Serprog if protocol == "serprog" else SpiDriver
    selects = {pin: select for select, pin in unit_pins(unit).items()}
    return bridge(hardware, line.bus.name, selects, line.bus.mode)


def our_firmware(unit: Unit, hardware: SimulatedBoard, image: Image | None) -> Controller:
    if unit.size > MOST_BEAM_BYTES:
        raise InputError(
            f"a beam of {unit.size:,} bytes is past the protocol's {MOST_BEAM_BYTES:,}"
        )
    stored = unit.stored_beams(image) if image else []
    frames, startup = _transfers(unit.frames), _transfers(unit.startup)
    return Controller(hardware, unit.fingerprint, frames, startup, stored)


def linux_board(unit: Unit, hardware: SimulatedBoard, drawn: Circuit) -> Iiod:
    """Its drivers know the board as `drawn`, which `hardware` may depart from."""
    selects = {(select.bus, select.number): select for select in drawn.selects}
    placed = [(selects[ln.bus.name, ln.select], chip) for ln in unit.lines for chip in ln.chips]
    return Iiod(
        [
            Driver(hardware, select, chip.address, chip.group.part or chip.group.name, label)
            for (select, chip), label in zip(placed, labels_of(unit), strict=True)
        ]
    )


def _transfers(frames: list[Frame]) -> list[Transfer]:
    return [(frame.bus, frame.select, frame.data) for frame in frames]
