"""An image's bytes on the simulated board, and what comes out of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from ttdsim import radiation
from ttdsim.band import Share, TooRoughError, band_power, field_at
from ttdsim.board import SimulatedBoard
from ttdsim.response import Response

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, decibels
from ttdcompiler.image.words import Words
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.solve.band import MOST_TURNS, too_rough
from ttdcompiler.solve.scene.channel import Channel
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.verify.circuit import circuit_of

Beams = slice | Ints
_SWEEP_SHARES = 4  # so that a stretch of the band that is given up shows


@dataclass(frozen=True, eq=False)
class Figures:
    """What the target receives over the whole band. Arrays are [beam, chain]."""

    gain_db: Floats
    worst_gain_db: Floats
    weakest_share_db: Floats
    insertion_loss_db: Floats
    phase_deg: Floats
    delivered: Floats  # [beam, chain, element] mean power


class Simulator:
    """Runs `words` on `board`, which may differ from the one that they were compiled for."""

    def __init__(self, words: Words, board: Board | None = None) -> None:
        self.words, self.job = words, words.job
        self.on_other_hardware = board is not None
        self.circuit = circuit_of(board or self.job.board, self.job.band.carrier)
        self.goal = goal_of(self.job)
        self.positions = self.circuit.positions[self.goal.elements]  # [chain, element, xyz]

    @cached_property
    def channel(self) -> Channel:
        return channel_of(self.job)

    def batches(self) -> Iterator[slice]:
        return batches(self.words.beams, self.job.board.devices, 1 << 16)

    def load(self, beams: Beams) -> SimulatedBoard:
        """Fresh boards that have each been sent one beam."""
        wire = self.words.wire[beams]
        hardware = SimulatedBoard(self.circuit, len(wire))
        for frame, span in self.words.spans():
            hardware.transfer(frame.bus, frame.select, wire[:, span])
        return hardware

    def figures(self, output: Response, beams: Beams) -> Figures:
        """A silent element counts against the steering, and not as insertion loss."""
        try:
            power = band_power(output, self.shares(beams), MOST_TURNS)
        except TooRoughError as error:
            raise too_rough(error.turns) from None
        live = np.count_nonzero(power.delivered, axis=2)
        passed = np.where(live > 0, power.delivered.sum(axis=2) / np.maximum(live, 1), 1.0)
        carrier = self.job.band.carrier
        centre = self._nearer(self.circuit.positions.mean(axis=0)[None, None], beams)[..., 0]
        field = self.field(output, beams, np.array([carrier]))[..., 0]
        field *= np.exp(-2j * np.pi * carrier * centre / radiation.SPEED_OF_LIGHT)
        return Figures(
            decibels(power.mean),
            decibels(np.minimum(power.lowest, power.mean)),
            decibels(power.weakest_share),
            (-decibels(passed)).round(10) + 0.0,
            np.angle(field, deg=True).round(9) + 0.0,
            power.delivered,
        )

    def shares(self, beams: Beams) -> list[Share]:
        """The band's equal shares, each with the way from every element to its target."""
        band, spread = self.job.band, self.goal.spread
        if not spread:
            return [Share(band.low, band.high, self._nearer(self.positions, beams))]
        elevation = self.goal.elevation_deg[beams]

        def nearer(angle_deg: float) -> Floats:
            return np.asarray(
                radiation.plane_wave(self.positions, angle_deg, elevation) + self.lit()
            )

        if spread.kind == "split":
            edges = np.linspace(band.low, band.high, len(spread.angles_deg) + 1)
            return list(map(Share, edges[:-1], edges[1:], map(nearer, spread.angles_deg)))
        at_low = nearer(spread.angles_deg[0])

        def farther_on(frequencies: Floats) -> Floats:
            angles = np.interp(frequencies, [band.low, band.high], spread.angles_deg)
            return np.stack([nearer(angle) - at_low for angle in angles], axis=-1)

        edges = np.linspace(band.low, band.high, _SWEEP_SHARES + 1)
        return [Share(low, high, at_low, farther_on) for low, high in pairwise(edges)]

    def field(self, output: Response, beams: Beams, frequencies: Floats) -> Complexes:
        """[beam, chain, frequency] at each beam's target, divided by the element count."""
        shares, nudge = self.shares(beams), 1e-9 * self.job.band.bandwidth
        owner = np.searchsorted([share.low for share in shares[1:]], frequencies + nudge)
        field = np.empty((*output.flat.shape[:2], len(frequencies)), complex)
        for number in set(owner.tolist()):
            field[..., owner == number] = field_at(
                output, shares[number], frequencies[owner == number]
            )
        return field

    def lit(self) -> Floats:
        """[chain, element] metres by which each element is nearer to what lights a surface."""
        return self._nearer_to_source(self.positions)

    def _nearer(self, positions: Floats, beams: Beams) -> Floats:
        """[beam, chain, element] metres, by way of the target and of the source."""
        goal = self.goal
        if goal.focus is None:
            nearer = radiation.plane_wave(
                positions, goal.angle_deg[beams], goal.elevation_deg[beams]
            )
        else:
            nearer = radiation.spherical_wave(positions, goal.focus[beams, None])
        return np.asarray(nearer + self._nearer_to_source(positions))

    def _nearer_to_source(self, positions: Floats) -> Floats:
        if not (source := self.goal.source):
            return np.zeros(positions.shape[:-1])
        if source.position:
            return radiation.spherical_wave(positions, np.array(source.position))
        return radiation.plane_wave(positions, source.angle_deg, source.elevation_deg)
