"""Probe beams for any tree of devices, drawn at random around one resting beam.

Every probe beam turns each antenna's phase at random, with the last phase shifters if the board
has one for each antenna. The delay layers stay at rest, for a long delay cell that is 3% off
would spoil the reading; a beam toggles cells only where their errors are what it is to show.
No beam needs an "off" state.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Bools, Ints
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage

_FULL_TURN = 0.9  # of the carrier's period: the range of delay that stands in for a phase shifter
_FEWEST_TURNING_BITS = 3  # cells longer than a period give phases by chance, and need a few tries
_DIMMED = 0.3  # the amplitude to which an attenuator dims its antenna


class Bit(NamedTuple):
    """One bit of the codes of one stage."""

    depth: int
    bit: int


@dataclass(frozen=True, eq=False)
class Beams:
    network: Network
    rest: Codes  # [device] for each stage

    def resting(self, count: int, random: np.random.Generator) -> Codes:
        """Beams that only turn the antennas' phases."""
        codes = [np.tile(rest, (count, 1)) for rest in self.rest]
        for depth in self.turning:
            for device in range(self.network.stages[depth].devices):
                codes[depth][:, device] = random.choice(self._choices(depth, device), count)
        return codes

    def toggling(self, bits: list[Bit], count: int, random: np.random.Generator) -> Codes:
        """Beams that also toggle each of these bits in about half of the devices."""
        codes = self.resting(count, random)
        for depth, bit in bits:
            stage = self.network.stages[depth]
            ranks = random.random(codes[depth].shape).argsort(axis=1)
            toggled = codes[depth] ^ (1 << bit)
            allowed = stage.pick(stage.usable, toggled)
            codes[depth] = np.where(allowed & (ranks < stage.devices // 2), toggled, codes[depth])
        return codes

    def toggled(self, depth: int, codes: Ints) -> Bools:
        """[..., device, bit]: where the codes of a stage differ from its resting ones."""
        differences = (codes ^ self.rest[depth])[..., None]
        return np.asarray(differences >> np.arange(_bits(self.network.stages[depth])) & 1 == 1)

    @cached_property
    def delay_depths(self) -> list[int]:
        """The delay stages whose cells can shift one antenna against another."""
        stages = enumerate(self.network.stages)
        return [depth for depth, stage in stages if stage.is_delay and stage.devices > 1]

    @cached_property
    def have_sense(self) -> bool:
        """Whether they turn a phase that could be a lead or a lag. Half a turn is both."""
        stages = (self.network.stages[depth] for depth in self.turning)
        return any(stage.kind == "phase" and stage.states > 2 for stage in stages)

    @cached_property
    def cell_count(self) -> int:
        stages = (self.network.stages[depth] for depth in self.delay_depths)
        return sum(stage.devices * _bits(stage) for stage in stages)

    @cached_property
    def resting_bits(self) -> list[Bit]:
        """The bits of those stages that the resting beams leave alone."""
        return [
            Bit(depth, bit)
            for depth in self.delay_depths
            for bit in range(self.turning.get(depth, 0), _bits(self.network.stages[depth]))
        ]

    @cached_property
    def turning(self) -> dict[int, int]:
        """The stages that every beam varies, each with the count of its low bits that do."""
        stages, antennas = self.network.stages, self.network.antennas
        last_of = {stage.kind: depth for depth, stage in enumerate(stages)}
        turning: dict[int, int] = {}
        for kind in ("phase", "delay", "gain"):
            finest = max((stages[depth].devices for depth in turning), default=0)
            if kind in last_of and finest < min(antennas, stages[last_of[kind]].devices):
                turning[last_of[kind]] = _turning_bits(stages[last_of[kind]])
        return turning

    def _choices(self, depth: int, device: int) -> Ints:
        stage, rest = self.network.stages[depth], self.rest[depth][device]
        table = stage.table_of[device]
        usable = np.flatnonzero(stage.usable[table])
        if stage.kind == "gain":
            strength = np.abs(stage.at_carrier[table])
            dimmed = np.abs(strength[usable] - _DIMMED * strength[rest]).argmin()
            return np.array([rest, usable[dimmed]])
        low_bits = self.turning[depth]
        return np.asarray(usable[usable >> low_bits == rest >> low_bits])


def _bits(stage: Stage) -> int:
    return (stage.states - 1).bit_length()


def _turning_bits(stage: Stage) -> int:
    """All the bits of a phase or a gain. Of a delay, the fewest that span a turn of the carrier."""
    if stage.is_delay:
        for bits in range(_FEWEST_TURNING_BITS, _bits(stage)):
            spans = np.ptp(stage.delay[:, : 1 << bits], axis=1)
            if np.median(spans) * stage.carrier >= _FULL_TURN:
                return bits
    return _bits(stage)
