"""An image's bytes on the simulated board, and what comes out of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ttdsim import radiation
from ttdsim.board import SimulatedBoard
from ttdsim.cells import Spread

from ttdcompiler.base.arrays import Complexes, Floats, batches, decibels, power_of
from ttdcompiler.image.words import Words
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.solve.pattern import directions, far_field
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.scene.channel import Channel
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.verify.circuit import circuit_of


class Simulator:
    """Runs `words` on `board`, which may differ from the one that they were compiled for."""

    def __init__(self, words: Words, board: Board | None = None) -> None:
        self.words, self.job = words, words.job
        self.circuit = circuit_of(board or self.job.board, self.job.band.carrier)
        self.goal = goal_of(self.job)

    @cached_property
    def channel(self) -> Channel:
        return channel_of(self.job)

    def batches(self) -> Iterator[slice]:
        return batches(
            self.words.beams, self.job.board.devices * len(self.words.frequencies), 1 << 20
        )

    def load(self, beams: slice) -> SimulatedBoard:
        """Fresh boards that have each been sent one beam."""
        wire = self.words.wire[beams]
        hardware = SimulatedBoard(self.circuit, len(wire))
        for frame, span in self.words.spans():
            hardware.transfer(frame.bus, frame.select, wire[:, span])
        return hardware

    def field(self, weights: Complexes, beams: slice) -> Complexes:
        """[beam, chain, subcarrier] at each beam's target, divided by the element count."""
        goal, positions = self.goal, self.circuit.positions
        if goal.focus is None:
            angles = goal.angle_deg[beams], goal.elevation_deg[beams]
            if all((angle == angle[:, :1]).all() for angle in angles):
                angles = angles[0][:, :1], angles[1][:, :1]
            nearer = radiation.plane_wave(positions, *angles)
        else:
            nearer = radiation.spherical_wave(positions, goal.focus[beams, None])
        if (source := goal.source) and source.position:
            nearer = nearer + radiation.spherical_wave(positions, np.array(source.position))
        elif source:
            nearer = nearer + radiation.plane_wave(
                positions, source.angle_deg, source.elevation_deg
            )
        phase = 2 * np.pi / radiation.SPEED_OF_LIGHT * nearer[..., None] * self.words.frequencies
        return np.asarray((weights * np.exp(1j * phase)).mean(axis=-2))

    def gain_and_insertion_loss(self, weights: Complexes, beams: slice) -> tuple[Floats, Floats]:
        """In dB, as [beam, chain]. A silent element counts against the steering."""
        delivered = power_of(weights).mean(axis=3)
        live = np.count_nonzero(delivered, axis=2)
        passed = np.divide(delivered.sum(axis=2), live, out=np.ones(live.shape), where=live > 0)
        gain = power_of(self.field(weights, beams)).mean(axis=2)
        return decibels(gain), (-decibels(passed)).round(10) + 0.0

    def reflection(
        self, hardware: SimulatedBoard, spreads: Mapping[str, Spread] | None = None
    ) -> Complexes:
        """[subcarrier, element of all panels] of the first simulated copy."""
        return np.vstack(
            [
                hardware.response(p.name, spreads).at(self.words.frequencies)[0]
                for p in self.circuit.panels
            ]
        ).T


def analog_matrix(weights: Complexes) -> Complexes:
    """F[subcarrier, antenna, chain] from one beam's weights. A lossless column has unit norm."""
    return np.asarray(weights.T / np.sqrt(weights.shape[1]))


@dataclass(frozen=True, eq=False)
class Simulation:
    """One beam as the simulated hardware forms it from the image's bytes."""

    frequencies: Floats
    positions: Floats
    weights: Complexes  # [chain, subcarrier, element]; a surface's include the incoming wave
    field: Complexes  # [chain, subcarrier] at the target, divided by the element count
    reflections: Mapping[str, Complexes]  # [subcarrier, element] by panel

    def pattern(
        self, angle_deg: Floats, elevation_deg: Floats | float = 0.0, chain: int = 0
    ) -> Complexes:
        """The far field as [subcarrier, *angles], divided by the element count."""
        towards = directions(np.asarray(angle_deg, float), elevation_deg)
        field = far_field(
            self.weights[chain], self.positions, self.frequencies, towards.reshape(-1, 3)
        )
        field /= len(self.positions)
        return field.reshape(len(field), *towards.shape[:-1])


def simulate(image: Words, beam: int = 0) -> Simulation:
    """Clock one beam's bytes into the simulated board."""
    simulator, one = Simulator(image), slice(image.existing(beam), beam + 1)
    hardware = simulator.load(one)
    weights = hardware.output().at(image.frequencies)
    return Simulation(
        image.frequencies,
        image.positions,
        weights[0].swapaxes(1, 2) * phasors(image.frequencies, simulator.goal.arrival()),
        simulator.field(weights, one)[0],
        {
            panel.name: hardware.response(panel.name).at(image.frequencies)[0].T
            for panel in simulator.circuit.panels
        },
    )
