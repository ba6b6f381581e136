"""The numbers behind the plots of one beam and chain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, decibels, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.image.image import Image
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.pipeline.trying import simulate
from ttdcompiler.solve.beam.ideal import ideal_weights
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.pattern import directions, far_field
from ttdcompiler.solve.phasors import phasors

_MOST_FREQUENCIES = 64


@dataclass(frozen=True)
class Lobes:
    """Of the pattern averaged over the band, in a cut at the target's elevation."""

    pointing_error_deg: float
    squint_deg: float  # the farthest that any subcarrier's peak is from the target
    sidelobe_db: float | None  # against the peak; None where there is no sidelobe


class BeamStudy:
    def __init__(self, image: Image, beam: int, chain: int) -> None:
        chains = image.job.board.rf_chains
        if not 0 <= chain < chains:
            raise InputError(f"there is no chain {chain}; the board has chains 0 to {chains - 1}")
        self.image, self.beam, self.chain = image, beam, chain
        self.simulation, goal = simulate(image, beam), goal_of(image.job)
        self.angle = float(goal.angle_deg[beam, chain])
        self.elevation = float(goal.elevation_deg[beam, chain])
        self.network = networks_of(image.job.board, image.job.band)[chain]
        self.advance = goal.advance(slice(beam, beam + 1), chain)
        self._arrival = phasors(image.frequencies, goal.arrival())
        self._shown = slice(None, None, -(-len(image.frequencies) // _MOST_FREQUENCIES))
        self.frequencies = image.frequencies[self._shown]

    @cached_property
    def phase_only_weights(self) -> Complexes:
        """Perfect phase shifters and no delays, as [subcarrier, element] (eq. 11)."""
        weights = np.exp(-2j * np.pi * self.network.carrier * self.advance)
        return np.asarray(np.broadcast_to(weights, self._arrival.shape))

    def gains_db(self) -> dict[str, Floats]:
        """Gain at each subcarrier, for each way to steer."""
        network, steering = self.network, phasors(self.image.frequencies, self.advance[0])
        weights = {
            "floating point": ideal_weights(network, self.advance)[:, 0],
            "method as printed": network.weights(paper_codes(network, self.advance))[:, 0],
            "phase shifters alone": self.phase_only_weights,
        }
        fields = {"these words": self.simulation.field[self.chain]}
        fields |= {name: (w * steering).mean(axis=1) for name, w in weights.items()}
        return {name: decibels(power_of(field)) for name, field in fields.items()}

    def power(self, angles: Floats, *, phase_only: bool = False) -> Floats:
        """[frequency, angle] of the far field."""
        weights = self.simulation.weights[self.chain]
        weights = self.phase_only_weights * self._arrival if phase_only else weights
        towards, positions = directions(angles, self.elevation), self.image.positions
        field = far_field(weights[self._shown], positions, self.frequencies, towards)
        return power_of(field / len(positions))

    @cached_property
    def beamwidth(self) -> float:
        """Roughly, in units of sine."""
        aperture = float(np.ptp(self.image.positions[:, 0])) * self.network.carrier / SPEED_OF_LIGHT
        return 1 / max(aperture, 0.5)

    @cached_property
    def cut(self) -> tuple[Floats, Floats]:
        """Angles, and the power at [frequency, angle]."""
        count = int(np.clip(16 / self.beamwidth, 900, 30_000))
        angles = np.degrees(np.arcsin(np.linspace(-1, 1, 2 * count + 1)))
        return angles, self.power(angles)

    @cached_property
    def lobes(self) -> Lobes:
        power = self.cut[1]
        mean = power.mean(axis=0)
        peak = self._peak(mean)
        rising = np.diff(mean) > 0
        first = max(np.flatnonzero(~rising[:peak]).tolist(), default=-1) + 1
        last = peak + min(np.flatnonzero(rising[peak:]).tolist(), default=len(mean))
        outside = np.concatenate([mean[:first], mean[last + 1 :]])
        sidelobe = float(decibels(outside.max() / mean[peak])) if outside.any() else None
        errors = [self._peak_angle(row) - self.angle for row in (mean, *power)]
        return Lobes(errors[0], max(map(abs, errors[1:])), sidelobe)

    def _peak(self, power: Floats) -> int:
        """Of the lobes within 1 dB of the highest, such as grating lobes, the nearest."""
        padded = np.pad(power, 1)
        tops = (power >= padded[:-2]) & (power >= padded[2:]) & (power >= 0.8 * power.max())
        return int(np.where(tops, np.abs(self.cut[0] - self.angle), np.inf).argmin())

    def _peak_angle(self, power: Floats) -> float:
        """Refined by a parabola through the top three samples."""
        top = int(np.clip(self._peak(power), 1, len(power) - 2))
        left, middle, right = power[top - 1 : top + 2]
        bend = left - 2 * middle + right
        place = top + (np.clip((left - right) / (2 * bend), -1, 1) if bend < 0 else 0)
        return float(np.degrees(np.arcsin(np.clip(2 * place / (len(power) - 1) - 1, -1, 1))))

    def switch_patterns(self) -> dict[str, Floats]:
        """[device, cell] for each delay layer of the chain."""
        return {
            group.name: self.image.codes[group.name][self.beam, self.chain, :, None]
            >> np.arange(group.code_bits)
            & 1
            for group in self.image.job.board.beam_groups
            if group.kind == "delay"
        }
