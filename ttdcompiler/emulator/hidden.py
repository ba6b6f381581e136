"""A true board that differs from its profile, and a rig that reads it with no ports.

The physics is ttdsim's, from bytes to field. Nothing here is shared with what fits the readings.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from ttdsim import radiation
from ttdsim.circuit import Circuit
from ttdsim.instruments.built import BuiltBoard, Errors, build, every_state
from ttdsim.instruments.receiver import Conditions, Receiver

from ttdcompiler.base.arrays import Bytes, Complexes, Floats, batches
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.setting import Setting
from ttdcompiler.spec.designs.design import Source
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.gain import with_gain
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.verify.circuit import circuit_of

UNALIGNED = Errors(feed_phase_deg=180.0, feed_gain_db=1.0)
NOISY = Conditions(noise_db=0.2, floor_db=-40.0)


class HiddenBoard:
    """`board` is the profile. `wired` turns its circuit into the true one."""

    def __init__(
        self,
        board: Board,
        carrier: float,
        probes: Sequence[Source],
        *,
        errors: Errors = UNALIGNED,
        conditions: Conditions = NOISY,
        source: Source | None = None,
        wired: Callable[[Circuit], Circuit] = lambda circuit: circuit,
        chain: int = 0,
        seed: int = 0,
    ) -> None:
        self.board, self._frames = board, lay_out(board).frames
        circuit = wired(circuit_of(with_gain(board), carrier))
        self.build = build(circuit, errors, np.random.default_rng([seed, 0]))
        self._positions = circuit.positions[circuit.output_elements[chain]]
        self._lit = _nearer(self._positions, source) if source else 0.0
        self._full_field, self._chain = self.build.full_field(carrier), chain
        self.receivers = [
            self._receiver(probe, conditions, np.random.default_rng([seed, number]))
            for number, probe in enumerate(probes, 1)
        ]

    def field(self, wire: Bytes, frequencies: Floats, at: int | Source = 0) -> Complexes:
        """[beam, frequency] with no noise, where a perfect beam has 1.

        `at` is a probe's number, or any other place, which then has no direct path.
        """
        if isinstance(at, Source):
            receiver = self._receiver(at, Conditions(), np.random.default_rng(0))
        else:
            receiver = self.receivers[at]
        parts = batches(len(wire), self.board.devices * len(frequencies), 1 << 21)
        return np.vstack([receiver.field(self._loaded(wire[part]), frequencies) for part in parts])

    def calibration(self) -> list[Measurement]:
        """The drawn errors of a board with layers, as a perfect calibration would hold them."""
        feeds, tables = self.build.feeds, []
        for chain, (flat, delay) in enumerate(zip(feeds.flat, feeds.delay, strict=True)):
            first = self.board.antennas_of(chain).start
            tables.append(_measurement(flat, delay, first, kind="path", chain=chain))
        for stage in self.build.circuit.layers:
            spread = self.build.spreads[stage.name]
            if not spread.delay_errors.any():
                continue
            states, count = every_state(stage, spread), stage.devices // len(feeds.flat)
            for device in range(stage.devices):
                chain, index = divmod(device, count)
                own = states.flat[:, device], states.delay[:, device]
                tables.append(
                    _measurement(*own, 0, kind="delay", layer=stage.name, chain=chain, index=index)
                )
        return tables

    def _receiver(
        self, probe: Source, conditions: Conditions, random: np.random.Generator
    ) -> Receiver:
        nearer = _nearer(self._positions, probe) + self._lit
        return Receiver(nearer, self._full_field, conditions, random, self._chain)

    def _loaded(self, wire: Bytes) -> BuiltBoard:
        hardware, start = self.build.powered(len(wire)), 0
        for frame in self._frames:
            hardware.transfer(frame.bus, frame.select, wire[:, start : start + len(frame.data)])
            start += len(frame.data)
        return hardware


class MemoryRig:
    """A hidden board behind the bench's `Rig`, for campaigns over many seeds."""

    is_live, retaken = True, 0

    def __init__(self, hidden: HiddenBoard, frequencies: Floats, *, is_complex: bool) -> None:
        self.hidden, self.frequencies, self.is_complex = hidden, frequencies, is_complex
        self.held: Setting | None = None

    def take(self, beams: Sequence[Setting], probe: int) -> Iterator[Floats | Complexes]:
        receiver, wire = self.hidden.receivers[probe], np.array([beam.wire for beam in beams])
        for field in self.hidden.field(wire, self.frequencies, probe):
            yield receiver.s21(field) if self.is_complex else receiver.milliwatts(field)

    def hold(self, beam: Setting) -> None:
        self.held = beam


def _nearer(positions: Floats, place: Source) -> Floats:
    if place.position:
        return radiation.spherical_wave(positions, np.array(place.position))
    return radiation.plane_wave(positions, place.angle, place.elevation)


def _measurement(flat: Complexes, delay: Floats, first: int, **place: object) -> Measurement:
    loss_db = -20 * np.log10(np.maximum(np.abs(flat), 1e-15))
    columns = zip(delay.tolist(), np.angle(flat, deg=True).tolist(), loss_db.tolist(), strict=True)
    states = [
        {"code": code, "delay_s": delay_s, "phase_deg": [phase], "loss_db": [loss]}
        for code, (delay_s, phase, loss) in enumerate(columns, first)
    ]
    return Measurement.model_validate({"source": "the hidden board", "state": states, **place})
