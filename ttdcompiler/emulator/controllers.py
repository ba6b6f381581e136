"""`ttdc emulate`: a board's controllers on ports of this computer, with ttdsim behind them."""

import itertools
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import fields

import numpy as np
from ttdsim.board import SimulatedBoard
from ttdsim.serial.bridges import Serprog, SpiDriver
from ttdsim.serial.device import Device
from ttdsim.serial.faults import Faults, FaultyConnection, FaultyLink
from ttdsim.serial.iiod import Iiod
from ttdsim.serial.serving import Endpoint, Listener, serve_once

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, decibels, power_of
from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.emulator.devices import linux_board, our_firmware, outside_device
from ttdcompiler.emulator.own_firmware import own_firmware
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.units import units_of
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.solve.pattern import angles_of, far_field, strongest_direction
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.gain import with_gain
from ttdcompiler.spec.hardware.link import LinkFlags
from ttdcompiler.spec.reading.request import read_options
from ttdcompiler.spec.values.band import Band
from ttdcompiler.verify.circuit import circuit_of

_QUIET_S = 0.05  # some links latch chip by chip, so a beam is reported once the port is quiet


def parse_faults(texts: Iterable[str]) -> Faults:
    """From entries such as "drop=0.001"."""
    kinds, chances = [field.name for field in fields(Faults)], {}
    for text in (entry for joined in texts for entry in joined.split(",")):
        kind, _, chance = (part.strip() for part in text.partition("="))
        if kind not in kinds:
            raise InputError(f"--fault: there is no fault {kind!r}; {suggest(kind, kinds)}")
        try:
            chances[kind] = float(chance)
        except ValueError:
            chances[kind] = -1.0
        if not 0 <= chances[kind] <= 1:
            raise InputError(f"--fault: give a chance a byte from 0 to 1, as in {kind}=0.001")
    return Faults(**chances)


class Emulator:
    def __init__(
        self,
        board: Board,
        *,
        image: Image | None = None,
        protocol: str | None = None,
        carrier: str | None = None,
        hardware: SimulatedBoard | None = None,
    ) -> None:
        """An `image` gives the stored beams, the carrier, and what lights a surface.

        `hardware` stands behind the controllers in place of the board as its profile draws it.
        """
        board = with_gain(board)  # so that it shows what a tapered beam does, too
        if image and with_gain(image.job.board).as_table() != board.as_table():
            raise InputError("--image: was compiled for another board; give only one of the two")
        known = image.job.band.carrier if image else likely_carrier(board)
        self.band = read_options(Band, carrier=carrier or f"{known} Hz", bandwidth=0, subcarriers=1)
        drawn = circuit_of(board, self.band.carrier)
        self.hardware = hardware or SimulatedBoard(drawn)
        self._arrival = goal_of(image.job).arrival() if image else 0.0
        self.devices: dict[str, Device | Iiod] = {}
        for_the_first = read_options(LinkFlags, protocol=protocol).protocol
        for number, unit in enumerate(units_of(board, lay_out(board))):
            spoken = for_the_first if for_the_first and number == 0 else unit.link.protocol
            if spoken == "ttdc":
                self.devices[unit.name] = our_firmware(unit, self.hardware, image)
            elif spoken == "iio":
                self.devices[unit.name] = linux_board(unit, self.hardware, drawn)
            elif spoken == "custom":
                self.devices[unit.name] = own_firmware(board, unit, self.hardware, drawn, image)
            else:
                self.devices[unit.name] = outside_device(spoken, unit, self.hardware)

    def serve(
        self, faults: Faults, seed: int = 0, report_after_s: float = 0.0
    ) -> tuple[dict[str, str], Iterator[str | None]]:
        """Each controller's port, and an endless iterator that serves them.

        It yields where the beam points once nothing has latched for `report_after_s`, and None
        now and then in between.
        """
        endpoints = [_endpoint(device, faults, seed) for device in self.devices.values()]
        at_once = not any(isinstance(d, Serprog | SpiDriver | Iiod) for d in self.devices.values())

        def events() -> Iterator[str | None]:
            reported = seen = self.hardware.latches
            latched_at = 0.0
            try:
                while True:
                    busy = serve_once(endpoints, _QUIET_S)
                    if self.hardware.latches != seen:
                        seen, latched_at = self.hardware.latches, time.monotonic()
                    settled = time.monotonic() - latched_at >= report_after_s
                    if seen != reported and settled and (at_once or not busy):
                        reported = seen
                        yield self.pointing()
                    else:
                        yield None
            finally:
                for endpoint in endpoints:
                    endpoint.close()

        return {name: e.path for name, e in zip(self.devices, endpoints, strict=True)}, events()

    def pointing(self) -> str:
        circuit, carrier = self.hardware.circuit, self.band.carrier
        weights = self.hardware.output().at(np.array([carrier]))[0, :, :, 0]
        weights *= np.exp(2j * np.pi * carrier * self._arrival)
        parts = []
        for chain, row in enumerate(weights):
            if not row.any():
                parts.append(f"chain {chain} is silent")
                continue
            positions = circuit.positions[circuit.output_elements[chain]]
            towards = strongest_direction(row, positions, carrier)
            field = far_field(row[None], positions, np.array([carrier]), towards[None])
            angle, elevation = (round(float(part), 1) + 0.0 for part in angles_of(towards))
            where = f"{angle:+.1f} deg"
            if elevation:
                where += f", elevation {elevation:+.1f} deg"
            gain = round(decibels(power_of(field / len(row))).item(), 2) + 0.0
            parts.append(f"chain {chain} points at {where} ({gain:.2f} dB)")
        parts += [f"{name!r} {what}" for name, _, _, what in self.hardware.complaints()]
        return "latched: " + "; ".join(parts)


def _endpoint(device: Device | Iiod, faults: Faults, seed: int) -> Endpoint:
    if isinstance(device, Iiod):
        seeds = itertools.count(seed)
        return Listener(lambda: FaultyConnection(device.session(), faults, next(seeds)))
    if sys.platform == "win32":
        raise InputError("`ttdc emulate` needs pseudo-terminals; run it under WSL")
    from ttdsim.serial.terminal import Terminal

    return Terminal(FaultyLink(device, faults, seed))


def likely_carrier(board: Board) -> float:
    """The board's own, or else the one at which its antennas are half a wave apart."""
    return board.band.carrier or SPEED_OF_LIGHT / 2 / (board.array.spacing or 0.015)
