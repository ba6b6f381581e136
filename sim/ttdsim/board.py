"""A powered board: bytes go in on its buses, and RF responses come out."""

from collections.abc import Iterator, Mapping
from functools import partial, reduce
from operator import mul

import numpy as np

from ttdsim.cells import Spread, respond, unmeasured
from ttdsim.circuit import ChipType, Circuit, Pins, Stage
from ttdsim.registers import AddressedChips, DaisyChain
from ttdsim.response import Array, Response
from ttdsim.switches import Switches, decode

_Port = AddressedChips | DaisyChain


class SimulatedBoard:
    """`copies` boards side by side, so that a codebook's beams are simulated at once."""

    def __init__(self, circuit: Circuit, copies: int = 1) -> None:
        self.circuit, self.copies = circuit, copies
        self.latches = 0
        self._stages = {stage.name: stage for stage in circuit.stages}
        self._ports: dict[tuple[str, int], _Port] = {
            (select.bus, select.number): AddressedChips(select, select.addressing, copies)
            if select.addressing
            else DaisyChain(select, copies)
            for select in circuit.selects
        }
        self._switches: dict[str, Switches] | None = None

    def transfer(self, bus: str, select: int, data: bytes | Array) -> None:
        """Lower a select, clock bytes in MSB first, and raise it. `data` may be [copy, byte]."""
        octets = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else data
        octets = np.broadcast_to(octets, (self.copies, octets.shape[-1]))
        if port := self._ports.get((bus, select)):
            port.clock(np.unpackbits(octets, axis=1))
        edges = [port.rising_edge(select) for (name, _), port in self._ports.items() if name == bus]
        if any(edges):
            self.latches += 1
            self._switches = None

    def answer(self, bus: str, select: int, sent: bytes) -> bytes:
        """The bytes that the chips drive back during `sent`."""
        port = self._ports.get((bus, select))
        return port.answer(sent) if isinstance(port, AddressedChips) else b"\xff" * len(sent)

    def switches(self, stage: str) -> Switches:
        if self._switches is None:
            self._switches = self._decode()
        return self._switches[stage]

    def response(self, stage: str, spreads: Mapping[str, Spread] | None = None) -> Response:
        """Of [copy, device]. A panel's is all that each element reflects, its TTD included."""
        response = respond(self._stages[stage], self.switches(stage), (spreads or {}).get(stage))
        if tiles := self.circuit.tiles.get(stage):
            delays = self.response(tiles.stage.name, spreads)
            return response * delays.arranged(lambda values: values[:, tiles.device_of])
        return response

    def output(self, spreads: Mapping[str, Spread] | None = None) -> Response:
        """Of [copy, chain, element]: from each RF chain to its antennas, or of a lone surface.

        `Circuit.output_elements` says which element each entry is.
        """
        circuit = self.circuit
        if not circuit.layers:
            whole = self.response(circuit.panels[0].name, spreads)
            return whole.arranged(lambda values: values[:, circuit.output_elements])
        stages = circuit.layers
        shape = (self.copies, circuit.chains, stages[-1].devices // circuit.chains)

        def at_elements(values: Array) -> Array:
            return np.repeat(values, stages[-1].devices // values.shape[1], axis=1).reshape(shape)

        in_series = [self.response(stage.name, spreads).arranged(at_elements) for stage in stages]
        if circuit.feeds:
            in_series.append(circuit.feeds.arranged(lambda values: np.broadcast_to(values, shape)))
        return reduce(mul, in_series)

    def complaints(self) -> Iterator[tuple[str, int, int, str]]:
        """The first (stage, copy, device, what is wrong) of each kind in each stage."""
        for name, stage in self._stages.items():
            switches = self.switches(name)
            wrong = {
                "never latched a word": switches.unset,
                "holds bits that select no state": switches.garbled,
                "is in a state that was never measured": unmeasured(stage, switches),
            }
            for what, where in wrong.items():
                if where.any():
                    copy, device = np.argwhere(where)[0].tolist()
                    yield name, copy, device, what

    def _decode(self) -> dict[str, Switches]:
        found = {name: self._unset(stage) for name, stage in self._stages.items()}
        for port in self._ports.values():
            chips = port.select.chips
            alike: dict[ChipType, list[int]] = {}
            for place, chip in enumerate(chips):
                alike.setdefault(chip.type, []).append(place)
            for kind, places in alike.items():
                for name, channels in kind.drives.items():
                    _drive(found[name], port, places, channels)
        return found

    def _unset(self, stage: Stage) -> Switches:
        shape = (self.copies, stage.devices)
        closed = np.zeros((*shape, len(stage.cell_delays)), np.uint8)
        return Switches(closed, np.ones(shape, bool), np.zeros(shape, bool))


def _drive(
    stage: Switches, port: _Port, places: list[int], channels: tuple[tuple[Pins, ...], ...]
) -> None:
    """Set the switches of the devices that the chips at these places of the port feed."""
    chips = port.select.chips
    for index, channel in enumerate(channels):
        if used := [place for place in places if chips[place].feeds[index] is not None]:
            part = decode(channel, stage.closed.shape[2], partial(_levels, port, used))
            devices = np.array([chips[place].feeds[index] for place in used])
            stage.closed[:, devices] = part.closed
            stage.unset[:, devices] = part.unset
            stage.garbled[:, devices] = part.garbled


def _levels(port: _Port, chips: list[int], pins: Pins) -> Array:
    return port.levels(chips, pins.register, pins.bits)
