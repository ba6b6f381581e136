"""`ttdc emulate`: a board's controllers on pseudo-terminals, with ttdsim behind them."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import fields

import numpy as np
from ttdsim.board import SimulatedBoard
from ttdsim.serial.bridges import Serprog, SpiDriver
from ttdsim.serial.controller import Controller, Transfer
from ttdsim.serial.device import Device
from ttdsim.serial.faults import Faults, FaultyLink
from ttdsim.serial.opensourceris import OpenSourceRis

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, decibels, power_of
from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Frame, lay_out
from ttdcompiler.image.units import MOST_BEAM_BYTES, Unit, units_of
from ttdcompiler.link.bridge import unit_pins
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.solve.pattern import angles_of, far_field, strongest_direction
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.reading.request import read_options
from ttdcompiler.spec.values.band import Band
from ttdcompiler.verify.circuit import circuit_of

_QUIET_S = 0.05  # a bridge latches chip by chip, so a beam is reported once the port is quiet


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
        if image and image.job.board.as_table() != board.as_table():
            raise InputError("--image: was compiled for another board; give only one of the two")
        known = image.job.band.carrier if image else likely_carrier(board)
        self.band = read_options(Band, carrier=carrier or f"{known} Hz", bandwidth=0, subcarriers=1)
        self.hardware = hardware or SimulatedBoard(circuit_of(board, self.band.carrier))
        self._arrival = goal_of(image.job).arrival() if image else 0.0
        first = read_options(Link, protocol=protocol).protocol if protocol else None
        self.devices = {
            unit.name: self._device(unit, (not number and first) or unit.link.protocol, image)
            for number, unit in enumerate(units_of(board, lay_out(board)))
        }

    def _device(self, unit: Unit, protocol: str, image: Image | None) -> Device:
        bus = unit.lines[0].bus
        if protocol == "opensourceris":
            return OpenSourceRis(self.hardware, bus.name, unit.lines[0].select)
        if protocol in ("serprog", "spidriver"):
            bridge = Serprog if protocol == "serprog" else SpiDriver
            selects = {pin: select for select, pin in unit_pins(unit).items()}
            return bridge(self.hardware, bus.name, selects, bus.mode)
        if unit.size > MOST_BEAM_BYTES:
            raise InputError(
                f"a beam of {unit.size:,} bytes is past the protocol's {MOST_BEAM_BYTES:,}"
            )
        stored = unit.stored_beams(image) if image else []
        frames, startup = _transfers(unit.frames), _transfers(unit.startup)
        return Controller(self.hardware, unit.fingerprint, frames, startup, stored)

    def serve(
        self, faults: Faults, seed: int = 0, report_after_s: float = 0.0
    ) -> tuple[dict[str, str], Iterator[str | None]]:
        """Each controller's port, and an endless iterator that serves them.

        It yields where the beam points once nothing has latched for `report_after_s`, and None
        now and then in between.
        """
        if sys.platform == "win32":
            raise InputError("`ttdc emulate` needs pseudo-terminals; run it under WSL")
        from ttdsim.serial.terminal import Terminal, serve_once

        terminals = [Terminal(FaultyLink(device, faults, seed)) for device in self.devices.values()]
        at_once = all(isinstance(d, Controller | OpenSourceRis) for d in self.devices.values())

        def events() -> Iterator[str | None]:
            reported = seen = self.hardware.latches
            latched_at = 0.0
            try:
                while True:
                    busy = serve_once(terminals, _QUIET_S)
                    if self.hardware.latches != seen:
                        seen, latched_at = self.hardware.latches, time.monotonic()
                    settled = time.monotonic() - latched_at >= report_after_s
                    if seen != reported and settled and (at_once or not busy):
                        reported = seen
                        yield self.pointing()
                    else:
                        yield None
            finally:
                for terminal in terminals:
                    terminal.close()

        return {name: t.path for name, t in zip(self.devices, terminals, strict=True)}, events()

    def pointing(self) -> str:
        positions, carrier = self.hardware.circuit.positions, self.band.carrier
        weights = self.hardware.output().at(np.array([carrier]))[0, :, :, 0]
        weights *= np.exp(2j * np.pi * carrier * self._arrival)
        parts = []
        for chain, row in enumerate(weights):
            if not row.any():
                parts.append(f"chain {chain} is silent")
                continue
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


def _transfers(frames: list[Frame]) -> list[Transfer]:
    return [(frame.bus, frame.select, frame.data) for frame in frames]


def likely_carrier(board: Board) -> float:
    """The board's own, or else the one at which its antennas are half a wave apart."""
    return board.band.carrier or SPEED_OF_LIGHT / 2 / (board.array.spacing or 0.015)
